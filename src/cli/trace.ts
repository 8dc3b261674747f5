import type { Command } from 'commander';
import { errorText, exitCodeOf, noticeText, outcomeText } from '../adapter/console/message-text';
import { resultText } from '../adapter/console/result-table';
import type { ConnectionOptions } from '../database/connection-options';
import type { Outcome } from '../database/work';
import type { Engine } from '../engine/engine';
import { UserError } from '../language/user-error';
import { withConnection } from './connection-flags';
import { addRunFlags, INTERRUPTED, openToLaunch, type RunFlags } from './run-flags';
import { Tracer } from './tracer';

export function register(program: Command): void {
  const command = program
    .command('trace')
    .description('run SQL, printing each PL/pgSQL statement reached and the variables it changed')
    .argument('<sql>', 'the SQL to run');
  addRunFlags(command).action(async (sql: string, flags: RunFlags) => {
    if (sql.trim() === '') throw new UserError('There is no SQL to trace. Try: pgstep trace "SELECT my_function(1)"');
    process.exitCode = await withConnection(flags, (connection) => trace(sql, connection, flags));
  });
}

async function trace(sql: string, connection: ConnectionOptions, flags: RunFlags): Promise<number> {
  const { transaction } = flags;
  const engine = await openToLaunch(connection, flags);
  let outcome: Outcome;
  try {
    await engine.launch({ transaction, run: { kind: 'script', text: sql } }, { stopOnEntry: true });
    outcome = await stepToEnd(engine);
  } finally {
    await engine.close();
  }
  if (outcome.status === 'failed') process.stderr.write(errorText(outcome.error));
  (exitCodeOf(outcome) === 0 ? process.stdout : process.stderr).write(outcomeText(outcome, transaction));
  return outcome.status === 'stopped' ? INTERRUPTED : exitCodeOf(outcome);
}

function stepToEnd(engine: Engine): Promise<Outcome> {
  const print = (text: string) => void process.stdout.write(text);
  const tracer = new Tracer(engine, print);
  return new Promise((resolve, reject) => {
    process.once('SIGINT', () => resolve({ status: 'stopped' }));
    engine.events.on('notice', (_pid, notice) => print(noticeText(notice)));
    engine.events.on('result', (result) => print(resultText(result)));
    engine.events.on('warning', (message) => console.error(message));
    engine.events.on('ended', resolve);
    engine.events.on('stopped', ({ pid }, stop) => {
      tracer
        .record(pid, stop)
        // Behind a slow reader, such as a pager, the trace waits rather than piling up in memory.
        .then(() => new Promise((flushed) => process.stdout.write('', flushed)))
        .then(() => engine.resume(pid, 'into'))
        .catch(reject);
    });
    engine.start().catch(reject);
  });
}
