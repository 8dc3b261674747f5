import { cp, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createVSIX } from '@vscode/vsce';
import { Command, InvalidArgumentError } from 'commander';
import { glob } from 'tinyglobby';
import { name, version } from '../package.json';
import { UserError } from '../src/language/user-error';
import { packageRoot } from '../src/sandbox/package-root';
import { builds } from './foreground';
import { selfContained } from './packaging/extension-page';

/** The `files` of package.json are what the command needs. The extension has those too, for `pgstep install`. */
const EXTENSION_FILES = [
  'dist/{extension,language-client}.js',
  'dist/webview/*.{js,css}',
  'media/**',
  'snippets/**',
  'syntaxes/**',
  'language-configuration.json',
  'LICENSE',
];
const DRAWING_SOURCES = ['media/icon.svg'];

/** Shown on the extension's page. */
const PAGES = ['README.md', 'CHANGELOG.md'];

/** Where the project's files are published. The Marketplace needs that, as it shows only https: images. */
export interface Publication {
  baseUrl?: string;
  imagesUrl?: string;
}

export async function main(args: string[]): Promise<void> {
  await new Command('npm run package --')
    .argument('[file]', 'the file to write', `${name}-${version}.vsix`)
    .option('--base-url <url>', "where the README's relative links and images lead", httpsUrl)
    .option('--images-url <url>', 'with --base-url: where the images are, if elsewhere', httpsUrl)
    .action(async (file: string, publication: Publication) => {
      if (publication.imagesUrl && !publication.baseUrl) throw new UserError('--images-url needs --base-url too.');
      if (!(await builds())) throw new UserError('The build failed.');
      await writeVsix(file, publication);
    })
    .parseAsync(args, { from: 'user' });
}

/** Packs what is in dist/ now. */
export async function writeVsix(file: string, { baseUrl, imagesUrl }: Publication = {}): Promise<void> {
  const stage = await mkdtemp(join(tmpdir(), 'pgstep-vsix-'));
  const read = (path: string) => readFile(join(packageRoot, path), 'utf8');
  try {
    const manifest = JSON.parse(await read('package.json')) as { files: string[] };
    const files = await glob([...manifest.files, ...EXTENSION_FILES], { cwd: packageRoot, ignore: DRAWING_SOURCES });
    for (const path of files) await cp(join(packageRoot, path), join(stage, path));
    const shipped = { ...manifest, files: ['**'], scripts: undefined, devDependencies: undefined };
    await writeFile(join(stage, 'package.json'), JSON.stringify(shipped, null, 2));
    for (const page of PAGES) {
      const text = await read(page);
      await writeFile(join(stage, page), baseUrl ? text : selfContained(text, packageRoot));
    }
    await createVSIX({
      cwd: stage,
      packagePath: resolve(file),
      dependencies: false,
      allowMissingRepository: true,
      rewriteRelativeLinks: baseUrl !== undefined,
      baseContentUrl: baseUrl,
      baseImagesUrl: imagesUrl,
    });
  } finally {
    await rm(stage, { recursive: true, force: true });
  }
}

function httpsUrl(text: string): string {
  if (!text.startsWith('https://') || !URL.canParse(text)) throw new InvalidArgumentError('Give an https:// URL.');
  return text;
}
