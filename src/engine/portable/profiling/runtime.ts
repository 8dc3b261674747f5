/**
 * The helpers that counted code calls. Events go into a ring of temporary sequences, the one store that no rollback
 * takes back and that a read-only transaction may write. `setval`, unlike `nextval`, leaves `lastval()` alone.
 *
 * The depth is a setting instead, so that an error puts it back to that of the frame that catches it.
 */
import { MESSAGE_CODE } from '../protocol';
import { get, set } from '../runtime/settings';
import {
  DEPTH_BITS,
  DEPTH_MASK,
  FIRST_CALIBRATION,
  FixedMark,
  HELPERS,
  NUMBER_BITS,
  RING_SIZE,
  type Helper,
} from './marks';

const CALIBRATION_ROUNDS = 40;
/** Taken as a circle, it has each helper after each. */
export const CALIBRATION_ROUND: Helper[] = [
  'mark',
  'mark',
  'enter',
  'enter',
  'leave',
  'leave',
  'mark',
  'leave',
  'enter',
];

const COUNT = 'pg_temp.pgstep_events';
const SLOTS = Array.from({ length: RING_SIZE }, (_, index) => `pg_temp.pgstep_event_${index}`);
const FUNCTIONS = ['send', 'mark', 'at', 'enter', 'leave', 'return'].map((name) => `pg_temp.pgstep_${name}`);

const CLOCK = `(pg_catalog.date_part('epoch', pg_catalog.clock_timestamp()) * 1000000)::bigint`;
const event = (rest: string) => `(${CLOCK} << ${DEPTH_BITS + NUMBER_BITS}) | ${rest}`;
const setDepth = (depth: string) => `${set('depth', `(${depth})::pg_catalog.text`)}::int`;
const read = (sequence: string) => `pg_catalog.pg_sequence_last_value('${sequence}')`;

/** Ends whatever an error has left open, and has the target send the events that it still keeps. */
export const COLLECT = `SELECT pg_temp.pgstep_send(pg_temp.pgstep_mark(0, ${FixedMark.idle}))`;

export const CALIBRATE = `DO $$ DECLARE depth int := 0; BEGIN
  FOR i IN 1..${CALIBRATION_ROUNDS} LOOP ${CALIBRATION_ROUND.map(calibrationStep).join('')} END LOOP;
  depth := pg_temp.pgstep_at(0);
END $$`;

function calibrationStep(helper: Helper): string {
  const mark = FIRST_CALIBRATION + HELPERS.indexOf(helper);
  return `depth := pg_temp.pgstep_${helper}(${helper === 'enter' ? '' : 'depth, '}${mark});`;
}

export const countingSql = (key: number) => `
${[COUNT, ...SLOTS].map((name) => `CREATE TEMP SEQUENCE ${name} MINVALUE ${-(2n ** 63n)};`).join('\n')}
SELECT pg_catalog.count(pg_catalog.setval(name, 0)) FROM pg_catalog.unnest('{${COUNT},${SLOTS.join()}}'::regclass[]) name;

-- The whole ring, and the count by which the client tells what is new in it. The argument only orders the calls.
CREATE FUNCTION pg_temp.pgstep_send(ignored int) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
  RAISE INFO '${key} events % %', '${COUNT}'::pg_catalog.regclass::pg_catalog.oid, ${read(COUNT)}
  USING ERRCODE = '${MESSAGE_CODE}',
    DETAIL = pg_catalog.encode(pg_catalog.array_send(ARRAY[${SLOTS.map(read).join()}]), 'base64');
  RETURN ignored;
END $$;

-- The count moves last, so a cancel at any point loses no earlier event and repeats none.
CREATE FUNCTION pg_temp.pgstep_mark(depth int, mark int) RETURNS int LANGUAGE plpgsql AS $$
DECLARE n bigint := ${read(COUNT)};
BEGIN
  IF n & ${RING_SIZE - 1} = 0 THEN
    n := n + 1 + 0 * pg_catalog.setval('${SLOTS[0]}', (${event(String(FixedMark.sending))}) + pg_temp.pgstep_send(0));
  END IF;
  RETURN depth + 0 * pg_catalog.setval('${COUNT}', n + 1 + 0 * pg_catalog.setval(
    ('{${SLOTS.join()}}'::pg_catalog.regclass[])[(n & ${RING_SIZE - 1}) + 1],
    ${event(`((depth & ${DEPTH_MASK}) << ${NUMBER_BITS}) | mark`)}));
END $$;

CREATE FUNCTION pg_temp.pgstep_at(depth int) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
  RETURN ${setDepth('depth')};
END $$;

CREATE FUNCTION pg_temp.pgstep_enter(mark int) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
  RETURN pg_temp.pgstep_mark(${setDepth(`coalesce(${get('depth')}::int, 0) + 1`)}, mark);
END $$;

CREATE FUNCTION pg_temp.pgstep_leave(depth int, mark int) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
  RETURN ${setDepth('pg_temp.pgstep_mark(depth, mark) - 1')} + 1;
END $$;

-- Nothing runs after a RETURN, so one that takes time passes its value through this.
CREATE FUNCTION pg_temp.pgstep_return(depth int, value anyelement) RETURNS anyelement LANGUAGE plpgsql AS $$
BEGIN
  depth := pg_temp.pgstep_leave(depth, ${FixedMark.leave});
  RETURN value;
END $$;

GRANT SELECT, UPDATE ON SEQUENCE ${COUNT}, ${SLOTS.join()} TO PUBLIC;
GRANT EXECUTE ON FUNCTION ${FUNCTIONS.join()} TO PUBLIC;`;
