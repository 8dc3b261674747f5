import { findDefinitions, searchPathAfter, type Definition } from './definitions';
import { tokenize, type Span, type Token } from './lexer';
import { countUpTo, Lines } from './lines';
import { parseBody } from './parser';
import { createdKind, scriptStatements, type ScriptStatement } from './script';
import type { ParsedBody } from './syntax';
import { sharedEnds } from './text-difference';

export interface DocumentStatement extends Span {
  /** Its offsets count from `start`. */
  analysis: StatementAnalysis;
  /** What an earlier statement of the document set `search_path` to. */
  searchPath?: string[];
  copyData?: Span;
}

/** One version of a script. It takes over the analysis of each statement whose text is the same in `previous`. */
export class SqlDocument {
  /** In order of their start, with psql's meta-commands. */
  readonly statements: DocumentStatement[];
  private readonly starts: number[];
  private knownLines?: Lines;

  constructor(
    readonly text: string,
    previous?: SqlDocument,
  ) {
    this.statements = split(text, previous);
    let searchPath: string[] | undefined;
    for (const statement of this.statements) {
      statement.searchPath = searchPath;
      if (statement.analysis.kind === 'sql') searchPath = searchPathAfter(statement.analysis, searchPath);
    }
    this.starts = this.statements.map(({ start }) => start);
  }

  get lines(): Lines {
    return (this.knownLines ??= Lines.ofFile(this.text));
  }

  /** The SQL statement around the offset. One with no semicolon yet reaches to the next; between two there is none. */
  statementAt(offset: number): DocumentStatement | undefined {
    for (let index = countUpTo(this.starts, offset) - 1, statement; (statement = this.statements[index]); index--) {
      const { kind, text } = statement.analysis;
      if (kind === 'meta' && offset <= statement.end) return undefined;
      if (kind === 'meta') continue;
      if (offset < statement.end) return statement;
      const isLast = this.statements[index + 1] === undefined;
      const isOpen = !text.endsWith(';') || statement.analysis.tokens.at(-1)?.unterminated;
      return isOpen && (isLast || offset === statement.end) ? statement : undefined;
    }
    return undefined;
  }
}

/** Reads from the last statement before the edit to the first one after it that starts where it did. */
function split(text: string, previous: SqlDocument | undefined): DocumentStatement[] {
  const old = previous?.statements ?? [];
  const { head, tail } = sharedEnds(previous?.text ?? '', text);
  const shift = text.length - (previous?.text.length ?? 0);
  const fresh = freshStarts(old);
  const first = fresh.findLast((statement) => statement.end < head);
  const from = first?.start ?? 0;
  const starts = fresh.map(({ start }) => start + shift);

  const read: ScriptStatement[] = [];
  let resumeAt = Infinity;
  let rowsEnd = -1;
  for (const statement of scriptStatements(text, from)) {
    const { kind, start, copyData } = statement;
    const isPastEdit = kind === 'sql' && start >= text.length - tail && start > rowsEnd;
    if (isPastEdit && starts[countUpTo(starts, start) - 1] === start) {
      resumeAt = start;
      break;
    }
    rowsEnd = copyData?.end ?? rowsEnd;
    read.push(statement);
  }

  const replaced = old.filter(({ start }) => start >= from && start + shift < resumeAt);
  const analyses = new Map(replaced.map(({ analysis }) => [analysis.text, analysis]));
  const edited = read
    .filter(({ start }) => start < resumeAt)
    .sort((a, b) => a.start - b.start)
    .map((each) => placed(each, analyses.get(each.text) ?? new StatementAnalysis(each), 0));
  return old
    .filter(({ start }) => start < from)
    .map((each) => placed(each, each.analysis, 0))
    .concat(
      edited,
      old.filter(({ start }) => start + shift >= resumeAt).map((each) => placed(each, each.analysis, shift)),
    );
}

/** The statements from which a split can start: those that no COPY before them still has rows to come after. */
function freshStarts(statements: DocumentStatement[]): DocumentStatement[] {
  let rowsEnd = -1;
  return statements.filter(({ analysis, start, copyData }) => {
    const isFresh = analysis.kind === 'sql' && start > rowsEnd;
    rowsEnd = Math.max(rowsEnd, copyData?.end ?? -1);
    return isFresh;
  });
}

function placed(place: Span & { copyData?: Span }, analysis: StatementAnalysis, shift: number): DocumentStatement {
  const copyData = place.copyData && { start: place.copyData.start + shift, end: place.copyData.end + shift };
  return { start: place.start + shift, end: place.end + shift, analysis, searchPath: undefined, copyData };
}

/** What one statement's text means, worked out on demand. It outlives edits elsewhere, so it can key a WeakMap. */
export class StatementAnalysis {
  readonly kind: ScriptStatement['kind'];
  readonly text: string;
  readonly words: string[];
  private knownTokens?: Token[];
  private definitions?: Definition[];
  private knownBody?: ParsedBody;

  constructor({ kind, text, words }: Pick<ScriptStatement, 'kind' | 'text' | 'words'>) {
    this.kind = kind;
    // A slice would keep the whole of the version that it was cut from in memory.
    this.text = structuredClone(text);
    this.words = structuredClone(words);
  }

  get tokens(): Token[] {
    return (this.knownTokens ??= tokenize(this.text));
  }

  /** Its `searchPath` is not set: that depends on other statements, and is in `DocumentStatement`. */
  get definition(): Definition | undefined {
    const defines = this.words[0] === 'do' || ['function', 'procedure'].includes(createdKind(this.words) ?? '');
    return defines ? (this.definitions ??= findDefinitions(this.text))[0] : undefined;
  }

  get hasPlpgsql(): boolean {
    const { body, language } = this.definition ?? {};
    if (!body) return false;
    // LANGUAGE often comes after the body, and so is typed last.
    return language ? language === 'plpgsql' : /^\s*(?:<<|(?:declare|begin)\b)/i.test(body.text);
  }

  /** The tree of a PL/pgSQL body. `definition.body` converts between its offsets and the statement's. */
  get body(): ParsedBody | undefined {
    const body = this.definition?.body;
    return body && this.hasPlpgsql ? (this.knownBody ??= parseBody(body.text)) : undefined;
  }
}
