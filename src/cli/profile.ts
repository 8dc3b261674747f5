import { writeFile } from 'node:fs/promises';
import { isAbsolute, relative, sep } from 'node:path';
import { Option, type Command } from 'commander';
import { errorText, exitCodeOf, noticeText, outcomeText } from '../adapter/console/message-text';
import { planLaunch, type LaunchPlan } from '../adapter/launch-plan';
import { connect } from '../database/connect';
import type { ConnectionOptions } from '../database/connection-options';
import type { Outcome } from '../database/work';
import { mergeMeasurements } from '../engine/merge-measurements';
import { messageOf, UserError } from '../language/user-error';
import { expand } from '../pgtap/expand';
import { TestScript } from '../pgtap/script';
import { PlacedError, readSqlFile } from '../pgtap/test-file';
import { fileCoverage, mismatchWarnings } from '../profile/coverage';
import { cutShortWarnings } from '../profile/cut-short';
import { reportHtml } from '../profile/html';
import { jsonText } from '../profile/json';
import { lcovText } from '../profile/lcov';
import { measureWork } from '../profile/measure';
import type { Profile } from '../profile/profile';
import { reportText } from '../profile/text';
import { placeMeasurements, workspaceBodies } from '../sources/placement';
import { SourceMap } from '../sources/source-map';
import { withConnection } from './connection-flags';
import { reportAssets } from './report-assets';
import { addRunFlags, INTERRUPTED, openToLaunch, type RunFlags } from './run-flags';

interface ProfileFlags extends RunFlags {
  format: keyof typeof formats;
  file?: string[];
  sources?: string[];
  output?: string;
}

type Plans = [LaunchPlan, ...LaunchPlan[]];
type Format = (profile: Profile, plans: Plans, outcomes: Outcome[]) => string | Promise<string>;

const formats = {
  text: (profile) => reportText(profile, pathText),
  json: jsonText,
  async html(profile, plans, outcomes) {
    const title = plans.map(({ script }) => (script?.path ? pathText(script.path) : script?.text)).join(', ');
    // The file is read apart from standard error, which has told the rest.
    const warnings = [...new Set(outcomes.flatMap(cutShortWarnings)), ...profile.warnings];
    return reportHtml({ ...profile, warnings }, { title, pathText, ...(await reportAssets()) });
  },
  async lcov(profile, [{ cwd, globs }]) {
    const defined = await workspaceBodies(cwd, globs);
    for (const warning of mismatchWarnings([profile], defined)) console.error(warning);
    const files = fileCoverage([profile], defined);
    if (files.length === 0)
      console.error('No file here defines a routine. Run this in the project, or give --sources.');
    return lcovText(files, pathText);
  },
} satisfies Record<string, Format>;

export function register(program: Command): void {
  const command = program
    .command('profile')
    .description('run SQL, and report the time and coverage of each PL/pgSQL line')
    .argument('[sql]', 'the SQL to run')
    .option('--file <paths...>', 'files to run in place of SQL, each in a session of its own')
    .addOption(new Option('--format <format>', 'the kind of report').choices(Object.keys(formats)).default('text'))
    .option('--output <path>', 'write the report here (default: standard output)')
    .option('--sources <globs...>', 'the files that define the routines (default: "**/*.{sql,pgsql,plpgsql}")');
  addRunFlags(command).action(async (sql: string | undefined, flags: ProfileFlags) => {
    const plans = await plan(sql, flags);
    const { profile, outcomes, exitCode } = await withConnection(flags, (connection) =>
      runAll(plans, connection, flags),
    );
    for (const warning of profile.warnings) console.error(warning);
    await write(await formats[flags.format](profile, plans, outcomes), flags.output);
    process.exitCode = exitCode;
  });
}

/** Reads every file first, so that a wrong name costs no run. */
async function plan(sql: string | undefined, flags: ProfileFlags): Promise<Plans> {
  const { file = [], sources, transaction } = flags;
  if (sql !== undefined && file.length > 0) throw new UserError('Give either SQL or --file, not both.');
  const plans: LaunchPlan[] = [];
  for (const script of sql?.trim() ? [{ sql }] : file.map((program) => ({ program }))) {
    plans.push(await withIncludes(await planLaunch({ ...script, sources, transaction })));
  }
  const [first, ...others] = plans;
  if (!first) throw new UserError('There is no SQL to profile. Try: pgstep profile "SELECT my_function(1)"');
  return [first, ...others];
}

/** Test files are written for psql, so they lean on its includes and variables. */
async function withIncludes(plan: LaunchPlan): Promise<LaunchPlan> {
  if (!plan.script?.path) return plan;
  const { path, text } = plan.script;
  try {
    const script = new TestScript(await expand({ path, text }, text.length, { root: plan.cwd, read: readSqlFile }));
    return { ...plan, ...script.planned, work: { ...plan.work, run: { kind: 'script', text: script.text } } };
  } catch (error) {
    if (!(error instanceof PlacedError) || !error.place) throw error;
    throw new UserError(`${pathText(error.place.path)}, line ${error.place.line}: ${error.message}`);
  }
}

/** A failure does not keep the other files from running. Ctrl-C does, and what was measured is still reported. */
async function runAll(plans: LaunchPlan[], connection: ConnectionOptions, flags: ProfileFlags) {
  const interruption = new AbortController();
  const interrupt = () => interruption.abort();
  process.once('SIGINT', interrupt);
  const profiles: Profile[] = [];
  const outcomes: Outcome[] = [];
  for (const plan of plans) {
    if (interruption.signal.aborted) break;
    const { profile, outcome } = await run(plan, connection, flags, interruption.signal);
    profiles.push(profile);
    outcomes.push(outcome);
    tellOutcome(plan, outcome);
  }
  process.off('SIGINT', interrupt);
  const exitCode = interruption.signal.aborted ? INTERRUPTED : Math.max(0, ...outcomes.map(exitCodeOf));
  return { profile: mergeMeasurements(profiles), outcomes, exitCode };
}

async function run(plan: LaunchPlan, connection: ConnectionOptions, flags: ProfileFlags, signal: AbortSignal) {
  if (plan.warning) console.error(plan.warning);
  const catalog = await connect(connection);
  try {
    const sources = await SourceMap.open({ ...plan, catalog, serverSources: 'uri' });
    const engine = await openToLaunch(connection, flags);
    // Standard output is the report's alone.
    engine.events.on('notice', (_pid, notice) => process.stderr.write(noticeText(notice)));
    engine.events.on('warning', (message) => console.error(message));
    const { outcome, measurements } = await measureWork(engine, plan.work, signal);
    return { outcome, profile: await placeMeasurements(measurements, sources) };
  } finally {
    await catalog.end();
  }
}

function tellOutcome({ script, work }: LaunchPlan, outcome: Outcome): void {
  if (outcome.status === 'finished') return;
  if (script?.path) console.error(`${pathText(script.path)}:`);
  if (outcome.status === 'failed') process.stderr.write(errorText(outcome.error));
  process.stderr.write(outcomeText(outcome, work.transaction));
}

async function write(report: string, path: string | undefined): Promise<void> {
  if (path === undefined) return void process.stdout.write(report);
  try {
    await writeFile(path, report);
  } catch (error) {
    process.stdout.write(report);
    throw new UserError(`Cannot write ${path}, so the report went to standard output. ${messageOf(error)}`);
  }
}

/** Relative where it can be, so that a report means the same in another checkout. */
function pathText(path: string): string {
  const inside = relative(process.cwd(), path);
  return inside.split(sep)[0] === '..' || isAbsolute(inside) ? path : inside.replaceAll(sep, '/');
}
