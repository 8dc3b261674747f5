/**
 * A value as a gate captures it: its type's OID, the catalog's version, and then one of
 *
 *     (nothing)                          NULL
 *     =TEXT                              what the output function prints
 *     >BYTES                             only the size
 *     *HEX ["TEXT", JSON]                an anonymous record: its binary form has the fields' types, its JSON their names
 */
import { catalogSql } from '../../../database/sql-text';
import { JsonContainer } from '../../client-side/text-values/json-text';

export const RECORD = 2249;
export const RECORD_ARRAY = 2287;
export const FIRST_USER_OID = 16384;

/** No compression packs more than 64 kB into this. */
const SURELY_SMALL = 256;

// The version counts this backend's changes to pg_attribute, so it moves whenever a row type is altered.
// row_to_json runs casts to json. Those that are not written in C could do anything, so the names are given up instead.
export const SHOW_FUNCTION = catalogSql`
CREATE OR REPLACE FUNCTION pg_temp.pgstep_show(value anyelement, most integer) RETURNS text STABLE LANGUAGE plpgsql AS $show$
BEGIN
  IF COALESCE(@pg_column_size(value), 0) OPERATOR(@<=) ${SURELY_SMALL}
     AND @pg_typeof(value)::@oid OPERATOR(@<) '${FIRST_USER_OID}'
     AND @pg_typeof(value)::@oid OPERATOR(@<>) '${RECORD}' THEN
    RETURN @concat(@pg_typeof(value)::@oid,
      CASE WHEN @num_nulls(value) == 0 THEN ' 0 =' ELSE ' 0 ' END, value);
  END IF;
  DECLARE
    head @text := @concat(@pg_typeof(value)::@oid, ' ',
      @pg_stat_get_xact_tuples_inserted('1249') OPERATOR(@+)
      @pg_stat_get_xact_tuples_updated('1249'), ' ');
    size @int4 := @pg_column_size(value);
    shown @text;
    sent @bytea;
    named @json;
  BEGIN
    IF size IS NULL THEN RETURN head; END IF;
    IF size OPERATOR(@<=) most THEN
      shown := @concat(value);
      size := @octet_length(shown);
    END IF;
    IF size OPERATOR(@>) most THEN RETURN @concat(head, '>', size); END IF;
    IF @pg_typeof(value)::@oid OPERATOR(@<>) '${RECORD}' THEN
      RETURN @concat(head, '=', shown);
    END IF;
    BEGIN
      sent := @record_send(value);
    EXCEPTION WHEN OTHERS THEN NULL;
    END;
    BEGIN
      IF value IS NULL OR NOT EXISTS (
        SELECT FROM @pg_cast c
        WHERE c.castsource OPERATOR(@>=) '${FIRST_USER_OID}' AND c.casttarget == '114'
          AND (SELECT p.prolang OPERATOR(@>) '13' FROM @pg_proc p
               WHERE p.oid == c.castfunc)
          AND (SELECT @bool_or(sent IS NULL OR
                 @position(sent, @oidsend(t.oid)) OPERATOR(@>) 0)
               FROM @pg_type t
               WHERE t.oid == c.castsource OR t.typtype == 'd')
      ) THEN
        named := @row_to_json(value);
      END IF;
    EXCEPTION WHEN OTHERS THEN NULL;
    END;
    RETURN @concat(head, '*', @encode(sent, 'hex'), ' ', @json_build_array(shown, named));
  END;
END $show$`;

export interface Capture {
  oid: number;
  /** Captures of the same version agree on what each type looks like. */
  version: number;
  /** Absent if it was too big. */
  text?: string | null;
  size?: number;
  shape?: Shape;
}

/** What an anonymous record holds, or an array of them. */
export interface Shape {
  /** The names or the types of its fields could not be read. */
  isPartial: boolean;
  fields: { name: string; oid?: number; shape?: Shape }[];
}

export function parseCapture(capture: string): Capture {
  const [head, oid, version, mark] = /^(\d+) (\d+) ([=>*]?)/.exec(capture) ?? [];
  if (head === undefined) throw new Error(`Not a captured value: ${capture.slice(0, 40)}`);
  const type = { oid: Number(oid), version: Number(version) };
  const rest = capture.slice(head.length);
  if (mark === '') return { ...type, text: null };
  if (mark === '=') return { ...type, text: rest };
  if (mark === '>') return { ...type, size: Number(rest) };

  const gap = rest.indexOf(' ');
  const [text = '""', json] = membersOf(rest.slice(gap)).map((member) => member.text);
  const shape = recordShape(Buffer.from(rest.slice(0, gap), 'hex'), json);
  return { ...type, text: JSON.parse(text) as string, shape };
}

function membersOf(json = 'null'): { name: string; text: string }[] {
  const container = JsonContainer.open(json);
  return container ? Array.from({ length: container.length }, (_, index) => container.member(index)) : [];
}

/** Either form may be missing: not every type has a binary one. */
function recordShape(binary: Buffer, json: string | undefined): Shape {
  const members = membersOf(json);
  if (binary.length === 0) return { isPartial: true, fields: members.map(({ name }) => ({ name })) };
  const fields: Shape['fields'] = [];
  for (let at = 4; at < binary.length;) {
    const [oid, size] = [binary.readUInt32BE(at), Math.max(0, binary.readInt32BE(at + 4))];
    const { name, text } = members[fields.length] ?? { name: `f${fields.length + 1}` };
    const read = oid === RECORD ? recordShape : oid === RECORD_ARRAY ? elementShape : undefined;
    at += 8 + size;
    fields.push({ name, oid, shape: size > 0 ? read?.(binary.subarray(at - size, at), text) : undefined });
  }
  return { isPartial: members.length < fields.length, fields };
}

/** An element that is NULL, or has a NULL record in it, says less than the others. */
function elementShape(binary: Buffer, json: string | undefined): Shape | undefined {
  const dimensions = binary.readInt32BE(0);
  let elements = [json];
  for (let level = 0; level < dimensions; level++) {
    elements = elements.flatMap((slice) => membersOf(slice).map(({ text }) => text));
  }
  let shape: Shape | undefined;
  for (let at = 12 + 8 * dimensions, index = 0; at < binary.length; index++) {
    const size = Math.max(0, binary.readInt32BE(at));
    at += 4 + size;
    if (size > 0) shape = merged(shape, recordShape(binary.subarray(at - size, at), elements[index]));
  }
  return shape;
}

function merged(first: Shape | undefined, second: Shape | undefined): Shape | undefined {
  if (!first || !second) return first ?? second;
  return {
    ...first,
    fields: first.fields.map((field, index) => ({ ...field, shape: merged(field.shape, second.fields[index]?.shape) })),
  };
}
