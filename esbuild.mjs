import { existsSync } from 'node:fs';
import { build } from 'esbuild';

const shared = { bundle: true, sourcemap: true, logLevel: 'warning' };
const node = { ...shared, platform: 'node', target: 'node20', external: ['vscode', 'pg-native'] };

const bundles = [
  { ...node, entryPoints: ['src/cli/main.ts'], outfile: 'dist/cli.js', banner: { js: '#!/usr/bin/env node' } },
  { ...node, entryPoints: ['src/extension.ts'], outfile: 'dist/extension.js' },
];

await Promise.all(bundles.filter(({ entryPoints }) => existsSync(entryPoints[0])).map((bundle) => build(bundle)));
