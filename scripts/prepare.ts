import { existsSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { name } from '../package.json';
import { UserError } from '../src/language/user-error';
import { packageRoot } from '../src/sandbox/package-root';
import { builds } from './foreground';

/** npm runs this before it packs a checkout, or a clone that it installs from git. */
export async function main(): Promise<void> {
  unlinkTemporaryClone();
  if (!(await builds())) throw new UserError('The build failed.');
}

/**
 * `npm install --global GIT-URL` runs `npm install` in a temporary clone, and that one is global too. So it fetches no
 * dependencies, which bootstrap.mjs makes up for, and puts a link to the clone where the package is to be unpacked.
 * Left there, the link would dangle once npm has removed the clone.
 */
function unlinkTemporaryClone(): void {
  const { npm_config_global: isGlobal, npm_config_global_prefix: prefix, _PACOTE_NO_PREPARE_: gitUrl } = process.env;
  if (isGlobal !== 'true' || !prefix || !gitUrl) return;
  const installed = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', name);
  if (!existsSync(installed) || realpathSync(installed) !== realpathSync(packageRoot)) return;
  unlinkSync(installed);
  mkdirSync(installed);
}
