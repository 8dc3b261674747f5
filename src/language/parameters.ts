import { isName, isSymbol, isWord, nesting, type Span, type Token } from './lexer';

export type ParameterMode = 'in' | 'out' | 'inout' | 'variadic' | 'table';

export interface Parameter extends Span {
  name?: string;
  /** `table` is a column of RETURNS TABLE. */
  mode: ParameterMode;
  /** As written, without comments: `numeric(10, 2)`, `orders.id%TYPE`. */
  type: string;
  /** The expression as written. */
  default?: string;
}

/** Whether a caller passes it, which puts it in `pg_proc.proargtypes`. */
export function isInput({ mode }: Parameter): boolean {
  return mode !== 'out' && mode !== 'table';
}

/** Reads the list whose opening parenthesis is `tokens[open]`. `next` is the index after its closing one. */
export function parseParameters(
  text: string,
  tokens: Token[],
  open: number,
  defaultMode: 'in' | 'table',
): { parameters: Parameter[]; next: number } {
  const items: Token[][] = [[]];
  let next = open + 1;
  for (let depth = 1, token; (token = tokens[next++]);) {
    depth += nesting(token);
    if (depth === 0) break;
    if (depth === 1 && isSymbol(token, ',')) items.push([]);
    else items.at(-1)?.push(token);
  }
  return { parameters: items.flatMap((item) => parseParameter(text, item, defaultMode) ?? []), next };
}

function parseParameter(text: string, tokens: Token[], defaultMode: ParameterMode): Parameter | undefined {
  const [first, last] = [tokens[0], tokens.at(-1)];
  if (!first || !last) return undefined;
  const equals = tokens.findIndex((token) => isWord(token, 'default') || isSymbol(token, '='));
  const head = equals < 0 ? [...tokens] : tokens.slice(0, equals);
  const leadingMode = takeMode(head);
  const name = startsWithName(head) ? head.shift()?.value : undefined;
  const mode = leadingMode ?? takeMode(head) ?? defaultMode;
  const value = equals < 0 ? undefined : tokens[equals + 1];
  return {
    start: first.start,
    end: last.end,
    name,
    mode,
    type: joinTokens(text, head),
    default: value && text.slice(value.start, last.end),
  };
}

function takeMode(tokens: Token[]): ParameterMode | undefined {
  if (isWord(tokens[0], 'in') && isWord(tokens[1], 'out')) {
    tokens.splice(0, 2);
    return 'inout';
  }
  const mode = (['in', 'out', 'inout', 'variadic'] as const).find((word) => isWord(tokens[0], word));
  if (mode) tokens.shift();
  return mode;
}

const TYPES_OF_SEVERAL_WORDS =
  /^(?:double precision|(?:bit|character|n?char) varying|national char(?:acter)?|time(?:stamp)? with(?:out)?|interval (?:year|month|day|hour|minute|second))$/;

/** Tells `amount numeric` from `double precision` and `integer ARRAY`. */
function startsWithName([first, second]: Token[]): boolean {
  if (!isName(first) || !second || isWord(second, 'array') || isSymbol(second, '.', '(', '[', '%')) return false;
  return !(first.kind === 'word' && TYPES_OF_SEVERAL_WORDS.test(`${first.value} ${second.value}`));
}

/** The tokens as written, with one space for whatever stands between them. */
export function joinTokens(text: string, tokens: Token[]): string {
  const gapBefore = (token: Token, index: number): boolean => token.start > (tokens[index - 1]?.end ?? Infinity);
  return tokens
    .map((token, index) => (gapBefore(token, index) ? ' ' : '') + text.slice(token.start, token.end))
    .join('');
}
