import pg from 'pg';
import { inTurn } from '../../database/turns';
import { UNKNOWN, withModifier, type TextType } from '../client-side/text-values/text-type';

export interface KnownType {
  type: TextType;
  /** Some value of it prints as `NULL`, which is also what pldebugger sends for a NULL. */
  canPrintNull: boolean;
}

interface TypeRow {
  name: string;
  qualifiedName: string;
  base: number;
  element: number;
  delimiter: string;
  fields: [name: string, oid: number, type: string][] | null;
  canPrintNull: boolean;
}

const TYPE = `
  SELECT format_type(t.oid, NULL) AS name, format('%s.%I', typnamespace::regnamespace, typname) AS "qualifiedName",
    typbasetype AS base, CASE WHEN typoutput = 'array_out'::regproc THEN typelem ELSE 0::oid END AS element,
    typdelim::text AS delimiter,
    CASE WHEN typtype = 'c' THEN to_json(ARRAY(
      SELECT json_build_array(attname, atttypid::int8, format_type(atttypid, atttypmod)) FROM pg_catalog.pg_attribute
      WHERE attrelid = typrelid AND attnum > 0 AND NOT attisdropped ORDER BY attnum)) END AS fields,
    CASE WHEN typtype = 'e' THEN EXISTS (SELECT FROM pg_catalog.pg_enum WHERE enumtypid = t.oid AND enumlabel = 'NULL')
      ELSE strpos('ABCDGINRTV', typcategory::text) = 0
        AND t.oid <> ALL ('{bytea,json,jsonb,uuid,macaddr,pg_lsn,tsvector}'::regtype[]) END AS "canPrintNull"
  FROM pg_catalog.pg_type t WHERE t.oid = $1`;

const { BOOL, JSON, JSONB, INT2, INT4, INT8, OID, FLOAT4, FLOAT8, NUMERIC } = pg.types.builtins;
const KINDS = new Map<number, 'number' | 'boolean' | 'json'>([
  ...[INT2, INT4, INT8, OID, FLOAT4, FLOAT8, NUMERIC].map((oid) => [oid, 'number'] as const),
  [BOOL, 'boolean'],
  [JSON, 'json'],
  [JSONB, 'json'],
]);

/** Describes committed types. Values of any other are shown as their text. */
export class Types {
  private readonly known = new Map<number, KnownType>();

  constructor(private readonly side: pg.Client) {}

  async of(oid: number): Promise<KnownType> {
    const known = this.known.get(oid) ?? (await this.read(oid));
    this.known.set(oid, known);
    return known;
  }

  private async read(oid: number): Promise<KnownType> {
    const [row] = (await inTurn(this.side, () => this.side.query<TypeRow>(TYPE, [oid]))).rows;
    if (!row) return { type: UNKNOWN, canPrintNull: true };
    const { name, qualifiedName, delimiter, canPrintNull } = row;
    const names = { name, qualifiedName };
    if (row.base) {
      const base = await this.of(row.base);
      return { ...base, type: { ...base.type, ...names } };
    }
    if (row.element) {
      return { type: { ...names, kind: 'array', delimiter, element: (await this.of(row.element)).type }, canPrintNull };
    }
    if (!row.fields) return { type: { ...names, kind: KINDS.get(oid) ?? 'text' }, canPrintNull };
    const fields = [];
    for (const [field, type, modified] of row.fields) {
      fields.push({ name: field, type: withModifier((await this.of(type)).type, modified) });
    }
    return { type: { ...names, kind: 'record', fields }, canPrintNull };
  }
}
