import type pg from 'pg';

/** As much of a type as it takes to write a JSON value as its text input. A domain has its base type's shape. */
export type TypeShape =
  | { kind: 'scalar' | 'float' | 'json' }
  | { kind: 'array'; element: TypeShape; delimiter: string }
  | { kind: 'composite'; fields: { name: string; shape: TypeShape }[] };

interface TypeRow {
  oid: number;
  builtinName: string | null;
  base: number;
  element: number | null;
  delimiter: string;
  fields: { name: string; type: string }[] | null;
}

const TYPES_AND_THEIR_PARTS = `
  WITH RECURSIVE reached(oid) AS (
    SELECT pg_catalog.unnest($1::pg_catalog.oid[])
    UNION
    SELECT part.oid
    FROM reached
    JOIN pg_catalog.pg_type t ON t.oid OPERATOR(pg_catalog.=) reached.oid,
    LATERAL (VALUES (t.typbasetype), (t.typelem)
             UNION ALL
             SELECT atttypid FROM pg_catalog.pg_attribute
             WHERE attrelid OPERATOR(pg_catalog.=) t.typrelid AND attnum OPERATOR(pg_catalog.>) 0) part(oid)
  )
  SELECT t.oid, t.typbasetype AS base, t.typdelim AS delimiter,
         CASE WHEN t.typnamespace OPERATOR(pg_catalog.=) 'pg_catalog'::pg_catalog.regnamespace::pg_catalog.oid
              THEN t.typname END AS "builtinName",
         CASE WHEN t.typinput::pg_catalog.oid OPERATOR(pg_catalog.=) 'pg_catalog.array_in'::pg_catalog.regproc::pg_catalog.oid
              THEN t.typelem END AS element,
         (SELECT pg_catalog.json_agg(pg_catalog.json_build_object('name', attname, 'type', atttypid) ORDER BY attnum)
          FROM pg_catalog.pg_attribute
          WHERE attrelid OPERATOR(pg_catalog.=) t.typrelid AND attnum OPERATOR(pg_catalog.>) 0 AND NOT attisdropped) AS fields
  FROM reached JOIN pg_catalog.pg_type t ON t.oid OPERATOR(pg_catalog.=) reached.oid`;

export async function loadTypeShapes(client: pg.Client, oids: number[]): Promise<(oid: number) => TypeShape> {
  const { rows } = await client.query<TypeRow>(TYPES_AND_THEIR_PARTS, [oids]);
  const types = new Map(rows.map((row) => [row.oid, row]));
  const shapes = new Map<number, TypeShape>();

  function shapeOf(oid: number): TypeShape {
    const shape = shapes.get(oid) ?? describe(types.get(oid));
    shapes.set(oid, shape);
    return shape;
  }

  function describe(type: TypeRow | undefined): TypeShape {
    if (type?.base) return shapeOf(type.base);
    if (type?.element) return { kind: 'array', element: shapeOf(type.element), delimiter: type.delimiter };
    if (type?.fields) {
      return { kind: 'composite', fields: type.fields.map(({ name, type }) => ({ name, shape: shapeOf(+type) })) };
    }
    if (type?.builtinName === 'json' || type?.builtinName === 'jsonb') return { kind: 'json' };
    return { kind: type?.builtinName === 'float4' || type?.builtinName === 'float8' ? 'float' : 'scalar' };
  }

  return shapeOf;
}
