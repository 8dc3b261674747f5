/**
 * The helpers that counted code calls. Events go into a ring of temporary sequences, the one store that no rollback
 * takes back and that a read-only transaction may write. `setval`, unlike `nextval`, leaves `lastval()` alone.
 *
 * The depth is a setting instead, so that an error puts it back to that of the frame that catches it.
 */
import { MESSAGE_CODE } from '../protocol';
import { get, set } from '../runtime/settings';
import { DEPTH_BITS, FixedMark, NUMBER_BITS, RING_SIZE } from './marks';

const CALIBRATION_ROUNDS = 8;
const CALIBRATION_STEP = `depth := pg_temp.pgstep_mark(depth, ${FixedMark.calibration});`;

const COUNT = 'pg_temp.pgstep_events';
const SLOTS = Array.from({ length: RING_SIZE }, (_, index) => `pg_temp.pgstep_event_${index}`);
const FUNCTIONS = ['send', 'mark', 'at', 'enter', 'leave', 'return'].map((name) => `pg_temp.pgstep_${name}`);

const CLOCK = `(pg_catalog.date_part('epoch', pg_catalog.clock_timestamp()) * 1000000)::bigint`;
const event = (rest: string) => `(${CLOCK} << ${DEPTH_BITS + NUMBER_BITS}) | ${rest}`;
const read = (sequence: string) => `pg_catalog.pg_sequence_last_value('${sequence}')`;

/** Ends whatever an error has left open, and has the target send the events that it still keeps. */
export const COLLECT = `SELECT pg_temp.pgstep_send(pg_temp.pgstep_mark(0, ${FixedMark.idle}))`;

export const CALIBRATE = `DO $$ DECLARE depth int := 0; BEGIN
  FOR i IN 1..${CALIBRATION_ROUNDS} LOOP ${CALIBRATION_STEP.repeat(RING_SIZE / 2)} END LOOP;
END $$`;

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
    ${event(`((depth & ${2 ** DEPTH_BITS - 1}) << ${NUMBER_BITS}) | mark`)}));
END $$;

CREATE FUNCTION pg_temp.pgstep_at(depth int) RETURNS int LANGUAGE sql AS $$
  SELECT ${set('depth', 'depth::pg_catalog.text')}::int
$$;

CREATE FUNCTION pg_temp.pgstep_enter(mark int) RETURNS int LANGUAGE sql AS $$
  SELECT pg_temp.pgstep_mark(pg_temp.pgstep_at(coalesce(${get('depth')}::int, 0) + 1), mark)
$$;

CREATE FUNCTION pg_temp.pgstep_leave(depth int, mark int) RETURNS int LANGUAGE sql AS $$
  SELECT pg_temp.pgstep_at(pg_temp.pgstep_mark(depth, mark) - 1) + 1
$$;

-- Nothing runs after a RETURN, so one that takes time passes its value through this.
CREATE FUNCTION pg_temp.pgstep_return(depth int, value anyelement) RETURNS anyelement LANGUAGE plpgsql AS $$
BEGIN
  depth := pg_temp.pgstep_leave(depth, ${FixedMark.leave});
  RETURN value;
END $$;

GRANT SELECT, UPDATE ON SEQUENCE ${COUNT}, ${SLOTS.join()} TO PUBLIC;
GRANT EXECUTE ON FUNCTION ${FUNCTIONS.join()} TO PUBLIC;`;
