import pg from 'pg';
import { UserError } from '../../language/user-error';
import { libraries } from '../library-list';

/**
 * The settings whose entries the server quotes one by one, so that `'a, b'` would be a single entry. No catalog says
 * which they are, and an extension cannot add one.
 */
const QUOTED_LISTS: Record<string, 'names' | 'paths' | undefined> = {
  search_path: 'names',
  temp_tablespaces: 'names',
  local_preload_libraries: 'paths',
  session_preload_libraries: 'paths',
  shared_preload_libraries: 'paths',
  oauth_validator_libraries: 'paths',
  unix_socket_directories: 'paths',
};

const ENTRY = String.raw`\s*(?:"(?:[^"]|"")+"|[^\s,"']+)\s*`;
const LIST = new RegExp(`^${ENTRY}(?:,${ENTRY})*$`);

export interface SettingName {
  name: string;
  /** As SQL. */
  identifier: string;
}

/** `value` is written as SHOW prints it. With none, the statement resets. */
export function alterStatement({ name, identifier }: SettingName, value: string | undefined): string {
  if (value === undefined) return `ALTER SYSTEM RESET ${identifier}`;
  const literals = entriesOf(name, value).map((entry) => pg.escapeLiteral(entry).trim());
  return `ALTER SYSTEM SET ${identifier} = ${literals.join(', ')}`;
}

/** What the server is to be given as separate literals. Throws for a value that it would take and later choke on. */
export function entriesOf(name: string, value: string): string[] {
  const kind = QUOTED_LISTS[name];
  if (!kind) return [value];
  if (['', '""'].includes(value.trim())) {
    if (kind === 'names') return [''];
    throw new UserError(
      `ALTER SYSTEM cannot empty ${name}: it would write one entry with no name, which the server fails on. ` +
        'Reset the setting, and empty it in postgresql.conf.',
    );
  }
  if (!LIST.test(value)) {
    throw new UserError(
      'Write a list such as one, two. Put double quotes around an entry with a space, comma or quote.',
    );
  }
  const fold = (part: string) => (part.startsWith('"') ? part : part.toLowerCase());
  return libraries(kind === 'names' ? value.replace(/"[^"]*"|[A-Z]/g, fold) : value);
}

/** For showing a value: primary_conninfo and the like can hold a password. */
export function withoutPasswords(value: string): string {
  return value
    .replace(/(password\s*=\s*)(?:'(?:\\.|[^'\\])*'|(?:\\.|\S)+)/gi, '$1********')
    .replace(/(:\/\/[^\s:/@]*:)[^\s/]*@/g, '$1********@');
}
