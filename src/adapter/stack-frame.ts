import type { DebugProtocol } from '@vscode/debugprotocol';
import type { Frame } from '../engine/engine';
import type { Value, Variable } from '../engine/value';
import { aliasesAt } from '../language/scopes';
import type { Dialect } from './dialect';
import { nextId } from './handles';
import type { Suspension } from './suspension';
import { bindNames, type Binding } from './variables/bindings';
import { callText } from './variables/value-text';

const MAX_STATEMENT_NAME = 80;

/** A frame of a stopped backend. It reads from the server only what did not come with the stop, and only once. */
export class StackFrame {
  readonly id = nextId();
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

  forgetValues(): void {
    this.edited = true;
    this.variablesFromStop = this.cachedBindings = undefined;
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
