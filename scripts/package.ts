import { createVSIX } from '@vscode/vsce';
import { name, version } from '../package.json';
import { packageRoot } from '../src/sandbox/package-root';
import { build } from './foreground';

/** npm run package [-- FILE] */
export async function main([file = `${name}-${version}.vsix`]: string[]): Promise<void> {
  await build();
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
