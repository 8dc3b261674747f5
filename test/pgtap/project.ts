/** A folder of SQL files, whose tests run on a real server with real pgTAP. */
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { connect } from '../../src/database/connect';
import { resolveConnection } from '../../src/database/connection-options';
import { candidatesIn, readTestFile, testsIn } from '../../src/pgtap/discover';
import { plainExecutor, runTest, type TestOptions } from '../../src/pgtap/run-test';
import { placeIn, readSqlFile, type Place, type Project, type Test } from '../../src/pgtap/test-file';
import type { Report } from '../../src/pgtap/verdicts';
import { engine } from '../support/cluster';

export const ENGINES = engine === 'native' ? ['native', 'portable'] : ['portable'];

export type Files = Record<string, string | Uint8Array>;

const home = mkdtempSync(join(tmpdir(), 'pgstep-pgtap-'));
process.on('exit', () => rmSync(home, { recursive: true, force: true }));

export async function projectOf(files: Files): Promise<Project> {
  const root = mkdtempSync(join(home, 'project-'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
  const found = await Promise.all((await candidatesIn(root)).sort().map((path) => readTestFile(path, readSqlFile)));
  return { root, files: found.filter((file) => file !== undefined), read: readSqlFile };
}

/** Runs every test. The results are by function name, or else by file name. */
export async function runAll(url: string, project: Project, options: Partial<TestOptions> = {}) {
  const connection = resolveConnection(url);
  const catalog = await connect(connection);
  const defaults = { project, catalog, execute: plainExecutor(connection), signal: new AbortController().signal };
  const results: Record<string, ReturnType<typeof describeReport> & { output: string }> = {};
  try {
    for (const test of project.files.flatMap(testsIn)) {
      let output = '';
      const report = await runTest(test, { ...defaults, print: (text) => (output += text), ...options });
      const name = test.function?.name ?? relative(project.root, test.file.path);
      results[name] = { ...describeReport(report, test, project), output };
    }
  } finally {
    await catalog.end();
  }
  return results;
}

/** Runs the one test in the files. A lone text is `t/test.sql`. */
export async function runOne(url: string, files: Files | string, options?: Partial<TestOptions>) {
  const project = await projectOf(typeof files === 'string' ? { 't/test.sql': files } : files);
  const results = Object.values(await runAll(url, project, options));
  assert.equal(results.length, 1);
  return results[0];
}

function describeReport({ status, problems, statements }: Report, { file }: Test, { root }: Project) {
  const at = (place?: Place) => place && `${relative(root, place.path)}:${place.line}`;
  const all = [...[...statements.values()].flatMap((verdict) => verdict.problems), ...problems];
  return {
    status,
    /** The status of each asserting statement, by its line. */
    lines: Object.fromEntries([...statements].map(([start, verdict]) => [placeIn(file, start).line, verdict.status])),
    problems: all.map(({ message, place, comparison, stack }) => ({
      at: at(place),
      message,
      ...comparison,
      ...(stack && { stack: stack.map((frame) => `${frame.label} ${at(frame.place)}`) }),
    })),
    /** Each problem's place and first line. */
    headlines: all.map(({ message, place }) => `${at(place)} ${message.split('\n')[0]}`),
  };
}

export function lines(...texts: string[]): string {
  return texts.join('\n');
}
