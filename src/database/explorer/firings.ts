/** Statements that fire a trigger, as a start for the user's own. */
import type pg from 'pg';
import { UserError } from '../../language/user-error';
import { columnsOf } from './definition-parts';
import { vanished } from './definitions';
import { type CatalogObject, TRIGGER_EVENTS, triggersOf } from './listings';

export interface Firing {
  /** The trigger's identity. */
  trigger: string;
  event: string;
  sql: string;
}

interface TriggerRow {
  isDisabled: boolean;
  events: string[];
  relation: string;
  hasRowIds: boolean;
  columns: Column[];
}

interface Column {
  /** Quoted. */
  name: string;
  sample: string;
  hasDefault: boolean;
  isGenerated: boolean;
  isKey: boolean;
  /** Named by UPDATE OF. */
  isWatched: boolean;
}

const SAMPLE_VALUE = `(
  SELECT CASE
    WHEN t.typcategory = 'N' THEN '1' WHEN t.typcategory = 'S' THEN '''a''' WHEN t.typcategory = 'B' THEN 'true'
    WHEN t.typcategory = 'D' THEN 'now()' WHEN t.typcategory = 'T' THEN '''1 day'''
    WHEN t.typcategory = 'A' OR t.typname IN ('json', 'jsonb') THEN '''{}'''
    WHEN t.typname = 'uuid' THEN 'gen_random_uuid()'
    ELSE quote_nullable((SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder LIMIT 1)) END
  FROM pg_type t WHERE t.oid = a.atttypid)`;

const TRIGGER = `
  SELECT o.tgenabled = 'D' AS "isDisabled", ${TRIGGER_EVENTS} AS events, c.oid::regclass::text AS relation,
         c.relkind IN ('r', 'p') AS "hasRowIds",
         (SELECT coalesce(json_agg(listed), '[]') FROM (
            SELECT quote_ident(a.attname) AS name, ${SAMPLE_VALUE} AS sample,
                   a.atthasdef OR a.attidentity <> '' AS "hasDefault",
                   a.attgenerated <> '' OR a.attidentity = 'a' AS "isGenerated",
                   EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND contype = 'p' AND a.attnum = ANY (conkey))
                     AS "isKey",
                   a.attnum = ANY (o.tgattr) AS "isWatched"
            FROM ${columnsOf('c.oid')} ORDER BY a.attnum) listed) AS columns
  FROM pg_trigger o JOIN pg_class c ON c.oid = o.tgrelid WHERE o.oid = $1`;

interface EventTriggerRow {
  isDisabled: boolean;
  event: string;
  tags: string[] | null;
}

const EVENT_TRIGGER = `
  SELECT evtenabled = 'D' AS "isDisabled", evtevent AS event, evttags AS tags FROM pg_event_trigger WHERE oid = $1`;

const CREATE_EXAMPLE = 'CREATE TEMP TABLE example (id integer);';
const COMMANDS: Record<string, string | undefined> = {
  'CREATE TABLE': CREATE_EXAMPLE,
  'ALTER TABLE': `${CREATE_EXAMPLE}\nALTER TABLE example ALTER COLUMN id TYPE bigint;`,
  'DROP TABLE': `${CREATE_EXAMPLE}\nDROP TABLE example;`,
};
const USUAL_TAGS: Record<string, string | undefined> = { sql_drop: 'DROP TABLE', table_rewrite: 'ALTER TABLE' };

/** One for each event of a trigger, or of all the triggers of a trigger function. Fails if none can be fired. */
export async function firingsOf(client: pg.Client, object: CatalogObject): Promise<Firing[]> {
  const triggers = object.isTriggerFunction ? await triggersOf(client, object) : [object];
  if (triggers.length === 0) throw new UserError(`No trigger fires ${object.identity}. Create one, then try again.`);
  const firings: Firing[] = [];
  for (const trigger of triggers) {
    const statements = await (trigger.kind === 'trigger' ? dataChanges : commands)(client, trigger);
    firings.push(...statements.map(([event, sql]) => ({ trigger: trigger.identity, event, sql })));
  }
  if (firings.length > 0) return firings;
  const names = triggers.map(({ identity }) => identity).join(', ');
  throw new UserError(`No statement fires ${names}. Enable it, or for a login trigger set a global breakpoint.`);
}

async function dataChanges(client: pg.Client, trigger: CatalogObject): Promise<[string, string][]> {
  const [row] = (await client.query<TriggerRow>(TRIGGER, [trigger.oid])).rows;
  if (!row) throw vanished(trigger);
  return row.isDisabled ? [] : row.events.map((event) => [event, `${dataChange(event, row)};`]);
}

function dataChange(event: string, row: TriggerRow): string {
  const { relation, columns } = row;
  if (event === 'TRUNCATE') return `TRUNCATE ${relation}`;
  if (event === 'DELETE') return `DELETE FROM ${relation}${oneRow(row)}`;
  if (event === 'UPDATE') {
    const isPlain = ({ isKey, isGenerated }: Column) => !isKey && !isGenerated;
    const column = columns.find(({ isWatched }) => isWatched) ?? columns.find(isPlain) ?? columns[0];
    const assignment = column ? `${column.name} = ${column.isGenerated ? 'DEFAULT' : column.name}` : '';
    return `UPDATE ${relation} SET ${assignment}${oneRow(row)}`;
  }
  const given = columns.filter(({ hasDefault }) => !hasDefault);
  if (given.length === 0) return `INSERT INTO ${relation} DEFAULT VALUES`;
  const [names, samples] = [given.map(({ name }) => name), given.map(({ sample }) => sample)];
  return `INSERT INTO ${relation} (${names.join(', ')})\nVALUES (${samples.join(', ')})`;
}

/** Run as it stands, the statement should not lock a whole table's rows. */
function oneRow({ relation, columns, hasRowIds }: TriggerRow): string {
  const key = columns.filter(({ isKey }) => isKey).map(({ name }) => name);
  const list = key.join(', ') || (hasRowIds ? 'tableoid, ctid' : columns[0]?.name);
  return list ? `\nWHERE (${list}) = (SELECT ${list} FROM ${relation} LIMIT 1)` : '';
}

async function commands(client: pg.Client, trigger: CatalogObject): Promise<[string, string][]> {
  const [row] = (await client.query<EventTriggerRow>(EVENT_TRIGGER, [trigger.oid])).rows;
  if (!row) throw vanished(trigger);
  if (row.isDisabled || row.event === 'login') return [];
  return (row.tags ?? [USUAL_TAGS[row.event] ?? 'CREATE TABLE']).map((tag) => [tag, COMMANDS[tag] ?? `${tag} `]);
}
