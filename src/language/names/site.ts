import type { Definition } from '../definitions';
import type { SqlDocument } from '../document';
import { tokenFrom, tokenize, type Span, type Token } from '../lexer';
import { parseUpTo } from '../parser/up-to';
import { indexAt } from '../sql/tree';
import type { Block } from '../syntax';

/** How many characters of a PL/pgSQL body are read past the cursor, and then to the next semicolon. */
export const READ_AHEAD = 3000;

/** The code around a position: a body if it is in one, else a statement. Offsets are in `text`. */
export interface Site {
  text: string;
  tokens: Token[];
  offset: number;
  /** Of a PL/pgSQL body. */
  block?: Block;
  /** The routine whose parameters are in scope. Its offsets count from `start`. */
  routine?: Definition;
  /** Where the statement starts in the document. */
  start: number;
  /** Whether the text stands between single quotes. */
  doublesQuotes?: boolean;
  toDocument(span: Span): Span;
}

/** Undefined in a psql command, the rows of a COPY, and a body in another language. */
export function siteAt(document: SqlDocument, at: number): Site | undefined {
  const statement = document.statementAt(at);
  const before = statement ?? document.statements[indexAt(document.statements, at)];
  const isInRows = before?.copyData && at > before.end && at <= before.copyData.end + 2;
  if (isInRows || (before?.analysis.kind === 'meta' && at <= before.end)) return undefined;
  const start = statement?.start ?? Math.min(at, before?.copyData?.end ?? before?.end ?? 0);
  const offset = at - start;
  const toDocument = (span: Span): Span => ({ start: start + span.start, end: start + span.end });
  if (!statement) return { text: document.text.slice(start, at), tokens: [], offset, start, toDocument };

  const { analysis } = statement;
  const routine = analysis.definition;
  const body = routine?.body;
  if (!body || offset < body.start || offset > body.end) {
    const text = analysis.text + document.text.slice(statement.end, at);
    return { text, tokens: analysis.tokens, offset, start, toDocument, routine };
  }
  if (!analysis.hasPlpgsql && (routine.language ?? 'sql') !== 'sql') return undefined;
  return {
    ...codeAround(body.text, body.fromFile(offset), analysis.hasPlpgsql),
    routine,
    start,
    doublesQuotes: analysis.text[body.start - 1] === "'",
    toDocument: (span) => toDocument({ start: body.toFile(span.start), end: body.toFile(span.end) }),
  };
}

/** The site as it would be with more text at the cursor. Only spans before the cursor still map to the document. */
export function withInserted(site: Site, insertion: string): Site {
  const text = site.text.slice(0, site.offset) + insertion + site.text.slice(site.offset);
  return { ...site, ...codeAround(text, site.offset, site.block !== undefined) };
}

function codeAround(
  text: string,
  offset: number,
  isPlpgsql: boolean,
): Pick<Site, 'text' | 'offset' | 'tokens' | 'block'> {
  if (!isPlpgsql) return { text, offset, tokens: tokenize(text) };
  const { tokens, block } = parseUpTo(text, offset + READ_AHEAD);
  return { text, offset, tokens, block };
}

export function isInComment({ text, tokens, offset }: Site): boolean {
  const from = tokens[indexAt(tokens, offset - 1)]?.start ?? 0;
  for (let token = tokenFrom(text, from); token && token.start < offset; token = tokenFrom(text, token.end)) {
    const isOpen = token.unterminated ?? token.value.startsWith('--');
    if (token.kind === 'comment' && offset < token.end + (isOpen ? 1 : 0)) return true;
  }
  return false;
}
