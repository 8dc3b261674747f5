import { isName, isSymbol, type Span, type Token } from '../lexer';
import type { Name, Problem, Reference } from '../syntax';

const UNTERMINATED: Partial<Record<Token['kind'], string>> = {
  string: 'This string is never closed.',
  quotedName: 'This quoted name is never closed.',
  comment: 'This comment is never closed.',
};

/** After a dot that ends a line, these go on with the code, and are not the name of a field. */
const RESUMING_WORDS = (
  'assert begin call case close commit continue declare delete else elseif elsif exception execute exit fetch for ' +
  'foreach get if insert loop null open perform raise return rollback select then update when while'
).split(' ');

function isOneOf(token: Token | undefined, texts: string[]): boolean {
  return (token?.kind === 'word' || token?.kind === 'symbol') && texts.includes(token.value);
}

/** A position in a body's tokens, and the problems found so far. Keywords and symbols are both named by their text. */
export class Reader {
  readonly problems: Problem[] = [];
  index = 0;
  /** The index at which the latest statement started. A dot before it is no concern of that statement. */
  statementIndex = 0;
  /** Problems before this offset are echoes of one that is already reported. */
  private quietUntil = 0;

  constructor(
    readonly text: string,
    readonly tokens: Token[],
    readonly halfTyped: boolean,
  ) {}

  get atEnd(): boolean {
    return this.index >= this.tokens.length;
  }

  /** The next token, or the end of the text. */
  get here(): Span {
    const { start, end } = this.peek() ?? { start: this.text.length, end: this.text.length };
    return { start, end };
  }

  peek(ahead = 0): Token | undefined {
    return this.tokens[this.index + ahead];
  }

  at(...texts: string[]): boolean {
    return isOneOf(this.peek(), texts);
  }

  sees(ahead: number, ...texts: string[]): boolean {
    return isOneOf(this.peek(ahead), texts);
  }

  /** Whether the next token is the first on its line. */
  get atLineStart(): boolean {
    return /[\r\n]/.test(this.text.slice(this.peek(-1)?.end ?? 0, this.here.start));
  }

  /** Whether the last token is the dot of a half-typed `rec.`, whose field is still to come. */
  get afterLoneDot(): boolean {
    const dot = this.peek(-1);
    if (!this.halfTyped || !isSymbol(dot, '.') || this.index === this.statementIndex) return false;
    if (dot?.end === this.here.start) return false;
    return this.at('end') || (this.at(...RESUMING_WORDS, '<<') && this.atLineStart);
  }

  skip(count = 1): void {
    this.index = Math.min(this.index + count, this.tokens.length);
  }

  take(...texts: string[]): Token | undefined {
    return this.at(...texts) ? this.tokens[this.index++] : undefined;
  }

  expect(...texts: string[]): Token | undefined {
    const token = this.take(...texts);
    if (!token) this.expected(texts.map((text) => (/\w/.test(text) ? text.toUpperCase() : `"${text}"`)).join(' or '));
    return token;
  }

  name(what: string): Name {
    const token = this.peek();
    // END is never a name, and taking it for one would unbalance all that follows.
    if (!isName(token) || this.at('end') || this.afterLoneDot) {
      this.expected(what);
      return { ...this.spanFrom(this.here.start), value: '' };
    }
    this.skip();
    return { start: token.start, end: token.end, value: token.value };
  }

  reference(what = 'a variable'): Reference {
    const first = this.peek();
    const { start } = this.here;
    if (first?.kind === 'parameter') this.skip();
    const path = [first?.kind === 'parameter' ? first.value : this.name(what).value];
    while (this.take('.')) path.push(this.name('a field').value);
    return { start, end: this.spanFrom(start).end, path };
  }

  commaSeparated<T>(item: () => T): T[] {
    const items = [item()];
    while (this.take(',')) items.push(item());
    return items;
  }

  /** From an offset through the last token taken. Empty if none was taken since. */
  spanFrom(start: number): Span {
    return { start, end: Math.max(start, this.peek(-1)?.end ?? 0) };
  }

  expected(what: string): void {
    const token = this.peek();
    if (token?.unterminated) return;
    if (this.afterLoneDot) {
      this.report('Expected a name after this dot.', this.peek(-1));
      this.quietUntil = Math.max(this.quietUntil, this.here.start + 1);
      return;
    }
    const found = token
      ? `"${this.text.slice(token.start, Math.min(token.end, token.start + 40))}"`
      : 'the end of the body';
    this.report(`Expected ${what}, but found ${found}.`);
  }

  report(message: string, { start, end }: Span = this.here): void {
    const isAfterUnterminated = start === this.text.length && this.tokens.at(-1)?.unterminated;
    if (start < this.quietUntil || isAfterUnterminated) return;
    this.problems.push({ start, end, message });
    this.quietUntil = start + 1;
  }

  /** Reports a problem past which nothing can be understood. */
  giveUp(message: string): void {
    this.quietUntil = 0;
    this.report(message);
    this.quietUntil = Infinity;
    this.index = this.tokens.length;
  }

  finish(): Problem[] {
    const last = this.tokens.at(-1);
    const message = last?.unterminated && UNTERMINATED[last.kind];
    if (message) this.problems.push({ start: last.start, end: last.end, message });
    return this.problems.sort((a, b) => a.start - b.start);
  }
}
