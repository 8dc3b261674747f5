import assert from 'node:assert/strict';
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import iconv from 'iconv-lite';
import { globSync } from 'tinyglobby';
import { version } from '../../package.json';
import { selfContained } from '../../scripts/packaging/extension-page';
import { packageRoot } from '../../src/sandbox/package-root';
import { runProgram } from '../../src/sandbox/programs';
import { emptyFolder, startNode } from '../cli/pgstep';

/** Without what `npm run` sets, which would point the inner npm at our own project. */
function npm(cwd: string, ...args: string[]) {
  const env = { ...process.env, npm_config_local_prefix: undefined, npm_config_prefix: undefined };
  return runProgram('npm', [...args, '--prefer-offline', '--no-audit', '--no-fund'], { cwd, env });
}

/** A repository that has the working tree's files committed, since a git URL sees nothing else. */
async function snapshot(): Promise<string> {
  const cwd = emptyFolder();
  const listing = await runProgram('git', ['ls-files', '-zco', '--exclude-standard'], { cwd: packageRoot });
  for (const path of listing.split('\0')) {
    if (path && existsSync(join(packageRoot, path))) cpSync(join(packageRoot, path), join(cwd, path));
  }
  const settings = ['user.name=test', 'user.email=test@localhost', 'commit.gpgsign=false'].flatMap((s) => ['-c', s]);
  for (const args of [['init'], ['add', '.'], [...settings, 'commit', '--message=Snapshot']]) {
    await runProgram('git', args, { cwd });
  }
  return cwd;
}

async function checkInstalled(command: string, folder: string) {
  const pgstep = (...args: string[]) => startNode([command, ...args], {}, emptyFolder()).finished;
  assert.equal((await runProgram(command, ['--version'])).trim(), version);
  const { code, stdout, stderr } = await pgstep('trace', '--sandbox', '--engine=native', "SELECT count_vowels('ok')");
  assert.equal(code, 0, stderr);
  assert.match(stdout, /total := total \+ 1[^]*RETURN total/);

  const files = globSync('**', { cwd: folder, dot: true });
  assert.deepEqual(files.filter((file) => !/^(examples|server-ext|dist\/encodings)\//.test(file)).sort(), [
    'LICENSE',
    'README.md',
    'dist/THIRD-PARTY-NOTICES.txt',
    'dist/cli.js',
    'dist/libpg-query.wasm',
    'dist/lsp.js',
    'dist/profile-report.js',
    'media/profile-report.css',
    'media/profile.css',
    'package.json',
  ]);
}

describe('installed outside the checkout, pgstep traces an example', function () {
  this.timeout(300_000);

  it('from npm pack', async () => {
    const project = emptyFolder();
    await npm(packageRoot, 'pack', '--ignore-scripts', '--pack-destination', project);
    await npm(project, 'install', '--prefix', project, `./${readdirSync(project)[0]}`);
    await checkInstalled(join(project, 'node_modules/.bin/pgstep'), join(project, 'node_modules/pgstep'));

    // The table of this encoding and the report's script and style are files of their own.
    const file = join(project, 'kana.sql');
    const sql = "SET client_encoding = 'SJIS';\nRESET client_encoding;\nDO $$ BEGIN ASSERT length('かな') = 2; END $$;";
    writeFileSync(file, iconv.encode(sql, 'shiftjis'));
    const profile = [
      join(project, 'node_modules/.bin/pgstep'),
      'profile',
      '--sandbox',
      '--format=html',
      '--file',
      file,
    ];
    const { code, stdout, stderr } = await startNode(profile, {}, project).finished;
    assert.equal(code, 0, stderr);
    assert.match(stdout, /^<!doctype html>[^]*かな/i);
  });

  it('from a git URL, globally', async () => {
    const prefix = emptyFolder();
    await npm(prefix, 'install', '--global', '--prefix', prefix, `git+${pathToFileURL(await snapshot()).href}`);
    await checkInstalled(join(prefix, 'bin/pgstep'), join(prefix, 'lib/node_modules/pgstep'));
  });
});

describe('the licence notices', () => {
  it('have the text of each bundled library, also where that is in its README, and no build tool', () => {
    const notices = readFileSync(join(packageRoot, 'dist/THIRD-PARTY-NOTICES.txt'), 'utf8').split(/^-{80}\n/m);
    const noticeOf = (name: string) => notices.find((notice) => notice.startsWith(`${name} `));
    for (const name of ['pg', 'pg-types', 'commander', 'libpg-query', '@vscode/debugadapter']) {
      assert.match(noticeOf(name) ?? '', /Copyright[^]*Permission is hereby granted/, name);
    }
    assert.equal(noticeOf('esbuild'), undefined);
  });
});

describe('a README that needs no other file', () => {
  const check = (markdown: string, expected = markdown) => assert.equal(selfContained(markdown, packageRoot), expected);

  it('names the file in place of linking to it', () => {
    check('See [Engines](docs/engines.md#native).', 'See Engines (`docs/engines.md`).');
    check('[`LICENSE`](LICENSE)', '`LICENSE`');
  });

  it('keeps addresses, anchors and code', () => {
    check('[a](https://www.postgresql.org/) [b](#limits) `f[1](x)`\n```\n[c](d)\n```');
  });

  it('embeds images, and refuses one that the page would not show', () => {
    const png = readFileSync(join(packageRoot, 'media/icon.png'), 'base64');
    check('![Icon](media/icon.png)', `![Icon](data:image/png;base64,${png})`);
    assert.throws(() => check('![Icon](media/icon.svg)'), /cannot show media\/icon\.svg/);
  });
});
