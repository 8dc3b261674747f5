/** One walk over a PL/pgSQL body, which parses its SQL and ties each name to what it means. */
import type { Definition } from '../definitions';
import { isName, isSymbol, isWord, type Span, type Token } from '../lexer';
import { countUpTo } from '../lines';
import { DIRECTIONS } from '../parser/commands';
import { childrenOf } from '../syntax';
import type { Block, Declaration, Loop, Name, ParsedBody, Problem, Reference, Sql, Statement } from '../syntax';
import { lookUp, outermostLevel, type Level, type Variable } from './namespace';
import type { SqlFragment } from './parse-sql';
import { mentionOf, pathAt, sqlNames, type ObjectMention, type Path } from './sql-names';
import { partsOf } from './statement-parts';

export interface Use extends Span {
  variable: Variable;
  role: 'declaration' | 'read' | 'write';
  /** Written as `$1`. */
  byPosition?: boolean;
  /** A column of the same name may be in scope. */
  mayBeColumn?: boolean;
}

export interface Names {
  uses: Use[];
  fields: Span[];
  objects: ObjectMention[];
  sqlErrors: Problem[];
  /** Undeclared names, repeated declarations and assigned constants. */
  nameErrors: Problem[];
  /** Whether all of the SQL was parsed, so that no use is a guess. */
  certain: boolean;
}

/** Work that pauses after each statement, so that its caller can let other work in. */
export type Steps<T = void> = Generator<undefined, T, undefined>;

export function finished<T>(steps: Steps<T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

export function* walkBody(
  definition: Definition,
  text: string,
  body: ParsedBody,
): Steps<Names & { parameters: Variable[] }> {
  const outermost = outermostLevel(definition);
  const walk = new Walk(text, body.tokens, outermost);
  yield* walk.statement(body.block);
  const parameters = [...new Set(outermost.variables.values())].filter(({ kind }) => kind === 'parameter');
  return { ...walk.found, parameters };
}

class Walk {
  readonly found: Names = { uses: [], fields: [], objects: [], sqlErrors: [], nameErrors: [], certain: true };
  private readonly levels: Level[];
  private readonly starts: number[];

  constructor(
    private readonly text: string,
    private readonly tokens: Token[],
    outermost: Level,
  ) {
    this.levels = [outermost];
    this.starts = tokens.map((token) => token.start);
  }

  *statement(statement: Statement): Steps {
    const { expressions = [], query, targets = [], cursor, cursorArguments = [] } = partsOf(statement);
    for (const target of targets) this.reference(target, 'write');
    for (const expression of expressions) this.expression(this.tokensOf(expression));
    const cursorVariable = cursor && this.reference(cursor, 'read');
    for (const argument of cursorArguments) this.cursorArgument(this.tokensOf(argument), cursorVariable);
    if (query) {
      const into = statement.kind === 'sql' ? statement.into : undefined;
      this.sql({
        tokens: this.tokensOf(query).filter(({ start }) => !into || start < into.start || start >= into.end),
      });
    }

    if (statement.kind === 'perform') {
      this.sql({ before: 'SELECT', tokens: this.tokensOf(statement.sql).slice(1) });
    } else if (statement.kind === 'assign') {
      this.sql({ before: 'SELECT (NULL)', tokens: this.tokensOf(statement.subscripts) });
    } else if (statement.kind === 'fetch' || statement.kind === 'move') {
      this.expression(
        this.tokensOf(statement.direction).filter((token, at) => at > 1 || !isWord(token, ...DIRECTIONS)),
      );
    } else if ((statement.kind === 'exit' || statement.kind === 'continue') && statement.label) {
      this.jumpTo(statement.label, statement.kind);
    }

    yield;
    if ('keyword' in statement) yield* this.labelled(statement);
    else yield* this.statements(childrenOf(statement));
  }

  private *statements(list: Statement[]): Steps {
    for (const statement of list) yield* this.statement(statement);
  }

  private *labelled(owner: Block | Loop): Steps {
    const label = owner.label && this.introduce(owner.label, { kind: 'label' });
    if (label && owner.endLabel?.value === label.name) this.use(owner.endLabel, label, 'read');
    const level: Level = { label, variables: new Map() };
    this.levels.push(level);
    if (owner.kind === 'block') for (const declaration of owner.declarations) this.declaration(declaration);
    if ((owner.kind === 'forRange' || owner.kind === 'forCursor') && owner.targets[0]) {
      const name = this.pathOf(owner.targets[0])?.[0];
      if (name) this.declare(name, { kind: 'loopVariable', isRecord: owner.kind === 'forCursor' });
    }
    yield* this.statements(owner.body);
    if (owner.kind === 'block') {
      for (const name of ['sqlstate', 'sqlerrm']) level.variables.set(name, { kind: 'builtin', name });
      for (const handler of owner.handlers) yield* this.statements(handler.body);
    }
    this.levels.pop();
  }

  private declaration(declaration: Declaration): void {
    if (declaration.kind === 'alias') {
      const { isRecord, cursorParameters } = this.reference(declaration.target, 'read') ?? {};
      this.declare(declaration.name, { kind: 'alias', isRecord, cursorParameters });
    } else if (declaration.kind === 'cursor') {
      const label: Variable = { kind: 'label', name: declaration.name.value };
      this.levels.push({ label, variables: new Map() });
      const cursorParameters = declaration.parameters.map(({ name, type }) =>
        this.declare(name, { kind: 'parameter', isRecord: this.type(type) }),
      );
      const usesBefore = this.found.uses.length;
      this.sql({ tokens: this.tokensOf(declaration.query) });
      this.levels.pop();
      const qualifiers = this.found.uses.slice(usesBefore).filter(({ variable }) => variable === label);
      const cursor = this.declare(declaration.name, { kind: 'variable', cursorParameters });
      for (const use of qualifiers) use.variable = cursor;
    } else {
      const isRecord = this.type(declaration.type);
      this.expression(this.tokensOf(declaration.value));
      this.declare(declaration.name, { kind: declaration.constant ? 'constant' : 'variable', isRecord });
    }
  }

  /** Says whether the type is known to have fields. */
  private type(type: Sql): boolean {
    const tokens = this.tokensOf(type);
    const percent = tokens.findIndex((token) => isSymbol(token, '%'));
    if (percent < 0) {
      this.sql({ before: 'SELECT CAST(NULL AS', tokens: tokens.slice(isWord(tokens[0], 'setof') ? 1 : 0), after: ')' });
      return tokens.length === 1 && tokens[0]?.value === 'record';
    }
    const path = pathAt(tokens, 0);
    const isRow = isWord(tokens[percent + 1], 'rowtype');
    if (path && isRow) this.found.objects.push(mentionOf('table', path));
    else if (path && !this.resolve(path, 'read') && path.length > 1) {
      this.found.objects.push(mentionOf('table', [path[0], ...path.slice(1, -1)]));
    }
    const stray = tokens[percent + 2];
    if (stray && !isSymbol(stray, '[') && !isWord(stray, 'array')) {
      this.found.sqlErrors.push({ ...spanOf(stray), message: 'Expected ";" after the type.' });
    }
    return isRow;
  }

  private cursorArgument(tokens: Token[], cursor: Variable | undefined): void {
    const [name] = tokens;
    const isNamed = isName(name) && isSymbol(tokens[1], ':=', '=>');
    const parameter = isNamed && cursor?.cursorParameters?.find((each) => each.name === name.value);
    if (parameter) this.use(name, parameter, 'write');
    this.expression(tokens.slice(isNamed ? 2 : 0));
  }

  /** A lone variable needs no parsing, and RETURN takes one even if SQL reserves its name. */
  private expression(tokens: Token[]): void {
    const lone = tokens.length === 1 ? pathAt(tokens, 0) : undefined;
    if (!lone || !this.resolve(lone, 'read')) this.sql({ before: 'SELECT', tokens });
  }

  private sql(fragment: SqlFragment): void {
    if (fragment.tokens.length === 0) return;
    const { error, parsed, values, objects, qualifiers } = sqlNames(this.text, fragment);
    if (error) this.found.sqlErrors.push(error);
    this.found.certain &&= parsed;
    for (const object of objects) this.found.objects.push(object);
    for (const { path, mayBeColumn } of values) {
      const [first, second] = path;
      const isColumn = second && qualifiers.includes(first.value);
      if (isColumn && !lookUp(this.levels, first.value, second.value)?.variable.isRecord) continue;
      if (!this.resolve(path, 'read', mayBeColumn) && !mayBeColumn) this.undeclared(path);
    }
  }

  private reference(reference: Reference, role: Use['role']): Variable | undefined {
    const path = this.pathOf(reference);
    if (!path) return undefined;
    const variable = this.resolve(path, role);
    if (!variable) this.undeclared(path);
    else if (role === 'write' && variable.kind === 'constant') {
      this.report(reference, `"${variable.name}" is a constant, so it cannot be assigned.`);
    }
    return variable;
  }

  private resolve(path: Path, role: Use['role'], mayBeColumn = false): Variable | undefined {
    const { variable, label } = lookUp(this.levels, path[0].value, path[1]?.value) ?? {};
    const [name, ...fields] = path.slice(label ? 1 : 0);
    if (!variable || !name) return undefined;
    if (label) this.use(path[0], label, 'read');
    const byPosition = name.kind === 'parameter' && variable.declaration === undefined;
    this.found.uses.push({
      ...spanOf(name),
      variable,
      role,
      byPosition,
      mayBeColumn: mayBeColumn && path.length === 1,
    });
    for (const field of fields) this.found.fields.push(spanOf(field));
    return variable;
  }

  private jumpTo(name: Name, kind: 'exit' | 'continue'): void {
    const label = this.levels.findLast((level) => level.label?.name === name.value)?.label;
    if (label) this.use(name, label, 'read');
    // The parser reports a CONTINUE.
    else if (kind === 'exit') this.report(name, `No block or loop around this statement is labelled "${name.value}".`);
  }

  private declare(name: Name, details: Omit<Variable, 'name'>): Variable {
    const variable = this.introduce(name, details);
    const variables = this.levels.at(-1)?.variables;
    if (variables?.has(name.value)) this.report(name, `"${name.value}" is already declared in this block.`);
    variables?.set(name.value, variable);
    return variable;
  }

  private introduce(name: Name, details: Omit<Variable, 'name'>): Variable {
    const variable = { ...details, name: name.value, declaration: spanOf(name) };
    this.use(name, variable, 'declaration');
    return variable;
  }

  private use(span: Span, variable: Variable, role: Use['role']): void {
    if (span.end > span.start) this.found.uses.push({ ...spanOf(span), variable, role });
  }

  private undeclared([first, second]: Path): void {
    const isLabel = this.levels.some(({ label }) => label?.name === first.value);
    const name = second && isLabel ? second : first;
    this.report(
      name,
      name.kind === 'parameter' ? `There is no parameter ${name.value}.` : `"${name.value}" is not declared.`,
    );
  }

  private report(span: Span, message: string): void {
    this.found.nameErrors.push({ ...spanOf(span), message });
  }

  private pathOf({ start, end }: Reference): Path | undefined {
    return end > start ? pathAt(this.tokens, countUpTo(this.starts, start) - 1) : undefined;
  }

  private tokensOf(sql: Sql | undefined): Token[] {
    return sql ? this.tokens.slice(sql.firstToken, sql.endToken) : [];
  }
}

function spanOf({ start, end }: Span): Span {
  return { start, end };
}
