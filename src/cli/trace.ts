import { Option, type Command } from 'commander';
import { choiceText, errorText, exitCodeOf, noticeText, outcomeText } from '../adapter/console/message-text';
import { resultText } from '../adapter/console/result-table';
import type { ConnectionOptions } from '../database/connection-options';
import type { Outcome, Work } from '../database/work';
import type { Engine } from '../engine/engine';
import { openEngine } from '../engine/open';
import { UserError } from '../language/user-error';
import { addConnectionFlags, withConnection, type ConnectionFlags } from './connection-flags';
import { Tracer } from './tracer';

interface TraceFlags extends ConnectionFlags {
  transaction: Work['transaction'];
}

const INTERRUPTED = 130;

export function register(program: Command): void {
  const command = program
    .command('trace')
    .description('run SQL, printing each PL/pgSQL statement reached and the variables it changed')
    .argument('<sql>', 'the SQL to run')
    .option('--engine <engine>', 'native, portable, or auto for the first of them that works', 'auto')
    .addOption(
      new Option('--transaction <mode>', 'what to do with the changes')
        .choices(['rollback', 'commit'])
        .default('rollback'),
    );
  addConnectionFlags(command).action(async (sql: string, flags: TraceFlags) => {
    if (sql.trim() === '') throw new UserError('There is no SQL to trace. Try: pgstep trace "SELECT my_function(1)"');
    process.exitCode = await withConnection(flags, (connection) => trace(sql, connection, flags));
  });
}

async function trace(sql: string, connection: ConnectionOptions, flags: TraceFlags): Promise<number> {
  const { transaction } = flags;
  const engine = await openEngine({
    connection,
    engine: flags.engine,
    request: 'launch',
    onChoice(choice) {
      if (choice.whyNotNative) console.error(choiceText(choice));
    },
  });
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
