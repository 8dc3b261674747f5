import pg from 'pg';
import { findDefinitions, type Definition } from '../language/definitions';
import { quoteIdentifier } from '../language/identifiers';
import { isWord, tokenize } from '../language/lexer';
import { Lines } from '../language/lines';
import { UserError } from '../language/user-error';
import { isInput, qualifiedName } from './routines';
import { inSentences } from './server-message';
import { LOCK_NOT_AVAILABLE } from './sqlstates';
import { runStatement } from './statement';
import { offsetOfPosition } from './steps';

const LOCK_TIMEOUT = '3s';
const CANNOT_REPLACE = ['42P13', '42809'];

const SET_LOCALLY = 'SELECT pg_catalog.current_setting($1) AS previous, pg_catalog.set_config($1, $2, true)';

/** No transaction but this one can have written a visible row that is no older than it. */
const SIGNATURE_JUST_WRITTEN = `
  SELECT pg_catalog.format('%s.%I(%s)', pronamespace::pg_catalog.regnamespace, proname,
                           pg_catalog.oidvectortypes(proargtypes)) AS signature
  FROM pg_catalog.pg_proc
  WHERE proname OPERATOR(pg_catalog.=) $1::pg_catalog.name
    AND xmin OPERATOR(pg_catalog.=) pg_catalog.pg_current_xact_id()::pg_catalog.xid`;

/**
 * Creates a routine in the open transaction, in place of any that the server has, and gives its signature.
 * Of the statements before it in `text`, only a `SET search_path` counts. It holds for the rest of the run.
 */
export async function defineRoutine(client: pg.Client, text: string): Promise<string> {
  const [definition, ...others] = findDefinitions(text);
  if (!definition?.name || others.length > 0) {
    throw new UserError('The text to define must be one CREATE FUNCTION or CREATE PROCEDURE statement.');
  }
  const { name, range, searchPath } = definition;
  const [create, next] = tokenize(text, range);
  const inserted = isWord(next, 'or') ? '' : ' OR REPLACE';
  const statement = `CREATE${inserted}${text.slice(create?.end, range.end)}`;
  try {
    if (searchPath) await setLocally(client, 'search_path', searchPath.map(quoteIdentifier).join(', '));
    const lockTimeout = await setLocally(client, 'lock_timeout', LOCK_TIMEOUT);
    await dropIfIrreplaceable(client, statement, { ...definition, name });
    await runStatement(client, { text: statement });
    await setLocally(client, 'lock_timeout', lockTimeout);
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw error;
    const line = error.position && Lines.ofFile(statement).lineAt(offsetOfPosition(statement, Number(error.position)));
    throw new UserError(
      `\`${qualifiedName({ ...definition, name })}\` cannot be defined as it is written` +
        `${line ? ` (line ${line} of its definition)` : ''}: ${explain(error)}`,
    );
  }
  const [written] = (await client.query<{ signature: string }>(SIGNATURE_JUST_WRITTEN, [name])).rows;
  if (!written) throw new Error(`${name} was defined but is not in pg_proc`);
  return written.signature;
}

async function setLocally(client: pg.Client, setting: string, value: string): Promise<string> {
  const { rows } = await client.query<{ previous: string }>(SET_LOCALLY, [setting, value]);
  return rows[0]?.previous ?? value;
}

/** OR REPLACE cannot change a return type or a parameter's name, which an edit may well have done. */
async function dropIfIrreplaceable(client: pg.Client, statement: string, definition: Definition & { name: string }) {
  await client.query("SAVEPOINT pgstep_trial; SET LOCAL client_min_messages = 'error'");
  const replaceable = await runStatement(client, { text: statement }).then(
    () => true,
    (error: unknown) => {
      if (error instanceof pg.DatabaseError && CANNOT_REPLACE.includes(error.code ?? '')) return false;
      throw error;
    },
  );
  await client.query('ROLLBACK TO pgstep_trial; RELEASE pgstep_trial');
  if (replaceable) return;
  const types = definition.parameters.filter(isInput).map(({ type }) => type);
  await runStatement(client, { text: `DROP ROUTINE IF EXISTS ${qualifiedName(definition)}(${types.join(', ')})` });
}

function explain(error: pg.DatabaseError): string {
  switch (error.code) {
    case LOCK_NOT_AVAILABLE:
      return 'another transaction, perhaps another debug session, holds a lock that it needs. End that one first.';
    case '2BP01':
      return `its parameters or return type changed, and ${error.detail ?? error.message}. Change those objects first.`;
    case '42501':
    case '25006':
      return `${inSentences(error)} Connect as a role that may define it, or launch the server's version with "routine".`;
    default:
      return inSentences(error);
  }
}
