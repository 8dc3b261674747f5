import { isName, isSymbol, isWord, nesting, type Token } from '../lexer';
import { joinTokens } from '../parameters';
import { StringLiteral } from '../string-literal';
import type { WrittenName } from './change';

/** Walks the tokens of a statement, or of one item of a list in it. What does not match is left unread. */
export class Cursor {
  private index = 0;

  constructor(
    readonly text: string,
    readonly tokens: Token[],
  ) {}

  peek(ahead = 0): Token | undefined {
    return this.tokens[this.index + ahead];
  }

  /** Reads these words, in this order, or nothing. */
  take(...words: string[]): boolean {
    const matches = words.every((word, ahead) => isWord(this.peek(ahead), word));
    if (matches) this.index += words.length;
    return matches;
  }

  takeAny(...words: string[]): string | undefined {
    return words.find((word) => this.take(word));
  }

  /** Reads through the first of these words outside parentheses. */
  skipPast(...words: string[]): boolean {
    this.until((token) => isWord(token, ...words));
    return this.takeAny(...words) !== undefined;
  }

  /** The parts of a dotted name. A placeholder such as `@extschema@` or `:"schema"` is left out. */
  path(): Token[] {
    if (isSymbol(this.peek(), '@') && isSymbol(this.peek(2), '@') && isSymbol(this.peek(3), '.')) this.index += 4;
    else if (isSymbol(this.peek(), ':') && isSymbol(this.peek(2), '.')) this.index += 3;
    const parts: Token[] = [];
    for (let token = this.peek(); isName(token); token = this.peek()) {
      parts.push(token);
      this.index++;
      if (!isSymbol(this.peek(), '.')) return parts;
      this.index++;
    }
    return [];
  }

  name(): WrittenName | undefined {
    return nameOf(this.path());
  }

  string(): string | undefined {
    const token = this.peek();
    if (token?.kind !== 'string') return undefined;
    this.index++;
    return new StringLiteral(this.text, token).text;
  }

  /** The items of the list in parentheses that comes next. */
  list(): Cursor[] | undefined {
    if (!isSymbol(this.peek(), '(')) return undefined;
    this.index++;
    const items = this.items();
    this.index++;
    return items;
  }

  /** What commas separate, up to one of these words, a closing parenthesis or the end. */
  items(...endWords: string[]): Cursor[] {
    const items: Cursor[] = [];
    for (; ; this.index++) {
      const tokens = this.until((token) => isSymbol(token, ',') || isWord(token, ...endWords));
      if (tokens.length > 0) items.push(new Cursor(this.text, tokens));
      if (!isSymbol(this.peek(), ',')) return items;
    }
  }

  /** The text up to one of these words. */
  textUntil(words: string[]): string {
    return joinTokens(
      this.text,
      this.until((token) => isWord(token, ...words)),
    );
  }

  private until(ends: (token: Token) => boolean): Token[] {
    const start = this.index;
    for (let depth = 0, token; (token = this.peek()); this.index++) {
      const isQualified = isSymbol(this.peek(-1), '.') && token.kind === 'word';
      if (depth === 0 && !isQualified && (ends(token) || isSymbol(token, ';', ')', ']'))) break;
      depth += nesting(token);
    }
    return this.tokens.slice(start, this.index);
  }
}

export function nameOf(path: Token[]): WrittenName | undefined {
  const last = path.at(-1);
  return last && { schema: path.at(-2)?.value, name: last.value, span: { start: last.start, end: last.end } };
}
