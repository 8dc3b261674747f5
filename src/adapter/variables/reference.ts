import { isName, isSymbol, tokenize, type Token } from '../../language/lexer';
import { StringLiteral } from '../../language/string-literal';

/** A variable and the fields and subscripts after it, such as `NEW.items[i].price`. */
export interface Reference {
  steps: Step[];
}

/** `before` is the text that leads up to the step, for messages. */
export type Step = { before: string } & (
  { kind: 'name'; name: string; written: string } | { kind: 'subscript'; subscript: number | string | Reference }
);

const MAX_LENGTH = 2000;

/** Undefined for any other expression. */
export function parseReference(text: string): Reference | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  const tokens = tokenize(text).filter(({ kind }) => kind !== 'comment');
  if (isSymbol(tokens.at(-1), ';')) tokens.pop();
  if (tokens.some((token) => token.unterminated)) return undefined;
  let position = 0;

  const take = (symbol: string) => isSymbol(tokens[position], symbol) && ++position > 0;
  const nameStep = (token: Token, before: string): Step => {
    return { kind: 'name', name: token.value, written: text.slice(token.start, token.end), before };
  };

  function reference(): Reference | undefined {
    const start = tokens[position]?.start;
    const steps = head();
    while (steps) {
      const before = text.slice(start, tokens[position - 1]?.end);
      if (take('.')) {
        const field = tokens[position++];
        if (!isName(field)) return undefined;
        steps.push(nameStep(field, before));
      } else if (take('[')) {
        const inside = subscript();
        if (inside === undefined || !take(']')) return undefined;
        steps.push({ kind: 'subscript', subscript: inside, before });
      } else return { steps };
    }
    return undefined;
  }

  function head(): Step[] | undefined {
    if (take('(')) {
      const inner = reference();
      return take(')') ? inner?.steps : undefined;
    }
    const token = tokens[position++];
    return token && (token.kind === 'parameter' || isName(token)) ? [nameStep(token, '')] : undefined;
  }

  function subscript(): number | string | Reference | undefined {
    const sign = take('-') ? -1 : 1;
    const token = tokens[position];
    if (token?.kind === 'number') {
      position++;
      return sign * Number(text.slice(token.start, token.end));
    }
    if (sign < 0) return undefined;
    if (token?.kind !== 'string') return reference();
    position++;
    return new StringLiteral(text, token).text;
  }

  const whole = reference();
  return position === tokens.length ? whole : undefined;
}
