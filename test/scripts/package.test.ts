import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { listFiles, PackageManager } from '@vscode/vsce';
import { packageRoot } from '../../src/sandbox/package-root';
import { runProgram } from '../../src/sandbox/programs';
import { emptyFolder, startNode } from '../cli/pgstep';

describe('the packages', () => {
  it('npm: the unpacked package builds the extension and starts a sandbox, with no node_modules', async function () {
    this.timeout(180_000);
    const folder = emptyFolder();
    await runProgram('npm', ['pack', '--ignore-scripts', '--pack-destination', folder], { cwd: packageRoot });
    await runProgram('tar', ['-xzf', ...readdirSync(folder)], { cwd: folder });
    const run = startNode([join(folder, 'package/dist/cli.js'), 'sandbox', '--engine', 'native']);
    assert.equal(await run.printed(/with the examples, for the (\w+) engine/), 'native');
    run.pressCtrlC();
    assert.equal((await run.finished).code, 0);
  });

  it('.vsix: carries the examples and the sources of the server extension, and no tests or build products', async () => {
    const files = await listFiles({ cwd: packageRoot, packageManager: PackageManager.None });
    const sources = readdirSync(join(packageRoot, 'server-ext/src')).filter((name) => /\.[ch]$/.test(name));
    const needed = [
      'dist/cli.js',
      'dist/lsp.js',
      'dist/libpg-query.wasm',
      'examples/vowels.sql',
      'server-ext/Dockerfile',
      'server-ext/Makefile',
      'server-ext/pgstep.control',
      'server-ext/pgstep--1.0.sql',
      ...sources.map((name) => `server-ext/src/${name}`),
    ];
    assert.deepEqual(
      needed.filter((file) => !files.includes(file)),
      [],
    );
    assert.deepEqual(
      files.filter((file) => /^(src|test|scripts|node_modules)\/|\.(o|so|map)$/.test(file)),
      [],
    );
  });
});
