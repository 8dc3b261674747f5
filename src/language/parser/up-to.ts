import { isSymbol, tokenFrom, type Token } from '../lexer';
import { indexAt } from '../sql/tree';
import type { ParsedBody } from '../syntax';
import { sharedStart } from '../text-difference';
import { parseTokens, type KnownStatements } from '.';

let last: { body: string; tokens: Token[] } = { body: '', tokens: [] };
const known: KnownStatements = new WeakMap();

/**
 * Parses a body as if it ended at the first semicolon past `limit`. The tokens and statements before its first
 * difference from the body of the last call are taken over, so a keystroke costs little however long the body is.
 */
export function parseUpTo(body: string, limit: number): ParsedBody {
  const tokens = throughLastSemicolon(last.tokens, Math.min(limit, sharedStart(last.body, body)));
  const isResumed = tokens.length > 0;
  for (let token = tokenFrom(body, tokens.at(-1)?.end ?? 0); token; token = tokenFrom(body, token.end)) {
    if (token.kind === 'comment' && !token.unterminated) continue;
    // V8 keeps a longer slice as a view, which would hold on to this whole version of the body.
    if (isResumed && token.value.length > 12) token.value = structuredClone(token.value);
    tokens.push(token);
    if (token.start >= limit && isSymbol(token, ';')) break;
  }
  last = { body, tokens };
  return parseTokens(body, tokens, known);
}

/** The lexer never looks past a semicolon, so nothing that follows one can change the tokens before it. */
function throughLastSemicolon(tokens: Token[], before: number): Token[] {
  let index = indexAt(tokens, before - 1);
  while (index >= 0 && !isSymbol(tokens[index], ';')) index--;
  return tokens.slice(0, index + 1);
}
