import { resolve } from 'node:path';
import { glob } from 'tinyglobby';
import { findTests } from '../language/pgtap/find';
import { SOURCES, type Project, type Test, type TestFile } from './test-file';

/** The folder may be a home directory. Tests that are not found by then appear when their file is opened. */
const SEARCH_TIMEOUT_MS = 20_000;

/** The files under a folder that may hold tests. */
export async function candidatesIn(folder: string): Promise<string[]> {
  const signal = AbortSignal.timeout(SEARCH_TIMEOUT_MS);
  const options = { cwd: folder, absolute: true, caseSensitiveMatch: false, ignore: ['**/node_modules/**'], signal };
  return (await glob(SOURCES, options)).map((path) => resolve(path));
}

/** Nothing for a file that has no tests. Throws a `UserError` for one that cannot be read as SQL. */
export async function readTestFile(path: string, read: Project['read']): Promise<TestFile | undefined> {
  const file = await read(path);
  const tests = findTests(file.text);
  return tests && { ...file, tests };
}

/** None, in a file of fixtures. */
export function testsIn(file: TestFile): Test[] {
  if (file.tests.kind === 'script') return [{ file }];
  return file.tests.functions.filter(({ role }) => role === 'test').map((routine) => ({ file, function: routine }));
}
