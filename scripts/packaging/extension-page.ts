import { readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { UserError } from '../../src/language/user-error';

/** Code, which is left alone, or else an inline link or image whose target is a file of ours. */
const CODE_OR_LINK = /^```[^]*?^```|`[^`\n]*`|(!?)\[([^\]\n]*)\]\((?![a-z]+:|#)([^)#\s]+)[^)\s]*\)/gm;

const IMAGE_TYPES: Record<string, string> = { '.png': 'image/png', '.gif': 'image/gif', '.jpg': 'image/jpeg' };

/**
 * Markdown that needs no other file. VS Code's extension page loads images only from https: and data: addresses,
 * and follows no link into the extension's folder.
 */
export function selfContained(markdown: string, folder: string): string {
  return markdown.replace(CODE_OR_LINK, (whole, bang: string, text: string, path: string | undefined) => {
    if (path === undefined) return whole;
    if (!bang) return text.replaceAll('`', '') === path ? text : `${text} (\`${path}\`)`;
    const type = IMAGE_TYPES[extname(path)];
    if (!type) throw new UserError(`The extension page cannot show ${path}. Use a PNG, GIF or JPG file.`);
    return `![${text}](data:${type};base64,${readFileSync(join(folder, path), 'base64')})`;
  });
}
