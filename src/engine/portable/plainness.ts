/** Which statements only compute. They call nothing that could stop and take no time, so they need fewer gates. */
import { SQL_KEYWORDS } from '../../language/keywords';
import { isName, isSymbol, isWord, tokenize, type Span, type Token } from '../../language/lexer';
import { childrenOf, type Statement } from '../../language/syntax';

const COMPUTING_KINDS = new Set<Statement['kind']>([
  ...(['assign', 'null', 'exit', 'continue', 'return', 'returnNext', 'raise', 'assert', 'getDiagnostics'] as const),
  ...(['if', 'case', 'loop', 'while', 'forRange', 'foreach', 'block'] as const),
]);

/** What may stand before a parenthesis and is no function. */
const PLPGSQL_WORDS = new Set('if elsif elseif while return next assert reverse by'.split(' '));

export class Plainness {
  private readonly throughout = new Map<Statement, boolean>();

  constructor(
    private readonly body: string,
    private readonly isInert: (functionName: string) => boolean,
  ) {}

  /** Leaving out the statements inside it. */
  ofItself(statement: Statement): boolean {
    return COMPUTING_KINDS.has(statement.kind) && ownSpans(statement).every((span) => this.ofText(span));
  }

  /** A loop in which everything only computes, and nothing is declared but loop variables. */
  isTightLoop(statement: Statement): boolean {
    return 'keyword' in statement && this.isPlainThroughout(statement);
  }

  private isPlainThroughout(statement: Statement): boolean {
    let plain = this.throughout.get(statement);
    plain ??=
      statement.kind !== 'block' &&
      this.ofItself(statement) &&
      childrenOf(statement).every((child) => this.isPlainThroughout(child));
    this.throughout.set(statement, plain);
    return plain;
  }

  ofText(span: Span): boolean {
    const tokens = tokenize(this.body, span);
    return tokens.every((token, index) => {
      if (isWord(token, 'select', 'from', 'table')) return false;
      return !isName(token) || !isSymbol(tokens[index + 1], '(') || isSyntax(token) || this.isInert(token.value);
    });
  }
}

function isSyntax({ kind, value }: Token): boolean {
  return kind === 'word' && (SQL_KEYWORDS.has(value) || PLPGSQL_WORDS.has(value));
}

function ownSpans(statement: Statement): Span[] {
  if (statement.kind === 'block') {
    return statement.declarations.flatMap((each) => (each.kind === 'variable' && each.value ? each.value : []));
  }
  if ('branches' in statement)
    return statement.branches.map((arm): Span => arm.condition).concat(statement.subject ?? []);
  return [{ start: statement.start, end: childrenOf(statement)[0]?.start ?? statement.end }];
}
