import { MarkupKind, type ServerCapabilities } from 'vscode-languageserver';
import { hover, type Hover } from '../../language/features/hover';
import type { Context } from '../feature';

export const capabilities: ServerCapabilities = { hoverProvider: true };

export function register(context: Context): void {
  const formats = context.settings.client.textDocument?.hover?.contentFormat;
  const kind = formats && !formats.includes(MarkupKind.Markdown) ? MarkupKind.PlainText : MarkupKind.Markdown;
  context.connection.onHover(({ textDocument, position }) => {
    const document = context.documents.get(textDocument.uri);
    if (!document) return null;
    const offset = document.offsetAt(position);
    const found = hover(document.sql, offset, context.catalogFor(document, offset));
    if (!found) return null;
    const value = kind === MarkupKind.Markdown ? markdown(found) : plainText(found);
    return { contents: { kind, value }, range: document.rangeOf(found.span) };
  });
}

function plainText({ sections, help }: Hover): string {
  const parts = [...sections.flatMap(({ code, comment }) => [code, comment]), help?.summary, help?.url];
  return parts.filter(Boolean).join('\n\n');
}

function markdown({ sections, help }: Hover): string {
  const parts = sections.flatMap(({ code, comment }) => [fenced(code), comment && escaped(comment)]);
  return [...parts, help && `${escaped(help.summary)} [Manual](${help.url})`].filter(Boolean).join('\n\n');
}

/** The fence is longer than any run of backticks that could close it. */
function fenced(code: string): string {
  const longest = (code.match(/`+/g) ?? []).reduce((length, run) => Math.max(length, run.length), 2);
  const fence = '`'.repeat(longest + 1);
  return `${fence}plpgsql\n${code}\n${fence}`;
}

/** Markdown lets any ASCII punctuation be escaped. Indentation would make a block of code. */
function escaped(text: string): string {
  const lines = text.replace(/[!-/:-@[-`{-~]/g, '\\$&').split(/\r\n?|\n/);
  return lines.map((line) => line.trim()).join('  \n');
}
