import type pg from 'pg';
import { catalogSql } from '../sql-text';
import type { Report } from './report';
import { type SettingName, withoutPasswords } from './setting-statement';

export interface Setting extends SettingName {
  /** As SHOW prints it, with its unit. */
  value: string;
  source: string;
  context: string;
  pendingRestart: boolean;
  description: string;
  /** All that it can be, for a boolean or an enum. */
  choices: string[] | null;
  range: string | null;
}

export interface SettingsReport extends Report {
  /** In the order of the rows. */
  settings: Setting[];
}

/** The server flags a restart wherever the files differ, although the command line would win again. */
const SETTINGS = catalogSql`
  SELECT name, @quote_ident(name) AS identifier, @current_setting(name) AS value, source, context,
         pending_restart AND source <> 'command line' AS "pendingRestart", coalesce(short_desc, '') AS description,
         CASE WHEN vartype == 'bool' THEN '{on,off}' ELSE enumvals END AS choices,
         min_val || ' to ' || max_val || coalesce(', in units of ' || unit, '') AS range
  FROM @pg_settings WHERE name == coalesce($1, name) ORDER BY @lower(name) COLLATE "C"`;

const CHANGE_NEEDS: Record<string, string | undefined> = {
  internal: '(read-only)',
  postmaster: 'restart',
  backend: 'new session',
  'superuser-backend': 'new session',
};

export const changeNeeds = ({ context }: Setting) => CHANGE_NEEDS[context] ?? 'reload';

const COLUMNS: Record<string, (setting: Setting) => string> = {
  name: ({ name }) => name,
  value: ({ value }) => withoutPasswords(value),
  source: ({ source, pendingRestart }) => (pendingRestart ? `${source}, restart pending` : source),
  'change needs': changeNeeds,
  description: ({ description }) => description,
};

/** All that the role may see, or the one named. Sets nothing first, since that would show. */
export async function listSettings(client: pg.Client, name?: string): Promise<Setting[]> {
  return (await client.query<Setting>(SETTINGS, [name])).rows;
}

export async function readSettings(client: pg.Client): Promise<SettingsReport> {
  const settings = await listSettings(client);
  const pending = settings.filter(({ pendingRestart }) => pendingRestart).map(({ name }) => name);
  return {
    settings,
    columns: Object.keys(COLUMNS).map((name) => ({ name, type: 'text' })),
    rows: settings.map((setting) => Object.values(COLUMNS).map((cell) => cell(setting))),
    note: pending.length > 0 ? `Waiting for a restart: ${pending.join(', ')}.` : 'As a new session gets them.',
  };
}
