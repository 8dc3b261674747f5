import { catalogSql } from '../../../database/sql-text';
import { UNKNOWN, withModifier, type TextType } from '../../client-side/text-values/text-type';
import type { Runner } from '../runner';
import { FIRST_USER_OID, RECORD, RECORD_ARRAY, type Capture, type Shape } from './capture';

type TypeRow = [
  oid: number,
  name: string,
  qualifiedName: string,
  base: number,
  /** With the domain's modifier. */
  baseName: string,
  element: number,
  delimiter: string,
  fields: [name: string, oid: number, type: string][] | null,
];

const typesAndTheirParts = (oids: number[]) =>
  catalogSql`WITH RECURSIVE r(o) AS (SELECT @unnest('{${oids.join()}}'::@oid[]) UNION
   SELECT p FROM r JOIN @pg_type t ON t.oid == o, LATERAL (VALUES (typbasetype), (typelem) UNION ALL
     SELECT atttypid FROM @pg_attribute WHERE attrelid == typrelid AND attnum OPERATOR(@>) 0) p(p))
   SELECT pg_temp.pgstep_say(@json_build_array(o::@int8, @format_type(o, NULL),
     @format('%s.%I', typnamespace::@regnamespace, typname), typbasetype::@int8, @format_type(typbasetype, typtypmod),
     CASE WHEN typoutput::@oid == '@array_out'::@regproc::@oid THEN typelem::@int8 ELSE 0 END, typdelim,
     CASE WHEN typtype == 'c' THEN @to_json(ARRAY(
       SELECT @json_build_array(attname, atttypid::@int8, @format_type(atttypid, atttypmod))
       FROM @pg_attribute WHERE attrelid == typrelid AND attnum OPERATOR(@>) 0 AND NOT attisdropped ORDER BY attnum)) END)::@text)
   FROM r JOIN @pg_type t ON t.oid == o`;

const COMMON_TYPES: [oid: number, internalName: string, name: string, kind: 'number' | 'boolean' | 'text' | 'json'][] =
  [
    [16, 'bool', 'boolean', 'boolean'],
    [19, 'name', 'name', 'text'],
    [20, 'int8', 'bigint', 'number'],
    [21, 'int2', 'smallint', 'number'],
    [23, 'int4', 'integer', 'number'],
    [25, 'text', 'text', 'text'],
    [26, 'oid', 'oid', 'number'],
    [114, 'json', 'json', 'json'],
    [700, 'float4', 'real', 'number'],
    [701, 'float8', 'double precision', 'number'],
    [1700, 'numeric', 'numeric', 'number'],
    [3802, 'jsonb', 'jsonb', 'json'],
  ];

const KEPT_VERSIONS = 32;

/** Describes types as the target sees them, since they may not be committed. It asks only about those that are new to it. */
export class Types {
  private readonly builtIn = new Map<number, TextType>(
    COMMON_TYPES.map(([oid, internalName, name, kind]) => [
      oid,
      { kind, name, qualifiedName: `pg_catalog.${internalName}` },
    ]),
  );
  private readonly byVersion = new Map<number, Map<number, TextType>>();

  constructor(private readonly run: Runner) {}

  /** Gives a function that describes any of these captures. */
  async of(captures: Capture[]): Promise<(capture: Capture) => TextType> {
    const known = new Map(captures.map(({ version }) => [version, this.ofVersion(version)]));
    const find = (oid: number, version: number) => this.builtIn.get(oid) ?? known.get(version)?.get(oid);
    const missing = captures.flatMap((capture) =>
      oidsIn(capture)
        .filter((oid) => !find(oid, capture.version))
        .map((oid) => ({ oid, version: capture.version })),
    );
    if (missing.length > 0) {
      const describe = await this.read([...new Set(missing.map(({ oid }) => oid))]);
      for (const { oid, version } of missing) {
        (oid < FIRST_USER_OID ? this.builtIn : known.get(version))?.set(oid, describe(oid));
      }
    }
    return (capture) => typeOf(capture, (oid) => find(oid, capture.version) ?? UNKNOWN);
  }

  private ofVersion(version: number): Map<number, TextType> {
    const types = this.byVersion.get(version) ?? new Map<number, TextType>();
    this.byVersion.delete(version);
    this.byVersion.set(version, types);
    const [oldest = version] = this.byVersion.keys();
    if (this.byVersion.size > KEPT_VERSIONS) this.byVersion.delete(oldest);
    return types;
  }

  private async read(oids: number[]): Promise<(oid: number) => TextType> {
    const said = await this.run(typesAndTheirParts(oids), { keep: false, quiet: true });
    const rows = new Map(said.map((text) => JSON.parse(text) as TypeRow).map((row) => [row[0], row]));
    const described = new Map<number, TextType>();
    const describe = (oid: number): TextType => {
      const type = this.builtIn.get(oid) ?? described.get(oid) ?? fromRow(rows.get(oid), describe);
      described.set(oid, type);
      return type;
    };
    return describe;
  }
}

/** A type has no row if it was dropped, or made by the statement that failed. */
function fromRow(row: TypeRow | undefined, describe: (oid: number) => TextType): TextType {
  if (!row) return UNKNOWN;
  const [, name, qualifiedName, base, baseName, element, delimiter, fields] = row;
  const names = { name, qualifiedName };
  if (base) {
    const type = describe(base);
    return { ...(baseName.includes('(') ? withModifier(type, baseName) : type), ...names };
  }
  if (element) return { ...names, kind: 'array', element: describe(element), delimiter };
  if (!fields) return { ...names, kind: 'text' };
  return {
    ...names,
    kind: 'record',
    fields: fields.map(([field, oid, type]) => ({ name: field, type: withModifier(describe(oid), type) })),
  };
}

interface Typed {
  oid?: number;
  shape?: Shape;
}

function oidsIn({ oid, shape }: Typed): number[] {
  if (oid === RECORD || oid === RECORD_ARRAY) return shape?.fields.flatMap(oidsIn) ?? [];
  return oid === undefined ? [] : [oid];
}

function typeOf({ oid, shape }: Typed, named: (oid: number) => TextType): TextType {
  if (oid === RECORD_ARRAY) {
    return { kind: 'array', name: 'record[]', delimiter: ',', element: typeOf({ oid: RECORD, shape }, named) };
  }
  if (oid !== RECORD) return oid === undefined ? UNKNOWN : named(oid);
  const fields = shape?.fields.map((field) => ({ name: field.name, type: typeOf(field, named) }));
  return { kind: 'record', name: 'record', fields: fields ?? [], isPartial: shape?.isPartial };
}
