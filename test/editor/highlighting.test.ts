import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { ensureWorkbench } from '../../scripts/workbench';

const GRAMMARS = [
  'sql/syntaxes/sql.tmLanguage.json',
  'python/syntaxes/MagicPython.tmLanguage.json',
  'perl/syntaxes/perl.tmLanguage.json',
];

describe("highlighting with VS Code's own grammars", () => {
  it('adds PL/pgSQL, Python and Perl bodies to .sql files, and leaves other dialects alone', async function () {
    // The first run on a machine installs code-server.
    this.timeout(600_000);
    const extensions = path.join(await ensureWorkbench(), '../../../lib/vscode/extensions');
    const grammars = GRAMMARS.flatMap((file) => ['--grammar', path.join(extensions, file)]);
    const tool = require.resolve('vscode-tmgrammar-test/dist/unit.js');
    const run = spawnSync(process.execPath, [tool, ...grammars, 'test/editor/highlighting/*.sql'], {
      cwd: path.join(__dirname, '../..'),
      encoding: 'utf8',
    });
    assert.equal(run.status, 0, run.stdout + run.stderr);
    assert.equal(run.stdout.match(/run successful/g)?.length, 2);
  });
});
