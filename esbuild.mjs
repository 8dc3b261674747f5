import { mkdir, readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { noticesFor } from './scripts/packaging/notices.mjs';

// Some dependencies are ES modules that ask for their own URL, which a CommonJS bundle would leave undefined.
const bundleUrl = `'use strict'; const bundleUrl = require('node:url').pathToFileURL(__filename).href;`;

/** iconv-lite asks for its large tables only when a file needs one. As files of their own, they cost nothing until then. */
const encodingTables = {
  name: 'encoding-tables',
  setup: (builder) =>
    builder.onResolve({ filter: /^\.\/tables\/.*\.json$/ }, ({ path, importer }) =>
      importer.includes('iconv-lite') ? { path: path.replace('tables', 'encodings'), external: true } : undefined,
    ),
};
const node = {
  plugins: [encodingTables],
  platform: 'node',
  target: 'node20',
  external: ['vscode', 'pg-native'],
  // With no navigator, as on Node 20, pg loads all of fetch to learn whether it runs on Cloudflare.
  define: { 'import.meta.url': 'bundleUrl', navigator: JSON.stringify({ userAgent: 'Node.js' }) },
  banner: { js: bundleUrl },
};
// Names stay, so that a user's stack trace can be read. Lines are short, since Node prints the one that threw.
const compact = { minifyWhitespace: true, minifySyntax: true, lineLimit: 160, legalComments: 'none' };
const browser = { platform: 'browser', target: 'es2022' };

/** @type {import('esbuild').BuildOptions[]} */
const bundles = [
  {
    ...node,
    entryPoints: ['src/cli/main.ts'],
    outfile: 'dist/cli.js',
    banner: { js: `#!/usr/bin/env node\n${bundleUrl}` },
  },
  { ...node, entryPoints: ['src/lsp/main.ts'], outfile: 'dist/lsp.js' },
  { ...node, entryPoints: ['src/extension.ts'], outfile: 'dist/extension.js' },
  { ...node, entryPoints: ['src/editor/language/discreet-client.ts'], outfile: 'dist/language-client.js' },
  {
    ...browser,
    entryPoints: [
      'src/editor/webview/activity-chart.ts',
      'src/editor/webview/parameter-form.ts',
      'src/editor/webview/profile.ts',
      'src/editor/webview/results.ts',
    ],
    outdir: 'dist/webview',
  },
  // This one is copied into each HTML report, where a link to a source map would lead nowhere.
  { ...browser, entryPoints: ['src/profile/view/profile-report.ts'], outdir: 'dist', sourcemap: false, minify: true },
];

async function bundle(options) {
  const shared = { bundle: true, sourcemap: true, logLevel: 'warning', absWorkingDir: import.meta.dirname };
  const { outputFiles, metafile } = await build({ ...shared, ...compact, ...options, write: false, metafile: true });
  for (const { path, contents, text } of outputFiles)
    await place(path, contents, text.startsWith('#!') ? 0o755 : 0o644);
  return metafile;
}

async function writeNotices(metafiles) {
  const notices = noticesFor(await Promise.all(metafiles), import.meta.dirname);
  await place(join(import.meta.dirname, 'dist/THIRD-PARTY-NOTICES.txt'), notices, 0o644);
}

/** libpg-query looks for its WebAssembly beside the bundle. */
async function copySqlParser() {
  const source = join(import.meta.dirname, 'node_modules/libpg-query/wasm/libpg-query.wasm');
  await place(join(import.meta.dirname, 'dist/libpg-query.wasm'), await readFile(source), 0o644);
}

async function copyEncodingTables() {
  const source = join(import.meta.dirname, 'node_modules/iconv-lite/encodings/tables');
  for (const name of await readdir(source))
    await place(join(import.meta.dirname, 'dist/encodings', name), await readFile(join(source, name)), 0o644);
}

/** Renames the file into place, so that a running test or editor never loads half of it. */
async function place(path, contents, mode) {
  const draft = `${path}.${process.pid}`;
  await mkdir(dirname(path), { recursive: true });
  await writeFile(draft, contents, { mode });
  await rename(draft, path);
}

const metafiles = bundles.map(bundle);
const steps = [...metafiles, writeNotices(metafiles), copySqlParser(), copyEncodingTables()];
for (const result of await Promise.allSettled(steps)) {
  if (result.status === 'fulfilled') continue;
  // esbuild has already printed its own errors.
  if (!result.reason.errors) console.error(result.reason);
  process.exitCode = 1;
}
