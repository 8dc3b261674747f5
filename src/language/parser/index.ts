import { isName, isSymbol, tokenize, type Token } from '../lexer';
import type { Block, Branch, CompilerOption, Conditional, Handler, Loop, Name, ParsedBody, Statement } from '../syntax';
import { atAssignment, command, condition, endStatement } from './commands';
import { declarations } from './declarations';
import { expression } from './embedded-sql';
import { loopHead } from './loop-head';
import { Reader } from './reader';

/** Blocks, loops, IFs and CASEs inside one another. Past it the parser reports a problem and reads no further. */
export const MAX_NESTING = 500;

/**
 * Parses the body of a PL/pgSQL routine in linear time. Accepts any text: what is wrong with it is in `problems`.
 *
 * With `halfTyped`, an END or ELSE that starts a line shows a semicolon to be missing before it. SQL lets those words
 * label a column, so turn it off to split a valid body exactly as the server does.
 */
export function parseBody(body: string, { halfTyped = true } = {}): ParsedBody {
  return new Parser(new Reader(body, tokenize(body), halfTyped)).parse();
}

/** Faultless statements by their first token. `next` is the index after one, and `horizon` is past all that it looked at. */
export type KnownStatements = WeakMap<Token, { statement: Statement; next: number; horizon: Token }>;

/** More tokens than any rule looks ahead. */
const LOOKAHEAD = 4;

/** Takes statements from `known`, and adds to it. Lists that share a token must share all the text before it. */
export function parseTokens(body: string, tokens: Token[], known: KnownStatements): ParsedBody {
  return new Parser(new Reader(body, tokens, true), known).parse();
}

const COMPILER_OPTIONS = new Map([
  ['option', ['dump']],
  ['print_strict_params', ['on', 'off']],
  ['variable_conflict', ['error', 'use_variable', 'use_column']],
]);

/** `handlers` is a block after its EXCEPTION. */
type Construct = 'block' | 'handlers' | 'loop' | 'if' | 'case';

/** The words that end one list of statements and start another, and the constructs that have them. */
const DIVIDERS = new Map<string, Construct[]>([
  ['elsif', ['if']],
  ['elseif', ['if']],
  ['else', ['if', 'case']],
  ['when', ['case', 'handlers']],
  ['exception', ['block']],
]);

/** Reads the statements that hold others. */
class Parser {
  /** Outermost first. */
  private readonly open: { construct: Construct; label?: string }[] = [];
  /** A divider that its own construct has no place for, such as a second ELSE, gets no second chance. */
  private refused = -1;

  constructor(
    private readonly reader: Reader,
    private readonly known?: KnownStatements,
  ) {}

  parse(): ParsedBody {
    const { reader } = this;
    const options: CompilerOption[] = [];
    while (reader.at('#')) options.push(this.compilerOption());
    const block = this.block(reader.here.start, this.label());
    reader.take(';');
    if (!reader.atEnd) reader.expected('nothing after the last END');
    return { tokens: reader.tokens, options, block, problems: reader.finish() };
  }

  private compilerOption(): CompilerOption {
    const { reader } = this;
    const { start } = reader.here;
    reader.skip();
    const name = reader.expect(...COMPILER_OPTIONS.keys())?.value ?? '';
    const values = COMPILER_OPTIONS.get(name);
    const value = (values && reader.expect(...values)?.value) ?? '';
    while (!value && !reader.atEnd && !reader.atLineStart && !reader.at('declare', 'begin')) reader.skip();
    return { ...reader.spanFrom(start), name, value };
  }

  private statements(): Statement[] {
    const { reader } = this;
    const list: Statement[] = [];
    while (!reader.atEnd && !reader.at('end')) {
      const first = reader.peek();
      const known = first && this.known?.get(first);
      if (known && reader.tokens[known.next + LOOKAHEAD] === known.horizon) {
        list.push(known.statement);
        reader.index = known.next;
        continue;
      }
      const owners = first?.kind === 'word' && !atAssignment(reader) ? DIVIDERS.get(first.value) : undefined;
      if (owners && reader.index !== this.refused && this.isInside(...owners)) break;
      const before = reader.index;
      if (!owners && !reader.at('then') && (isName(first) || first?.kind === 'parameter' || reader.at('<<'))) {
        const problemCount = reader.problems.length;
        const statement = this.statement();
        if (statement) list.push(statement);
        if (first && statement && reader.problems.length === problemCount) this.remember(first, statement);
      }
      if (reader.index === before) this.skipStray();
    }
    return list;
  }

  private remember(first: Token, statement: Statement): void {
    const { reader } = this;
    const horizon = reader.peek(LOOKAHEAD);
    if (horizon && isSymbol(reader.peek(-1), ';')) this.known?.set(first, { statement, next: reader.index, horizon });
  }

  private skipStray(): void {
    const { reader } = this;
    reader.expected('a statement');
    const isWholeMistake = reader.at(';', 'else', 'exception', 'then');
    reader.skip();
    if (isWholeMistake) return;
    while (!reader.atEnd && !reader.atLineStart && !reader.at('end') && !reader.take(';', 'then')) reader.skip();
  }

  private statement(): Statement | undefined {
    const { reader } = this;
    const { start } = reader.here;
    reader.statementIndex = reader.index;
    const label = this.label();
    const isBlock = reader.at('declare', 'begin');
    const isLoop = reader.at('loop', 'while', 'for', 'foreach');
    if (label && !isBlock && !isLoop) {
      reader.expected('a block or a loop after the label');
      return undefined;
    }
    if ((isBlock || isLoop || reader.at('if', 'case')) && this.open.length >= MAX_NESTING) {
      reader.giveUp(`Statements are nested more than ${MAX_NESTING} deep, which is more than pgstep reads.`);
      return undefined;
    }

    let statement: Statement;
    if (isBlock) statement = this.block(start, label);
    else if (isLoop) statement = this.loop(start, label);
    else if (reader.at('if', 'case')) statement = this.conditional();
    else statement = Object.assign(command(reader), { start, end: start });

    if (statement.kind === 'exit' || statement.kind === 'continue') this.checkJump(statement);
    endStatement(reader);
    statement.end = reader.spanFrom(start).end;
    return statement;
  }

  private label(): Name | undefined {
    if (!this.reader.take('<<')) return undefined;
    const label = this.reader.name('a label');
    this.reader.expect('>>');
    return label;
  }

  private block(start: number, label: Name | undefined): Block {
    const { reader } = this;
    const declared = declarations(reader);
    const keyword = reader.here;
    reader.expect('begin');
    const body = this.inside('block', label, () => this.statementsUntil('exception'));
    const handlers = reader.take('exception') ? this.inside('handlers', label, () => this.handlers()) : [];
    const endLabel = this.end('block', label);
    return {
      kind: 'block',
      ...reader.spanFrom(start),
      label,
      endLabel,
      keyword,
      declarations: declared,
      body,
      handlers,
    };
  }

  private handlers(): Handler[] {
    const { reader } = this;
    const handlers: Handler[] = [];
    do {
      const { start } = reader.here;
      const conditions = [];
      if (reader.expect('when')) {
        do conditions.push(condition(reader));
        while (reader.take('or'));
        reader.expect('then');
      }
      const body = this.statementsUntil('when');
      handlers.push({ ...reader.spanFrom(start), conditions, body });
    } while (reader.at('when'));
    return handlers;
  }

  private loop(start: number, label: Name | undefined): Loop {
    const { reader } = this;
    const keyword = reader.here;
    const head = loopHead(reader);
    if (!reader.expect('loop')) reader.take(';');
    const body = this.inside('loop', label, () => this.statementsUntil());
    const endLabel = this.end('loop', label);
    return { ...head, ...reader.spanFrom(start), label, endLabel, keyword, body };
  }

  private conditional(): Conditional {
    const { reader } = this;
    const { start } = reader.here;
    const kind = reader.at('if') ? 'if' : 'case';
    const arms = kind === 'if' ? ['elsif', 'elseif'] : ['when'];
    const subject = reader.take('case') && !reader.at('when') ? expression(reader, 'when') : undefined;
    const parts = this.inside(kind, undefined, () => {
      const branches: Branch[] = [];
      do {
        const armStart = reader.here.start;
        if (!reader.take('if')) reader.expect(...arms);
        const test = expression(reader, 'then');
        if (!reader.expect('then')) reader.take(';');
        const body = this.statementsUntil(...arms, 'else');
        branches.push({ ...reader.spanFrom(armStart), condition: test, body });
      } while (reader.at(...arms));
      return { branches, otherwise: reader.take('else') && this.statementsUntil() };
    });
    this.end(kind, undefined);
    return { kind, ...reader.spanFrom(start), subject, ...parts };
  }

  /** Stops at END, at one of `dividers`, or at a divider that shows this construct to lack its END. */
  private statementsUntil(...dividers: string[]): Statement[] {
    const { reader } = this;
    const list = this.statements();
    while (!reader.atEnd && !reader.at('end', ...dividers)) {
      const owners = DIVIDERS.get(reader.peek()?.value ?? '') ?? [];
      if (this.open.slice(0, -1).some(({ construct }) => owners.includes(construct))) break;
      this.refused = reader.index;
      for (const statement of this.statements()) list.push(statement);
    }
    return list;
  }

  /** Takes `END [IF | CASE | LOOP] [label]`, unless it is there to close something further out. */
  private end(construct: Exclude<Construct, 'handlers'>, label: Name | undefined): Name | undefined {
    const { reader } = this;
    const closes = (['if', 'case', 'loop'] as const).find((word) => reader.sees(1, word)) ?? 'block';
    if (!reader.at('end') || closes !== construct) {
      const wanted = construct === 'block' ? 'END' : `END ${construct.toUpperCase()}`;
      if (!reader.at('end')) reader.expected(wanted);
      else reader.report(`Expected ${wanted}, but found END${closes === 'block' ? '' : ` ${closes.toUpperCase()}`}.`);
      const isLast = reader.peek(2) === undefined;
      const closesOuter = closes === 'block' ? isLast || this.blockDepth > 1 : this.isInside(closes);
      if (!reader.at('end') || closesOuter) return undefined;
    }
    reader.skip(closes === 'block' ? 1 : 2);
    if (construct === 'if' || construct === 'case' || !isName(reader.peek()) || reader.at('end')) return undefined;
    // A word on a later line is more likely the next statement, after a forgotten semicolon.
    if (reader.atLineStart && reader.peek()?.value !== label?.value) return undefined;
    const endLabel = reader.name('a label');
    if (endLabel.value !== label?.value) {
      reader.report(label ? `This label differs from "${label.value}".` : `This ${construct} has no label.`, endLabel);
    }
    return endLabel;
  }

  private checkJump(jump: Extract<Statement, { kind: 'exit' | 'continue' }>): void {
    const { kind, label, start } = jump;
    if (!label) {
      if (this.isInside('loop')) return;
      this.reader.report(`${kind.toUpperCase()} is outside any loop.`, { start, end: start + kind.length });
      return;
    }
    const target = this.open.findLast((each) => each.label === label.value);
    // EXIT may also name the routine itself, and a body does not know that name.
    if (kind === 'continue' && target?.construct !== 'loop') {
      this.reader.report(`No loop around this statement is labelled "${label.value}".`, label);
    }
  }

  private inside<T>(construct: Construct, label: Name | undefined, read: () => T): T {
    this.open.push({ construct, label: label?.value });
    const result = read();
    this.open.pop();
    return result;
  }

  private isInside(...constructs: Construct[]): boolean {
    return this.open.some(({ construct }) => constructs.includes(construct));
  }

  private get blockDepth(): number {
    return this.open.filter(({ construct }) => construct === 'block' || construct === 'handlers').length;
  }
}
