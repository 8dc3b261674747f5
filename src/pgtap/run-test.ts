import { isAbsolute } from 'node:path';
import type pg from 'pg';
import { errorText, lostText, noticeText } from '../adapter/console/message-text';
import { errors } from '../adapter/errors';
import type { LaunchPlan } from '../adapter/launch-plan';
import { connect } from '../database/connect';
import type { ConnectionOptions } from '../database/connection-options';
import { prepareRun } from '../database/run';
import { planScript, ScriptRefusal } from '../database/script-steps';
import { toServerMessage } from '../database/server-message';
import { asWritten } from '../database/steps';
import type { Outcome, ServerMessage, StatementResult, Work } from '../database/work';
import { UserError } from '../language/user-error';
import { contextFrames } from '../sources/error-context';
import { SourceMap } from '../sources/source-map';
import { composeTest } from './compose';
import type { TestScript } from './script';
import { PlacedError, placeOfTest, SOURCES, type Place, type Project, type Test } from './test-file';
import { Verdicts, type Problem, type Report } from './verdicts';

const NO_TRANSACTIONS = 'A test runs in one transaction that is rolled back, which this statement cannot be part of.';
const ADVICE: Record<string, string> = { '2D000': NO_TRANSACTIONS, '25001': NO_TRANSACTIONS };

export interface Execution {
  script: TestScript;
  work: Work;
  project: Project;
  signal: AbortSignal;
  onResult: (result: StatementResult) => void;
  onNotice: (notice: ServerMessage) => void;
}

/** Runs a test's work in a session of its own: plainly, measured, or in the debugger. */
export type Executor = (execution: Execution) => Promise<Outcome>;

export interface TestOptions {
  project: Project;
  /** A connection that is in no transaction. */
  catalog: pg.ClientBase;
  execute: Executor;
  signal: AbortSignal;
  print: (text: string) => void;
}

export async function runTest(test: Test, options: TestOptions): Promise<Report> {
  try {
    return await runScript(test, await composeTest(test, options.project, options.catalog), options);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const place = (error instanceof PlacedError ? error.place : undefined) ?? placeOfTest(test);
    options.print(`${error.message}\n`);
    return { status: 'errored', problems: [{ message: error.message, place }], statements: new Map() };
  }
}

/** What the debug adapter needs in order to run a test. */
export function launchPlanFor({ work, script, project }: Execution): LaunchPlan {
  return { work, cwd: project.root, globs: SOURCES, ...script.planned };
}

/** Needs no engine. */
export function plainExecutor(connection: ConnectionOptions): Executor {
  return async ({ work, signal, onResult, onNotice }) => {
    const client = await connect(connection);
    let stop = (): void => {};
    try {
      client.on('notice', (notice) => onNotice(toServerMessage(notice)));
      const run = await prepareRun(client, work);
      if (signal.aborted) await run.stop();
      signal.addEventListener('abort', (stop = () => void run.stop()));
      return await run.execute({ onResult });
    } finally {
      signal.removeEventListener('abort', stop);
      await client.end();
    }
  };
}

async function runScript(test: Test, script: TestScript, options: TestOptions): Promise<Report> {
  const { project, catalog, execute, print } = options;
  const offsets = resultOffsets(script);
  const guessed = script.pieces.flatMap(({ origin }) => (origin?.file.guessed ? origin.file.path : []));
  for (const path of new Set(guessed)) print(`${errors.guessedEncoding(path).message}\n`);

  const verdicts = new Verdicts(test, script);
  const bail = new AbortController();
  let sourceMap: Promise<SourceMap> | undefined;
  const scope = { cwd: project.root, globs: SOURCES, launched: script.files };
  const sources = () => (sourceMap ??= SourceMap.open({ ...scope, catalog, serverSources: 'uri' }));
  let results = 0;
  const outcome = await execute({
    script,
    project,
    work: { transaction: 'rollback', run: { kind: 'script', text: script.text, allRows: true } },
    signal: AbortSignal.any([options.signal, bail.signal]),
    onNotice: (notice) => print(noticeText(notice)),
    onResult(result) {
      // What follows the script's steps is the engine's own.
      if (results >= offsets.length) return;
      const values = verdicts.read(result, offsets[results++]);
      if (values.length > 0) print(`${values.join('\n')}\n`);
      if (verdicts.hasBailedOut) bail.abort();
    },
  });

  if (outcome.status === 'finished' || verdicts.hasBailedOut) {
    verdicts.finish();
  } else if (outcome.status === 'failed') {
    const { error, scriptOffset } = outcome;
    const { piece } = script.pieceAt(scriptOffset ?? -1);
    const advice = piece?.advice ?? ADVICE[error.sqlstate];
    const message = [advice, errorText(error).trim()].filter(Boolean).join('\n\n');
    const stack = await stackOf(error, sources);
    // The call of a test function is ours, so the error is shown where it passed through that function.
    const outermost = piece?.callee && stack.at(-1)?.place;
    const place = outermost ?? verdicts.placeAt(scriptOffset);
    verdicts.add('errored', scriptOffset, { message, place, stack });
    print(errorText(error));
  } else if (outcome.status === 'disconnected') {
    verdicts.add('errored', undefined, { message: lostText(outcome.reason), place: placeOfTest(test) });
  } else if (verdicts.report.status === 'passed') {
    // It was stopped, and might yet have failed.
    verdicts.report.status = 'skipped';
  }
  return verdicts.report;
}

/** Where the statement behind each result starts. */
function resultOffsets(script: TestScript): (number | undefined)[] {
  try {
    return planScript(script, 'rollback', asWritten).steps.map((step) => step.locate?.(undefined));
  } catch (error) {
    if (!(error instanceof ScriptRefusal)) throw error;
    throw new PlacedError(
      error.reason.startsWith('two-phase') ? NO_TRANSACTIONS : error.reason,
      script.placeAt(error.offset),
    );
  }
}

async function stackOf(
  error: ServerMessage,
  sources: () => Promise<SourceMap>,
): Promise<NonNullable<Problem['stack']>> {
  const stack = [];
  for (const context of new Set(error.context?.split('\n'))) {
    const [frame] = contextFrames(context);
    if (!frame?.routine?.name) continue;
    // The error is worth showing even if its place cannot be found.
    const found = await sources()
      .then((map) => map.locateError({ ...error, context }))
      .catch(() => undefined);
    const path = found?.source.path;
    const place: Place | undefined = found && path && isAbsolute(path) ? { path, line: found.line } : undefined;
    stack.push({ label: frame.routine.name, place });
  }
  return stack;
}
