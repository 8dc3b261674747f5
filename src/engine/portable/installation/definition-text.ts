/** The text that `pg_get_functiondef` gives: a head, then the body between dollar quotes that it does not contain. */
import { isSymbol, tokenize } from '../../../language/lexer';

interface Defined {
  definition: string | null;
}

/** Undefined where the body is no string, as with BEGIN ATOMIC. */
export function splitDefinition({ definition }: Defined): { head: string; body: string } | undefined {
  const tag = /\$(?:function|procedure)x*\$(?=\n$)/.exec(definition ?? '');
  if (!tag) return undefined;
  const opening = tag.input.lastIndexOf(`AS ${tag[0]}`, tag.index - 'AS '.length - 1) + 'AS '.length;
  return { head: tag.input.slice(0, opening), body: tag.input.slice(opening + tag[0].length, tag.index) };
}

export function headOf(routine: Defined): string {
  return splitDefinition(routine)?.head ?? '';
}

/** The head from its first parenthesis on, which a copy shares with its original. */
export function headAfterName(routine: Defined): string {
  return fromParenthesis(headOf(routine));
}

export function fromParenthesis(text: string): string {
  return text.slice(tokenize(text).find((token) => isSymbol(token, '('))?.start);
}

/** Chooses the tag as `pg_get_functiondef` does. */
export function dollarQuote(text: string, word = 'q'): string {
  let opening = `$${word}`;
  while (text.includes(opening)) opening += 'x';
  return `${opening}$${text}${opening}$`;
}
