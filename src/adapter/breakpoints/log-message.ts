import { isSymbol, tokenFrom } from '../../language/lexer';
import { refusals } from './refusals';

/**
 * Splits `total is {total}` into text, an SQL expression, text, and so on, ending with text. In the text, `{{` and `}}`
 * are single braces. Throws a `UserError` for an expression that is empty or not closed.
 */
export function parseLogMessage(message: string): string[] {
  const parts: string[] = [];
  let text = '';
  for (let offset = 0; offset < message.length;) {
    const character = message.charAt(offset);
    const isDoubled = '{}'.includes(character) && message[offset + 1] === character;
    if (character === '{' && !isDoubled) {
      const close = closingBrace(message, offset);
      parts.push(text, message.slice(offset + 1, close));
      text = '';
      offset = close + 1;
    } else {
      text += character;
      offset += isDoubled ? 2 : 1;
    }
  }
  return [...parts, text];
}

/** SQL has no braces of its own, so the first one outside a string, quoted name or comment closes the expression. */
function closingBrace(message: string, open: number): number {
  let token = tokenFrom(message, open + 1);
  if (isSymbol(token, '}')) throw refusals.emptyBraces();
  while (token && !isSymbol(token, '{', '}')) token = tokenFrom(message, token.end);
  if (token?.value !== '}') throw refusals.unclosedBrace(open + 1);
  return token.start;
}
