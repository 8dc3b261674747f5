import { resolve } from 'node:path';
import { glob } from 'tinyglobby';
import { findTests } from '../language/pgtap/find';
import { UserError } from '../language/user-error';
import { MAX_FILE_MB, SOURCES, type Project, type Test, type TestFile } from './test-file';

/** The folder may be a home directory. Tests that are not found by then appear when their file is opened. */
const SEARCH_TIMEOUT_MS = 20_000;

/** The files under a folder that may hold tests. */
export async function candidatesIn(folder: string): Promise<string[]> {
  const signal = AbortSignal.timeout(SEARCH_TIMEOUT_MS);
  const options = { cwd: folder, absolute: true, caseSensitiveMatch: false, ignore: ['**/node_modules/**'], signal };
  return (await glob(SOURCES, options)).map((path) => resolve(path));
}

/** Nothing for a file that has no tests, is gone, or is not SQL text. */
export async function readTestFile(path: string, read: Project['read']): Promise<TestFile | undefined> {
  try {
    const file = await read(path);
    const tests = file.text.length > MAX_FILE_MB * 2 ** 20 ? undefined : findTests(file.text);
    return tests && { ...file, tests };
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

/** None, in a file of fixtures. */
export function testsIn(file: TestFile): Test[] {
  if (file.tests.kind === 'script') return [{ file }];
  return file.tests.functions.filter(({ role }) => role === 'test').map((routine) => ({ file, function: routine }));
}
