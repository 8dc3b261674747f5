import { setTimeout as delay } from 'node:timers/promises';
import pg from 'pg';
import { UserError } from '../../language/user-error';
import { inSentences } from '../server-message';
import { catalogSql } from '../sql-text';
import { failedWith, INSUFFICIENT_PRIVILEGE } from '../sqlstates';
import { alterStatement, entriesOf, withoutPasswords } from './setting-statement';
import { changeNeeds, listSettings, type Setting } from './settings';

export interface Effect {
  /** Whether nothing more is needed for it to apply. */
  isComplete: boolean;
  message: string;
}

const RELOAD_PATIENCE_MS = 3000;
const ELSEWHERE = "On a managed service, change it in the provider's console.";

interface RightsRow {
  isSuperuser: boolean;
  hasGrants: boolean;
  isAllowed: boolean;
}

const RIGHTS = catalogSql`
  SELECT @current_setting('is_superuser')::boolean AS "isSuperuser",
         @current_setting('server_version_num')::integer >= 150000 AS "hasGrants",
         @current_setting('allow_alter_system', true) IS DISTINCT FROM 'off' AS "isAllowed"`;
const IS_GRANTED = catalogSql`SELECT WHERE @has_parameter_privilege($1, 'ALTER SYSTEM')`;

const WRITTEN_VALUE = catalogSql`
  SELECT setting FROM @pg_file_settings WHERE @lower(name) == @lower($1) ORDER BY seqno DESC LIMIT 1`;

/** Looks where the server would. Loading a library to try it could crash the server. */
const MISSING_LIBRARIES = catalogSql`
  SELECT library FROM @unnest($1::text[]) library, @pg_config libdir
  WHERE libdir.name == 'PKGLIBDIR' AND NOT EXISTS (
    SELECT FROM @regexp_split_to_table(coalesce($2, @current_setting('dynamic_library_path')), ';|(?<!^[A-Za-z]|;[A-Za-z]):') folder,
                @unnest(ARRAY['', '.so', '.dylib', '.dll']) suffix,
                @concat(CASE WHEN @translate(library, '/' || @chr(92), '') == library THEN folder || '/' END, library, suffix) path,
                @pg_stat_file(@replace(path, '$libdir', libdir.setting), true) file
    WHERE NOT file.isdir)`;

const LOAD_TIME = catalogSql`SELECT @date_part('epoch', @pg_conf_load_time()) AS time`;
const RELOAD = catalogSql`SELECT @pg_reload_conf()`;

const OVERRIDES = catalogSql`
  SELECT @concat_ws(' in ', 'role ' || r.rolname, 'database ' || d.datname) AS scope
  FROM @pg_db_role_setting s LEFT JOIN @pg_roles r ON r.oid == s.setrole LEFT JOIN @pg_database d ON d.oid == s.setdatabase
  WHERE EXISTS (SELECT FROM @unnest(s.setconfig) entry WHERE @lower(@split_part(entry, '=', 1)) == @lower($1))
  ORDER BY 1`;

/** The sources that outrank the configuration files, besides those that `OVERRIDES` finds. */
const STRONGER_SOURCES: Record<string, string | undefined> = {
  'command line': "the server's command line",
  client: "this connection's options",
};

/** Throws where the change is bound to be refused, so that nobody types a value in vain. */
export async function requireAlterable(client: pg.Client, { name, context }: Setting): Promise<void> {
  if (context === 'internal')
    throw new UserError(`${name} is read-only: the server works it out, or was built with it.`);
  const [rights] = (await client.query<RightsRow>(RIGHTS)).rows;
  if (!rights?.isAllowed) {
    throw new UserError(`This server has allow_alter_system off. Change ${name} where its configuration is kept.`);
  }
  if (rights.isSuperuser || (rights.hasGrants && (await client.query(IS_GRANTED, [name])).rowCount)) return;
  const grant = rights.hasGrants ? `, or GRANT ALTER SYSTEM ON PARAMETER ${name}` : '';
  throw new UserError(`Your role may not change ${name}: that takes a superuser${grant}. ${ELSEWHERE}`);
}

/** What to start editing from: the files' value, lest a change that waits for a restart be lost. */
export async function writtenValue(client: pg.Client, { name, value }: Setting): Promise<string> {
  // What archive_command shows while archiving is off.
  const shown = value === '(disabled)' ? '' : value;
  return (await ifPermitted(client.query<{ setting: string }>(WRITTEN_VALUE, [name])))?.rows[0]?.setting ?? shown;
}

/** With a library missing, the server does not start, or lets nobody in. Only a superuser can look. */
export async function requireLibraries(client: pg.Client, { name }: Setting, value: string): Promise<void> {
  if (!name.endsWith('_preload_libraries')) return;
  const values = [entriesOf(name, value), name.startsWith('local') ? '$libdir/plugins' : null];
  const missing = (await ifPermitted(client.query<{ library: string }>(MISSING_LIBRARIES, values)))?.rows ?? [];
  if (missing.length === 0) return;
  throw new UserError(
    `The server has no library ${missing.map(({ library }) => library).join(' or ')}, and with that in ${name} ` +
      `${name.startsWith('shared') ? 'it would not start' : 'nobody could connect'}. Install it first, or mend the name.`,
  );
}

/** Sets the value, or with none resets it. Then reloads, and says what came of it. */
export async function alterSystem(client: pg.Client, setting: Setting, value: string | undefined): Promise<Effect> {
  const { name } = setting;
  await client.query(alterStatement(setting, value)).catch((error: unknown) => {
    if (!(error instanceof pg.DatabaseError)) throw error;
    const advice = error.code?.startsWith('22')
      ? ''
      : ` Change it where the server's configuration is kept. ${ELSEWHERE}`;
    throw new UserError(`${name} is unchanged: ${withoutPasswords(inSentences(error))}${advice}`);
  });
  const done = `${name} is ${value === undefined ? 'reset' : 'saved'}`;
  const hindrance = await reload(client);
  if (hindrance) return { isComplete: false, message: `${done}, but ${hindrance}` };

  const [now = setting] = await listSettings(client, name);
  const scopes = (await client.query<{ scope: string }>(OVERRIDES, [name])).rows;
  const overrides = [
    STRONGER_SOURCES[now.source] ?? [],
    scopes.map(({ scope }) => `the setting for ${scope || 'all roles'}`),
  ].flat();
  const sentences = [`${done}.`];
  if (now.pendingRestart) sentences.push('Restart the server for that to take effect.');
  else if (changeNeeds(now) === 'new session') sentences.push('That applies to new sessions.');
  else sentences.push(`It is ${withoutPasswords(now.value) || 'empty'} now.`);
  if (overrides.length > 0)
    sentences.push(`The server's configuration is overridden by ${overrides.join(', and by ')}.`);
  return { isComplete: !now.pendingRestart && overrides.length === 0, message: sentences.join(' ') };
}

/** Waits until this session has read the files again. Gives the reason if it does not. */
async function reload(client: pg.Client): Promise<string | undefined> {
  const loadTime = async () => (await client.query<{ time: number }>(LOAD_TIME)).rows[0]?.time;
  const before = await loadTime();
  if (!(await ifPermitted(client.query(RELOAD)))) {
    return 'your role may not reload the configuration. Have a superuser run SELECT pg_reload_conf().';
  }
  for (const deadline = Date.now() + RELOAD_PATIENCE_MS; Date.now() < deadline; await delay(20)) {
    if ((await loadTime()) !== before) return undefined;
  }
  return 'the server has not taken up its configuration files. Look for an error in pg_file_settings.';
}

function ifPermitted<T>(query: Promise<T>): Promise<T | undefined> {
  return query.catch((error: unknown) => {
    if (!failedWith(error, INSUFFICIENT_PRIVILEGE)) throw error;
    return undefined;
  });
}
