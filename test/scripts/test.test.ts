import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { emptyFolder, startNode } from '../cli/pgstep';

async function npmTest(source: string) {
  const folder = join(emptyFolder(), 'test');
  mkdirSync(folder);
  writeFileSync(join(folder, 'sample.test.ts'), source);
  const args = [join(__dirname, '../../scripts/bootstrap.mjs'), 'test', join(folder, 'sample.test.ts')];
  const { code, stdout } = await startNode(args).finished;
  return { code, lastLine: stdout.trimEnd().split('\n').at(-1) };
}

describe('npm test', () => {
  it('ends with the counts, and fails if a test did', async () => {
    const source = "it('a', () => {}); it('b', () => {}); it('c', () => { throw new Error('on purpose'); });";
    assert.deepEqual(await npmTest(source), { code: 1, lastLine: '2 passed, 1 failed' });
  });

  it('fails if the run breaks off, even with exit code 0', async () => {
    assert.deepEqual(await npmTest("it('a', () => process.exit(0));"), { code: 1, lastLine: '0 passed, 1 failed' });
  });
});
