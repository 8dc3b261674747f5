import type { DebugProtocol } from '@vscode/debugprotocol';
import { unsupported } from '../engine/capabilities';
import type { Engine, Frame } from '../engine/engine';
import type { EvaluationOptions, Explanation, Rows } from '../engine/evaluation';
import type { Value, Variable } from '../engine/value';
import { aliasesAt } from '../language/scopes';
import type { Dialect } from './dialect';
import { errors } from './errors';
import { startsExecute, statementStart } from './evaluation/statements';
import { nextId } from './handles';
import type { Suspension } from './suspension';
import { bindNames, withDistinctNames, type Binding } from './variables/bindings';
import { callText } from './variables/value-text';

const MAX_STATEMENT_NAME = 80;

/** A frame of a stopped backend. It reads from the server only what did not come with the stop, and only once. */
export class StackFrame {
  readonly id = nextId();
  /** The tables and values shown that are no variables, by the expression that the client knows each by. */
  readonly results = new Map<string, Value | string>();
  private cachedBindings?: Promise<Binding[]>;
  private edited = false;

  /** What a caught session's client sent. It has a source, and no variables. */
  static ofStatement(suspension: Suspension, depth: number, statement: string): StackFrame {
    const characters = [
      ...statement
        .trim()
        .slice(0, 100 * MAX_STATEMENT_NAME)
        .replace(/\s+/g, ' '),
    ];
    const name = characters.slice(0, MAX_STATEMENT_NAME).join('') + (characters.length > MAX_STATEMENT_NAME ? '…' : '');
    return new StackFrame(suspension, depth, { visible: false, name, statement }, undefined);
  }

  constructor(
    readonly suspension: Suspension,
    readonly depth: number,
    private readonly frame: Frame & { statement?: string },
    private variablesFromStop: Variable[] | undefined,
  ) {}

  get visible(): boolean {
    return this.frame.visible;
  }

  get rowCount(): number | undefined {
    return this.frame.visible ? this.frame.rowCount : 0;
  }

  /** What routines returned during the step that led here, under the names that they are shown by. */
  get returned(): Value[] {
    const values = this.depth === 0 ? (this.suspension.stop.returned ?? []) : [];
    return withDistinctNames(values.map((value) => ({ ...value, name: `${value.name}() returned` })));
  }

  async describe(dialect: Dialect): Promise<DebugProtocol.StackFrame> {
    const { id, frame } = this;
    if (!frame.visible && frame.statement !== undefined) {
      const place = this.suspension.sources.locateStatement(frame.statement);
      return { id, name: frame.name, ...dialect.writePlace(place), column: dialect.firstColumn };
    }
    if (!frame.visible) return { id, name: frame.name, line: 0, column: 0, presentationHint: 'subtle' };
    const args = this.edited ? await this.reread(frame.arguments) : frame.arguments;
    const name = frame.routine.name === null ? 'DO' : callText(frame.routine.name, args);
    const place = await this.locate(frame.line);
    return { id, name, ...(place ? { ...dialect.writePlace(place), column: dialect.firstColumn } : noPlace) };
  }

  bindings(): Promise<Binding[]> {
    return (this.cachedBindings ??= this.readBindings().catch((error: unknown) => {
      this.cachedBindings = undefined;
      throw error;
    }));
  }

  children(parent: Value, start: number, count: number): Promise<Value[]> {
    return this.suspension.ask((engine, pid) => engine.children(pid, this.depth, parent.path, { start, count }));
  }

  wholeText(value: Value): Promise<string | null> {
    return this.suspension.ask((engine, pid) => engine.valueText(pid, this.depth, value.path));
  }

  evaluate(expression: string, options: EvaluationOptions): Promise<Value> {
    return this.askIfAble('evaluate', (engine, pid) => engine.evaluate(pid, this.depth, expression, options));
  }

  execute(sql: string, options: EvaluationOptions): Promise<Rows> {
    return this.askIfAble('evaluate', (engine, pid) => engine.execute(pid, this.depth, sql, options));
  }

  async assign(target: Value, expression: string, signal: AbortSignal): Promise<Value> {
    if (expression.trim() === '') throw errors.emptyValue();
    const value = await this.askIfAble('setValue', (engine, pid) =>
      engine.setValue(pid, this.depth, target.path, expression, signal),
    );
    this.edited = true;
    this.forgetResults();
    this.variablesFromStop = this.cachedBindings = undefined;
    return value;
  }

  /** The statement that a line of the frame's source is part of, by default the current one. */
  async explain({ sourceLine, withPlan }: { sourceLine?: number; withPlan: boolean }): Promise<Explanation> {
    const line = sourceLine === undefined ? undefined : await this.statementAt(sourceLine);
    return this.askIfAble('evaluate', (engine, pid) => engine.explain(pid, this.depth, { line, withPlan }));
  }

  async isAtExecute(): Promise<boolean> {
    const { frame } = this;
    if (!frame.visible) return false;
    const place = await this.locate(frame.line);
    return place !== undefined && startsExecute(place.body, frame.line);
  }

  /** An expression may have another value now. A table that the console has printed stays as it is. */
  forgetResults(): void {
    for (const [expression, result] of this.results) if (typeof result !== 'string') this.results.delete(expression);
  }

  private askIfAble<T>(
    capability: 'evaluate' | 'setValue',
    question: (engine: Engine, pid: number) => Promise<T>,
  ): Promise<T> {
    return this.suspension.ask((engine, pid) => {
      if (!engine.capabilities[capability]) throw unsupported(engine.name, capability);
      if (!this.visible) throw errors.frameWithoutVariables();
      return question(engine, pid);
    });
  }

  /** Gives a body line, or nothing for the current statement, which need not be the first on its line. */
  private async statementAt(sourceLine: number): Promise<number | undefined> {
    const { frame } = this;
    const here = frame.visible && (await this.locate(frame.line));
    if (!here) throw errors.noStatementOnLine(sourceLine);
    // Escapes in a quoted body can put several of its lines on one of the file's, so the distance is only a start.
    let bodyLine = frame.line + sourceLine - here.line;
    const lastLine = here.body.split('\n').length;
    while (bodyLine > 1 && bodyLine <= lastLine && ((await this.locate(bodyLine))?.line ?? 0) > sourceLine) bodyLine--;
    while (bodyLine >= 1 && bodyLine < lastLine && ((await this.locate(bodyLine))?.line ?? 0) < sourceLine) bodyLine++;
    const start = statementStart(here.body, bodyLine);
    if (start === undefined) throw errors.noStatementOnLine(sourceLine);
    return start === frame.line ? undefined : start;
  }

  private async readBindings(): Promise<Binding[]> {
    const { frame } = this;
    if (!frame.visible) return [];
    const variables =
      this.variablesFromStop ?? (await this.suspension.ask((engine, pid) => engine.variables(pid, this.depth)));
    const place = await this.locate(frame.line);
    const aliases = place ? aliasesAt(place.body, frame.line) : [];
    return bindNames(variables, aliases, async (line) => (await this.locate(line))?.line ?? line);
  }

  private async reread(args: Value[]): Promise<Value[]> {
    const bindings = await this.bindings();
    return args.map((arg) => bindings.find(({ value }) => String(value.path) === String(arg.path))?.value ?? arg);
  }

  /** A frame whose text cannot be read, as when its routine was just dropped, still has variables to show. */
  private async locate(bodyLine: number) {
    if (!this.frame.visible) return undefined;
    const fetch = () => this.suspension.ask((engine, pid) => engine.source(pid, this.depth));
    return this.suspension.sources.locate(this.frame.routine, bodyLine, fetch).catch(() => undefined);
  }
}

const noPlace = { line: 0, column: 0 };
