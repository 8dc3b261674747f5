/** Half-open, in UTF-16 code units. */
export interface Span {
  start: number;
  end: number;
}

export type TokenKind = 'word' | 'quotedName' | 'string' | 'number' | 'parameter' | 'symbol' | 'comment';

export interface Token extends Span {
  kind: TokenKind;
  /** A word folded to lower case, a quoted name without its quotes, and anything else as it is written. */
  value: string;
  /** A string, quoted name or comment that the text ends inside. */
  unterminated?: true;
}

/** Splits SQL or PL/pgSQL as the server does, leaving out comments. Accepts any text. */
export function tokenize(text: string, { start, end }: Span = { start: 0, end: text.length }): Token[] {
  const tokens: Token[] = [];
  for (let token = tokenFrom(text, start); token && token.start < end; token = tokenFrom(text, token.end)) {
    if (token.kind !== 'comment' || token.unterminated) tokens.push(token);
  }
  return tokens;
}

const SPACE = /[ \t\n\r\f\v\uFEFF]*/y;
const WORD = /[A-Za-z_\u0080-\uFFFF][\w$\u0080-\uFFFF]*/y;
const NUMBER = /0[xob][\da-f_]+|(?:\d[\d_]*(?:\.(?!\.)[\d_]*)?|\.\d[\d_]*)(?:e[-+]?\d+)?/iy;
const PARAMETER = /\$\d+/y;
const DOLLAR_TAG = /\$(?:[A-Za-z_\u0080-\uFFFF][\w\u0080-\uFFFF]*)?\$/y;
const OPENING_QUOTE = /(?:[ebxn]|u&)?'|(?:u&)?"/iy;
const LINE_COMMENT = /--[^\r\n]*/y;
const PAIRED_PUNCTUATION = /::|:=|\.\./y;
const OPERATOR = /(?:[~!@#^&|`?+*%<>=]|-(?!-)|\/(?!\*)){1,63}/y;

/** The first token or comment at or after `offset`. */
export function tokenFrom(text: string, offset: number): Token | undefined {
  const start = offset + match(SPACE, text, offset).length;
  if (start >= text.length) return undefined;
  const first = text.charAt(start);
  if ('(),;'.includes(first)) return tokenOf('symbol', text, start, start + 1);

  const word = match(WORD, text, start);
  // Only one letter can be the prefix of a quote, as in E'' and U&"".
  if (word.length === 1 || first === "'" || first === '"') {
    const quote = match(OPENING_QUOTE, text, start);
    if (quote.endsWith('"')) return quotedName(text, start, quote);
    if (quote) return tokenOf('string', text, start, stringPieces(text, start + quote.length, /^e/i.test(quote)).end);
  }
  if (word) return { kind: 'word', start, end: start + word.length, value: fold(word) };

  const whole = (kind: TokenKind, value: string): Token => ({ kind, start, end: start + value.length, value });
  let found: string;
  if ((found = match(NUMBER, text, start))) return whole('number', found);
  if ((found = match(LINE_COMMENT, text, start))) return whole('comment', found);
  if (text.startsWith('/*', start)) return tokenOf('comment', text, start, blockCommentEnd(text, start));
  if ((found = match(PARAMETER, text, start))) return whole('parameter', found);
  if ((found = match(DOLLAR_TAG, text, start))) {
    const close = text.indexOf(found, start + found.length);
    return tokenOf('string', text, start, close < 0 ? undefined : close + found.length);
  }
  if ((found = match(OPERATOR, text, start))) return whole('symbol', withoutTrailingSigns(found));
  return whole('symbol', match(PAIRED_PUNCTUATION, text, start) || first);
}

function tokenOf(kind: TokenKind, text: string, start: number, end: number | undefined): Token {
  const value = text.slice(start, end);
  return end === undefined ? { kind, start, end: text.length, value, unterminated: true } : { kind, start, end, value };
}

export function isWord(token: Token | undefined, ...words: string[]): boolean {
  return token?.kind === 'word' && words.includes(token.value);
}

export function isSymbol(token: Token | undefined, ...symbols: string[]): boolean {
  return token?.kind === 'symbol' && symbols.includes(token.value);
}

export function isName(token: Token | undefined): token is Token & { kind: 'word' | 'quotedName' } {
  return token?.kind === 'word' || token?.kind === 'quotedName';
}

/** By how much a token changes the depth of parentheses and brackets. */
export function nesting(token: Token): number {
  if (token.kind !== 'symbol') return 0;
  if (token.value === '(' || token.value === '[') return 1;
  return token.value === ')' || token.value === ']' ? -1 : 0;
}

/** The contents of a single-quoted string, which SQL lets continue in new quotes on a later line. */
export function stringPieces(text: string, from: number, escapes: boolean): { pieces: Span[]; end?: number } {
  const pieces: Span[] = [];
  for (let start = from; ;) {
    const close = closingQuote(text, start, "'", escapes);
    pieces.push({ start, end: close ?? text.length });
    if (close === undefined) return { pieces };
    const next = continuation(text, close + 1);
    if (next === undefined) return { pieces, end: close + 1 };
    start = next;
  }
}

function continuation(text: string, from: number): number | undefined {
  let offset = from + match(SPACE, text, from).length;
  while (text.startsWith('--', offset)) {
    offset += match(LINE_COMMENT, text, offset).length;
    offset += match(SPACE, text, offset).length;
  }
  return text[offset] === "'" && /[\r\n]/.test(text.slice(from, offset)) ? offset + 1 : undefined;
}

function closingQuote(text: string, from: number, quote: string, escapes: boolean): number | undefined {
  for (let offset = from; offset < text.length; offset++) {
    if (text[offset] === quote) {
      if (text[offset + 1] !== quote) return offset;
      offset++;
    } else if (escapes && text[offset] === '\\') offset++;
  }
  return undefined;
}

function quotedName(text: string, start: number, prefix: string): Token {
  const close = closingQuote(text, start + prefix.length, '"', false);
  let name = text.slice(start + prefix.length, close).replaceAll('""', '"');
  if (prefix !== '"') name = name.replace(/\\(?:\\|[\da-f]{4}|\+[\da-f]{6})/gi, unicodeEscape);
  const token: Token = { kind: 'quotedName', start, end: (close ?? text.length - 1) + 1, value: truncate(name) };
  return close === undefined ? { ...token, unterminated: true } : token;
}

/** Decodes one escape of a `U&` string or name. */
export function unicodeEscape(escape: string): string {
  if (escape === '\\\\') return '\\';
  const codePoint = parseInt(escape.replace(/^\\[+u]?/i, ''), 16);
  return codePoint <= 0x10ffff ? String.fromCodePoint(codePoint) : '\uFFFD';
}

function blockCommentEnd(text: string, start: number): number | undefined {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  let depth = 0;
  for (let mark = marks.exec(text); mark; mark = marks.exec(text)) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return undefined;
}

/** `=-` is two operators, but `@-` is one. */
function withoutTrailingSigns(operator: string): string {
  return /[~!@#^&|`?%]/.test(operator) ? operator : operator.replace(/(?<=.)[-+]+$/, '');
}

/** The server folds only ASCII letters. */
function fold(word: string): string {
  return truncate(/^[\w$]*$/.test(word) ? word.toLowerCase() : word.replace(/[A-Z]+/g, (run) => run.toLowerCase()));
}

const nameBytes = new Uint8Array(63);
const utf8 = new TextEncoder();

/** The server cuts a name to 63 bytes. */
function truncate(name: string): string {
  return name.length * 3 <= nameBytes.length ? name : name.slice(0, utf8.encodeInto(name, nameBytes).read);
}

function match(sticky: RegExp, text: string, offset: number): string {
  sticky.lastIndex = offset;
  return sticky.test(text) ? text.slice(offset, sticky.lastIndex) : '';
}
