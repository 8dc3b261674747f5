import { isSymbol, isWord, nesting, tokenFrom, type Span, type Token } from './lexer';
import { Lines } from './lines';

export interface ScriptStatement extends Span {
  /** `meta` is a psql backslash command, which no server understands. */
  kind: 'sql' | 'meta';
  /** From the first token through the semicolon, if any. A meta-command amid SQL is blanked out, and listed before it. */
  text: string;
  /** Up to six leading words, folded, such as `['commit', 'and', 'chain']`. For a meta-command, its bare name. */
  words: string[];
  /** The rows after `COPY ... FROM stdin` or `\copy ... from stdin`, without the closing `\.`. */
  copyData?: Span;
}

const LEADING_WORDS = 6;
/** Meta-commands that end a statement as a semicolon does. */
const SENDING = new Set(['g', 'gx', 'gset', 'gexec', 'gdesc', 'crosstabview', 'watch']);

/** Splits a script where psql would. Accepts any text. */
export function splitScript(text: string): ScriptStatement[] {
  return [...scriptStatements(text)];
}

/** `splitScript`, one at a time, for a dump with millions of statements. `from` is where one starts. */
export function* scriptStatements(text: string, from = 0): Generator<ScriptStatement> {
  let open: OpenStatement | undefined;
  /** Rows start on the line after their COPY, so more statements may stand between the two. */
  let rows: Span | undefined;
  const withRows = (statement: ScriptStatement): ScriptStatement => {
    const start = rows?.end ?? nextLine(text, statement.end);
    const terminator = /^\\\.[ \t]*$/gm;
    terminator.lastIndex = start;
    const end = terminator.exec(text)?.index ?? text.length;
    rows = { start: rows?.start ?? start, end: nextLine(text, end) };
    return { ...statement, copyData: { start, end } };
  };
  const finish = (statement: OpenStatement): ScriptStatement =>
    statement.readsRows ? withRows(statement.close(text)) : statement.close(text);

  for (let offset = from, token; (token = tokenFrom(text, offset));) {
    offset = token.end;
    if (rows && token.start >= rows.start) {
      offset = rows.end;
      rows = undefined;
    } else if (isSymbol(token, '\\')) {
      const command = metaCommand(text, token.start);
      if (open && SENDING.has(command.words[0] ?? '')) {
        yield finish(open);
        open = undefined;
      }
      open?.metaCommands.push(command);
      yield /^\\copy\s.*\bfrom\s+stdin\b/i.test(command.text) ? withRows(command) : command;
      offset = command.end + (text.startsWith('\\\\', command.end) ? 2 : 0);
    } else if ((token.kind !== 'comment' || token.unterminated) && (open || !isSymbol(token, ';'))) {
      open ??= new OpenStatement(token);
      if (open.add(token) === 'ended') {
        yield finish(open);
        open = undefined;
      }
    }
  }
  if (open) yield finish(open);
}

/** The statement that a cursor means: the one around it, else the one that ends on its line, else the next, else the last. */
export function statementAt(text: string, offset: number): ScriptStatement | undefined {
  const statements = splitScript(text).filter((statement) => statement.kind === 'sql');
  const before = statements.findLast((statement) => statement.start <= offset);
  if (before) {
    const lines = Lines.ofFile(text);
    if (lines.lineAt(offset) <= lines.lineAt(before.copyData?.end ?? before.end)) return before;
  }
  return statements.find((statement) => statement.start > offset) ?? before;
}

class OpenStatement {
  readonly metaCommands: Span[] = [];
  readsRows = false;
  private readonly words: string[] = [];
  private tokenCount = 0;
  private last: Token;
  private parentheses = 0;
  /** Counts BEGIN ATOMIC and the CASEs inside it, which END closes alike. */
  private atomicDepth = 0;

  constructor(private readonly first: Token) {
    this.last = first;
  }

  add(token: Token): 'open' | 'ended' {
    const previous = this.last;
    this.last = token;
    if (token.kind === 'word' && this.words.length === this.tokenCount && this.tokenCount < LEADING_WORDS) {
      this.words.push(token.value);
    }
    this.tokenCount++;
    this.parentheses = Math.max(0, this.parentheses + nesting(token));

    if (token.kind === 'word' && this.parentheses === 0) this.addWord(token, previous);
    // Only a rule has semicolons in parentheses. Elsewhere one is missing, and must not swallow the rest of the file.
    const nested = this.atomicDepth > 0 || (this.parentheses > 0 && createdKind(this.words) === 'rule');
    return isSymbol(token, ';') && !nested ? 'ended' : 'open';
  }

  close(script: string): ScriptStatement {
    const { start } = this.first;
    const { end } = this.last;
    let text = '';
    for (const command of this.metaCommands.filter((each) => each.end <= end)) {
      text += script.slice(start + text.length, command.start) + ' '.repeat(command.end - command.start);
    }
    return { kind: 'sql', start, end, text: text + script.slice(start + text.length, end), words: this.words };
  }

  private addWord(word: Token, previous: Token): void {
    if (this.atomicDepth > 0) {
      const isColumnName = isSymbol(previous, '.') || isWord(previous, 'as');
      if (word.value === 'case' && !isColumnName) this.atomicDepth++;
      if (word.value === 'end' && !isColumnName) this.atomicDepth--;
    } else if (word.value === 'atomic' && isWord(previous, 'begin')) {
      if (['function', 'procedure'].includes(createdKind(this.words) ?? '')) this.atomicDepth = 1;
    } else if (word.value === 'stdin' && isWord(previous, 'from') && this.words[0] === 'copy') {
      this.readsRows = true;
    }
  }
}

/** The word after `CREATE [OR REPLACE]`. */
export function createdKind(words: string[]): string | undefined {
  if (words[0] !== 'create') return undefined;
  return words[1] === 'or' && words[2] === 'replace' ? words[3] : words[1];
}

/** Runs to the end of its line or to the next backslash outside quotes. A few commands take the whole line. */
function metaCommand(script: string, start: number): ScriptStatement {
  const name = /\\([^\s\\]*)/y;
  name.lastIndex = start;
  const word = name.exec(script)?.[1] ?? '';
  const takesLine = /^(?:copy|!.*|[es][fv]\+?|h|help)$/i.test(word);
  let end = name.lastIndex;
  for (let quote = ''; end < script.length && script[end] !== '\n' && script[end] !== '\r'; end++) {
    const character = script.charAt(end);
    if (character === '\\' && !quote && !takesLine) break;
    if (character === '\\' && quote === "'" && /['\\]/.test(script.charAt(end + 1))) end++;
    else if (character === quote) quote = '';
    else if (!quote && '\'"`'.includes(character)) quote = character;
  }
  return { kind: 'meta', start, end, text: script.slice(start, end), words: [word] };
}

function nextLine(text: string, offset: number): number {
  const lineEnd = /\r\n?|\n/g;
  lineEnd.lastIndex = offset;
  return lineEnd.test(text) ? lineEnd.lastIndex : text.length;
}
