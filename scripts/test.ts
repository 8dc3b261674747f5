import { existsSync } from 'node:fs';
import { UserError } from '../src/language/user-error';
import { builds } from './foreground';
import { everySuite, needsEditor, NOT_RUN, runSuites, type Suite, type Tally } from './suites';
import { browser, buildTools, provide, testServer } from './system-packages';
import { ensureWorkbench } from './workbench';

/** npm test [-- FILES, FOLDERS AND MOCHA'S OPTIONS] */
export async function main(args: string[]): Promise<void> {
  const paths = args.filter((arg) => /(^|\/)test(\/|$)/.test(arg));
  const absent = paths.find((path) => !path.includes('*') && !existsSync(path));
  if (absent) throw new UserError(`There is no ${absent}. Name test files or folders from the project's root.`);
  await test(args.length === 0 ? everySuite() : [{ name: 'Tests', args: paths.length > 0 ? args : ['test', ...args] }]);
}

/** Sets up what the suites need, runs them, and ends with the counts. */
export async function test(suites: Suite[], summarize?: (tallies: Tally[]) => void): Promise<void> {
  const withEditor = suites.some(needsEditor);
  const [advice] = await Promise.all([
    provide({ ...buildTools(), ...(await testServer()), ...(withEditor && browser()) }),
    // What cannot be had fails the tests that need it, and the rest still run.
    withEditor && ensureWorkbench().catch(console.error),
  ]);
  if (advice) console.error(advice);
  const tallies = (await builds()) ? await runSuites(suites) : suites.map(() => NOT_RUN);
  summarize?.(tallies);
  const passed = tallies.reduce((sum, tally) => sum + tally.passed, 0);
  const failed = tallies.reduce((sum, tally) => sum + tally.failed, 0);
  if (advice && failed > 0) console.error(advice);
  console.log(`${passed} passed, ${failed} failed`);
  process.exitCode = failed === 0 ? 0 : 1;
}
