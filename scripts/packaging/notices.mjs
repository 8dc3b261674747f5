// @ts-check
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/**
 * The licences of the libraries that esbuild put into the bundles.
 * @param {import('esbuild').Metafile[]} metafiles
 * @param {string} root What their paths are relative to.
 */
export function noticesFor(metafiles, root) {
  const folders = metafiles
    .flatMap(({ outputs }) => Object.values(outputs))
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
  const notices = new Set([...new Set(folders)].map((folder) => noticeOf(join(root, folder))));
  // The parser's npm package has only the licence of its JavaScript.
  notices.add(readFileSync(new URL('sql-parser-licences.txt', import.meta.url), 'utf8').trim());
  const heading = 'The files in this folder contain the following libraries.';
  return `${[heading, ...[...notices].sort()].join(`\n\n${'-'.repeat(80)}\n`)}\n`;
}

/** @param {string} folder */
function noticeOf(folder) {
  /** @type {(file: string) => string} */
  const read = (file) => readFileSync(join(folder, file), 'utf8').trim();
  const { name, version, license } = JSON.parse(read('package.json'));
  const files = readdirSync(folder).sort();
  const texts = files.filter((file) => /^(licen[cs]e|copying|notice|third-?party-?notices)\b/i.test(file)).map(read);
  // Some have it at the end of their README instead.
  const readme = files.find((file) => /^readme\b/i.test(file));
  const text = texts.join('\n\n') || (readme && /^#+ *licen[cs]e\s+([^]*copyright[^]*)/im.exec(read(readme))?.[1]);
  if (!text) throw new Error(`${name} is bundled, but ${folder} has no licence text to ship with it.`);
  return `${name} ${version} (${license})\n\n${text}`;
}
