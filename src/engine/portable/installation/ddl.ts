/** Runs our CREATE and DROP statements in the target, and leaves its settings as they were. */
import { ServerRefusal } from '../../server-refusal';
import { QUERY_CANCELED } from '../protocol';
import type { Runner } from '../runner';
import { dollarQuote } from './definition-text';

export interface Failure {
  sqlstate: string;
  message: string;
}

/** Long enough for the run that a developer has just stopped to roll back. It is waited once, not for each routine. */
const FIRST_LOCK_WAIT_MS = 200;
const LATER_LOCK_WAIT_MS = 2;

/** Gives the failure of each command that failed. The others take effect. */
export async function runCommands(
  run: Runner,
  commands: string[],
  hasEventTriggers: boolean,
): Promise<Map<number, Failure>> {
  if (commands.length === 0) return new Map();
  const options = { keep: true, quiet: true };
  const list = `ARRAY[${commands.map((command) => dollarQuote(command)).join()}]`;
  const eachCommand = (action: string, lockWaitMs: number) =>
    withOurSettings(`FOREACH command IN ARRAY ${list} LOOP ${action} END LOOP;`, lockWaitMs, hasEventTriggers);
  try {
    // All at once if possible: past 64 subtransactions that write, every other session's snapshots get slower.
    await run(eachCommand('EXECUTE command;', FIRST_LOCK_WAIT_MS), options);
    return new Map();
  } catch (error) {
    if (!(error instanceof ServerRefusal) || error.report.sqlstate === QUERY_CANCELED) throw error;
  }
  const tryOne = `BEGIN EXECUTE command; PERFORM pg_temp.pgstep_say('null'); EXCEPTION WHEN OTHERS THEN
 PERFORM pg_temp.pgstep_say(json_build_object('sqlstate', SQLSTATE, 'message', SQLERRM)::text); END;`;
  const answers = await run(eachCommand(tryOne, LATER_LOCK_WAIT_MS), options);
  const failures = new Map<number, Failure>();
  answers.forEach((answer, index) => {
    const failure = JSON.parse(answer) as Failure | null;
    if (failure) failures.set(index, failure);
  });
  return failures;
}

function withOurSettings(statements: string, lockWaitMs: number, hasEventTriggers: boolean): string {
  const settings = { search_path: 'pg_catalog,pg_temp', check_function_bodies: 'off', lock_timeout: `${lockWaitMs}` };
  const names = Object.keys(settings);
  const set = (name: string, value: string) => `PERFORM pg_catalog.set_config('${name}', ${value}, true);`;
  // This keeps event triggers from firing, for a role that is allowed to.
  const replicate = (value: string) =>
    hasEventTriggers
      ? `BEGIN ${set('session_replication_role', value)} EXCEPTION WHEN insufficient_privilege THEN END;`
      : '';
  const saved = [...names, 'session_replication_role'].map(
    (name) => `old_${name} pg_catalog.text := pg_catalog.current_setting('${name}');`,
  );
  return `DO ${dollarQuote(`DECLARE command pg_catalog.text; ${saved.join(' ')} BEGIN
${Object.entries(settings)
  .map(([name, value]) => set(name, `'${value}'`))
  .join(' ')} ${replicate("'replica'")}
${statements}
${replicate('old_session_replication_role')} ${names.map((name) => set(name, `old_${name}`)).join(' ')} END`)}`;
}
