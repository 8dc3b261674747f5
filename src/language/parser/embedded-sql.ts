import { isName, isSymbol, isWord, nesting, type Token } from '../lexer';
import type { DynamicQuery, Into, Sql } from '../syntax';
import type { Reader } from './reader';

/** Like `optionalSql`, but reports its absence. */
export function requiredSql(reader: Reader, what: string, ...until: string[]): Sql {
  const sql = optionalSql(reader, ...until);
  if (!sql) reader.expected(what);
  return sql ?? sqlFrom(reader, reader.index);
}

export function expression(reader: Reader, ...until: string[]): Sql {
  return requiredSql(reader, 'an expression', ...until);
}

/** Reads up to a semicolon, or to one of `until` outside parentheses, as the server does. Takes neither. */
export function optionalSql(reader: Reader, ...until: string[]): Sql | undefined {
  const first = reader.index;
  const scan = new Scan(reader);
  while (!scan.mustStop && !reader.at(';') && !(scan.isOutermost && reader.at(...until) && !isField(reader))) {
    scan.step();
  }
  scan.close();
  return reader.index > first ? sqlFrom(reader, first) : undefined;
}

/** A whole SQL statement, whose INTO clause, wherever it stands, belongs to PL/pgSQL. */
export function sqlStatement(reader: Reader): { sql: Sql; into?: Into } {
  const first = reader.index;
  const kindAt = reader.sees(1, 'or') ? 3 : 1;
  const mayHoldSemicolons = reader.at('create') && reader.sees(kindAt, 'rule', 'function', 'procedure');
  const mayHaveInto = !reader.at('import');
  const scan = new Scan(reader);
  let into: Into | undefined;
  while (!scan.mustStop && !(reader.at(';') && !(mayHoldSemicolons && scan.isNested))) {
    if (mayHaveInto && reader.at('into') && !reader.sees(-1, 'insert', 'merge') && !isField(reader)) {
      if (into) reader.report('INTO is given more than once.');
      into = intoClause(reader);
    } else {
      if (mayHoldSemicolons && reader.at('begin') && reader.sees(1, 'atomic')) scan.awaitEnd();
      scan.step();
    }
  }
  scan.close();
  return { sql: sqlFrom(reader, first), into };
}

export function intoClause(reader: Reader): Into {
  const { start } = reader.here;
  reader.expect('into');
  const strict = reader.take('strict') !== undefined;
  const targets = reader.commaSeparated(() => reader.reference());
  return { ...reader.spanFrom(start), strict, targets };
}

/** What follows EXECUTE. */
export function dynamicQuery(reader: Reader, ...until: string[]): DynamicQuery {
  const command = expression(reader, 'using', ...until);
  return { command, using: usingClause(reader, ...until) };
}

export function usingClause(reader: Reader, ...until: string[]): Sql[] {
  return reader.take('using') ? reader.commaSeparated(() => expression(reader, ',', ...until)) : [];
}

export function cursorArguments(reader: Reader): Sql[] {
  if (!reader.take('(')) return [];
  const values = reader.commaSeparated(() => expression(reader, ',', ')'));
  reader.expect(')');
  return values;
}

function sqlFrom(reader: Reader, firstToken: number): Sql {
  const start = reader.tokens[firstToken]?.start ?? reader.text.length;
  return { start, end: reader.spanFrom(start).end, firstToken, endToken: reader.index };
}

/** In `r.end` the keyword is only a field's name. After a half-typed `r.` and a space it is the keyword. */
function isField(reader: Reader): boolean {
  const previous = reader.peek(-1);
  return isSymbol(previous, '.') && previous?.end === reader.here.start;
}

/** Walks over SQL, noticing where it must have ended although its terminator is not typed yet. */
class Scan {
  private readonly first: number;
  private readonly brackets: Token[] = [];
  private endsAwaited = 0;

  constructor(private readonly reader: Reader) {
    this.first = reader.index;
  }

  get isOutermost(): boolean {
    return this.brackets.length === 0;
  }

  get isNested(): boolean {
    return !this.isOutermost || this.endsAwaited > 0;
  }

  get mustStop(): boolean {
    const { reader } = this;
    if (reader.atEnd || (reader.afterLoneDot && this.endsAwaited === 0)) return true;
    if (!reader.halfTyped || this.endsAwaited > 0 || this.atColumnName) return false;
    if (reader.at('end') && reader.sees(1, 'if', 'case')) return true;
    if (reader.at('end', 'else', 'elsif', 'elseif')) return reader.atLineStart;
    const startsAssignment = isName(reader.peek()) && reader.sees(1, ':=');
    return startsAssignment && this.isOutermost && reader.index > this.first && reader.atLineStart;
  }

  awaitEnd(): void {
    this.endsAwaited++;
  }

  step(): void {
    const token = this.reader.peek();
    if (!token) return;
    if (nesting(token) > 0) this.brackets.push(token);
    if (nesting(token) < 0 && !this.brackets.pop()) this.reader.report(`This "${token.value}" closes nothing.`);
    if (isWord(token, 'case') && !this.atColumnName) this.endsAwaited++;
    if (isWord(token, 'end') && !this.atColumnName && this.endsAwaited > 0) this.endsAwaited--;
    this.reader.skip();
  }

  close(): void {
    const open = this.brackets.at(-1);
    if (open && !this.reader.peek(-1)?.unterminated) this.reader.report(`This "${open.value}" is never closed.`, open);
  }

  private get atColumnName(): boolean {
    return isField(this.reader) || this.reader.sees(-1, 'as');
  }
}
