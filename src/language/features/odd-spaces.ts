/** Characters that look like a space or like nothing, as text pasted from a web page has. To the server they are letters. */
import type { StatementAnalysis } from '../document';
import { tokenize } from '../lexer';
import type { Problem } from '../syntax';
import { isBulkData, outOf } from '../uses';

const ODD_SPACES = /[\u0085\u00A0\u1680\u2000-\u200B\u2028\u2029\u202F\u205F\u2060\u3000\uFEFF]+/g;

const NAMES: Record<string, string | undefined> = {
  '\u00A0': 'a non-breaking space',
  '\u202F': 'a narrow non-breaking space',
  '\u200B': 'a zero-width space',
  '\u2060': 'a word joiner',
  '\u3000': 'an ideographic space',
  '\uFEFF': 'a byte order mark',
};

/** Those outside strings, quoted names and comments, in a statement and in its SQL or PL/pgSQL body. */
export function oddSpacesIn(statement: StatementAnalysis): Problem[] {
  if (isBulkData(statement)) return [];
  const { text, definition, hasPlpgsql } = statement;
  const body = hasPlpgsql || definition?.language === 'sql' ? definition?.body : undefined;
  return inWords(text).concat(body ? inWords(body.text).map((problem) => outOf(body, problem)) : []);
}

function inWords(text: string): Problem[] {
  if (text.search(ODD_SPACES) < 0) return [];
  return tokenize(text)
    .filter(({ kind }) => kind === 'word')
    .flatMap(({ start, end }) =>
      [...text.slice(start, end).matchAll(ODD_SPACES)].map(({ 0: run, index }) => ({
        start: start + index,
        end: start + index + run.length,
        message: `PostgreSQL reads ${described(run.charAt(0))} as part of a name. Delete it, or type a plain space.`,
      })),
    );
}

function described(character: string): string {
  const code = character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  return `${NAMES[character] ?? 'a Unicode space'} (U+${code})`;
}
