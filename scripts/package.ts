import { createVSIX } from '@vscode/vsce';
import { name, version } from '../package.json';
import { UserError } from '../src/language/user-error';
import { packageRoot } from '../src/sandbox/package-root';
import { builds } from './foreground';

/** npm run package [-- FILE] */
export async function main([file = `${name}-${version}.vsix`]: string[]): Promise<void> {
  if (!(await builds())) throw new UserError('The build failed.');
  await writeVsix(file);
}

/** Packs what is in dist/ now. The `files` of package.json say what goes in, here as in the npm package. */
export async function writeVsix(packagePath: string): Promise<void> {
  await createVSIX({
    cwd: packageRoot,
    packagePath,
    dependencies: false,
    allowMissingRepository: true,
    rewriteRelativeLinks: false,
  });
}
