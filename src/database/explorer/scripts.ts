/** Statements for the user to read, change and run. Nothing here runs them. */
import type pg from 'pg';
import { columnsOf, constraintOf } from './definition-parts';
import { statementsFor } from './definitions';
import { type KindId, KINDS } from './kinds';
import type { CatalogObject } from './listings';

const SELECT_ROWS = `
  SELECT format(E'SELECT %s\\nFROM %s\\nLIMIT 100', array_to_string(ARRAY(
           SELECT quote_ident(a.attname) FROM ${columnsOf('$1')} ORDER BY a.attnum), E',\\n       '), $2)
  FROM pg_class WHERE oid = $1`;

/** A procedure is passed its OUT parameters too. Named notation needs every name, and has no place for VARIADIC. */
const CALL_ROUTINE = `
  SELECT format('%s %s.%I(%s)', CASE p.prokind WHEN 'p' THEN 'CALL' ELSE 'SELECT * FROM' END,
                p.pronamespace::regnamespace, p.proname, (
    SELECT E'\\n  ' || string_agg(concat(
             CASE WHEN mode = 'v' THEN 'VARIADIC '
                  WHEN p.provariadic = 0 AND '' <> ALL (p.proargnames) THEN quote_ident(name) || ' => ' END,
             'NULL::', format_type(type, -1)), E',\\n  ' ORDER BY place) || E'\\n'
    FROM unnest(coalesce(p.proallargtypes, p.proargtypes::oid[]), p.proargmodes, p.proargnames)
         WITH ORDINALITY a(type, mode, name, place)
    WHERE p.prokind = 'p' OR coalesce(mode, 'i') IN ('i', 'b', 'v')))
  FROM pg_proc p WHERE p.oid = $1`;

/** The kinds that a plain DROP does not always fit. */
const DROPS: Partial<Record<KindId, string>> = {
  column: `SELECT format('ALTER TABLE %s DROP COLUMN %I', oid::regclass, $3) FROM pg_class WHERE oid = $1`,
  index: `
    SELECT coalesce((SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', k.conrelid::regclass, k.conname)
                     FROM ${constraintOf('$1')}), 'DROP INDEX ' || $2)`,
};

export function isCallable({ kind, isTriggerFunction }: CatalogObject): boolean {
  return (kind === 'function' || kind === 'procedure') && !isTriggerFunction;
}

/** For what has rows, or is callable. */
export function selectScript(client: pg.Client, object: CatalogObject): Promise<string> {
  return script(client, isCallable(object) ? CALL_ROUTINE : SELECT_ROWS, object);
}

export function dropScript(client: pg.Client, object: CatalogObject): Promise<string> {
  return script(client, DROPS[object.kind] ?? `SELECT 'DROP ${KINDS[object.kind].keyword} ' || $2`, object);
}

async function script(client: pg.Client, query: string, object: CatalogObject): Promise<string> {
  return `${(await statementsFor(client, [query], object)).join()};\n`;
}
