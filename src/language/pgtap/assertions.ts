/** Where pgTAP's assertions stand in a text, and which of them a result came from. */
import { isName, isSymbol, isWord, nesting, tokenize, type Span, type Token } from '../lexer';
import { StringLiteral } from '../string-literal';

export interface Assertion {
  offset: number;
  /** Its description, or else the start of the call. */
  label: string;
  /** What a result's description must hold to be this one's. Empty where that cannot be told. */
  phrases: string[];
}

const MAX_LABEL = 80;
const OBJECTS =
  'cast|check|column|composite|domain|enum|extension|fk|foreign_table|function|group|index|inherited_tables|' +
  'language|leftop|materialized_view|opclass|operator|pk|relation|rightop|role|rule|schema|sequence|table|' +
  'tablespace|trigger|type|unique|user|view';
const TRAITS =
  'aggregate|ancestor_of|clustered|definer|descendent_of|empty|indexed|member_of|normal_function|partition_of|' +
  'partitioned|procedure|strict|superuser|window';
const ASSERTION_NAME = new RegExp(
  `^(?:${[
    'ok|is|isnt|pass|fail|skip|can|check_test|i?matches|doesnt_i?match|(?:un)?i?alike',
    '(?:cmp|fk|isa|lives|performs|throws)_ok|performs_within|throws_i?(?:like|matching)',
    '(?:bag|set|results|row)_(?:eq|ne|has|hasnt)',
    `has(?:nt)?_(?:${OBJECTS})|is(?:nt)?_(?:${TRAITS})`,
    '(?:col|index|rule|language)_(?:is|isnt|has|hasnt|not)_\\w+|enum_has_labels|function_returns',
    '\\w+_(?:are|is|isnt)',
  ].join('|')})$`,
);

/** The outermost calls of assertions, in order. */
export function findAssertions(text: string, span?: Span): Assertion[] {
  const tokens = tokenize(text, span);
  const found: Assertion[] = [];
  for (let index = 0; index < tokens.length; index++) {
    const name = calledAt(tokens, index);
    if (name === undefined || !ASSERTION_NAME.test(name)) continue;
    const { args, close } = argumentsAt(tokens, index + 1);
    const offset = tokens[index]?.start ?? 0;
    const last = args.at(-1) ?? [];
    const strings = last.flatMap((token) => (token.kind === 'string' ? new StringLiteral(text, token).text : []));
    const isBuilt = isWord(last[0], 'format') || last.some((token) => isSymbol(token, '||'));
    const isPlain = last.length === 1 && strings.length === 1;
    const phrases = isPlain ? strings : isBuilt ? strings.flatMap((string) => string.split(/%[sIL]/)) : [];
    const call = text.slice(offset, Math.min(tokens[close]?.end ?? Infinity, span?.end ?? Infinity, offset + 500));
    // The last string may as well be a name or an expected value. A description is prose.
    const label =
      isPlain && args.length > leastArguments(name) && /\S\s+\S|\P{ASCII}/u.test(strings.join())
        ? strings.join()
        : call;
    found.push({ offset, label: shortened(label), phrases: phrases.map(firstLine).filter(Boolean) });
    index = close;
  }
  return found;
}

/** The name of the function that is called at a token. */
export function calledAt(tokens: Token[], index: number): string | undefined {
  const token = tokens[index];
  const isCall = isName(token) && isSymbol(tokens[index + 1], '(') && !isWord(tokens[index - 1], 'as', 'into');
  return isCall ? token.value : undefined;
}

/**
 * The assertion behind each description, where it can be told: by its words, and else by its turn between two that
 * are known. Branches and loops make the order alone unreliable.
 */
export function matchAssertions(descriptions: string[], assertions: Assertion[]): (Assertion | undefined)[] {
  const inTurn = descriptions.length === assertions.length;
  const indexes = descriptions.map((description, turn) => {
    const fitting = assertions.flatMap(({ phrases }, index) =>
      phrases.length > 0 && phrases.every((phrase) => description.includes(phrase)) ? index : [],
    );
    const exact = fitting.filter((index) => assertions[index]?.phrases.join('') === description);
    if (exact.length === 1) return exact[0];
    if (inTurn && fitting.includes(turn)) return turn;
    // A name or a value as the last argument turns up in other descriptions by chance.
    const telling = fitting.filter((index) => assertions[index]?.phrases.some((phrase) => phrase.includes(' ')));
    return exact.length === 0 && telling.length === 1 ? telling[0] : undefined;
  });
  for (let start = 0; start < indexes.length; start++) {
    if (indexes[start] !== undefined) continue;
    let end = start;
    while (end < indexes.length && indexes[end] === undefined) end++;
    const first = (indexes[start - 1] ?? -1) + 1;
    const between = (indexes[end] ?? assertions.length) - first;
    for (let turn = start; turn < end; turn++) {
      if (between === 1) indexes[turn] = first;
      else if (between === end - start) indexes[turn] = first + turn - start;
    }
    start = end;
  }
  return indexes.map((index) => (index === undefined ? undefined : assertions[index]));
}

function argumentsAt(tokens: Token[], open: number): { args: Token[][]; close: number } {
  const args: Token[][] = [[]];
  let close = open + 1;
  for (let depth = 1, token; (token = tokens[close]) && !isSymbol(token, ';'); close++) {
    if ((depth += nesting(token)) === 0) break;
    if (depth === 1 && isSymbol(token, ',')) args.push([]);
    else args.at(-1)?.push(token);
  }
  return { args, close };
}

/** How many arguments come before a description, at the least. */
function leastArguments(name: string): number {
  if (['pass', 'fail', 'skip'].includes(name)) return 0;
  return /^(?:is|isnt|\w*match\w*|\w*like|\w+_(?:eq|ne|has|hasnt))$/.test(name) ? 2 : 1;
}

function firstLine(text: string): string {
  return text.split(/[\r\n]/, 1).join('');
}

function shortened(text: string): string {
  const line = text.replace(/\s+/g, ' ').trim();
  return line.length > MAX_LABEL ? `${line.slice(0, MAX_LABEL)}…` : line;
}
