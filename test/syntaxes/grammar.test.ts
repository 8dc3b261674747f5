import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

const root = join(__dirname, '../..');

describe('the TextMate grammar', () => {
  for (const fixture of readdirSync(__dirname).filter((name) => name.endsWith('.pgsql'))) {
    it(`gives the scopes that ${fixture} asserts`, () => {
      const tool = require.resolve('vscode-tmgrammar-test/dist/unit.js');
      const run = spawnSync(process.execPath, [tool, `test/syntaxes/${fixture}`], { cwd: root, encoding: 'utf8' });
      assert.equal(run.status, 0, run.stdout + run.stderr);
      assert.match(run.stdout, /run successful/);
    });
  }
});
