// @ts-check
// Runs scripts/NAME.ts in a checkout that may have no node_modules yet: node scripts/bootstrap.mjs [NAME [ARGUMENTS]]
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** @type {(path: string) => Record<string, { version: string, optional?: boolean }>} */
const packagesIn = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')).packages : {});

const installed = packagesIn('node_modules/.package-lock.json');
const isCurrent = Object.entries(packagesIn('package-lock.json')).every(
  ([path, { version, optional }]) => path === '' || optional || installed[path]?.version === version,
);
if (!isCurrent) {
  console.error('Installing the npm packages.');
  // Nothing that we use needs its install script, and some of those download from outside the registry.
  // A global install from git hands --global down to us.
  const command = 'npm ci --global=false --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error';
  if (spawnSync(command, { shell: true, stdio: 'inherit' }).status !== 0) process.exit(1);
}

const require = createRequire(import.meta.url);
require('tsx/cjs');
const [name, ...args] = process.argv.slice(2);
try {
  if (name) await require(`./${name}.ts`).main(args);
} catch (error) {
  console.error(error instanceof Error && error.name === 'UserError' ? error.message : error);
  process.exit(1);
}
