import { displayName, isSpecial } from '../adapter/variables/bindings';
import { callText, valueText } from '../adapter/variables/value-text';
import type { Breakpoint } from '../engine/breakpoint';
import type { Engine, Frame, RunningRoutine, Stop } from '../engine/engine';
import type { Value, Variable } from '../engine/value';
import { quoteIdentifier } from '../language/identifiers';

/** A larger array or a deeper value is compared by its preview. */
const MAX_ELEMENTS = 100;
const MAX_DEPTH = 4;

/** A value as last seen, with its parts where they were read. */
interface Seen {
  name: string;
  text: string;
  parts?: Seen[];
}

interface Call {
  signature: string;
  variables: Map<string, Seen>;
}

/** Prints a line for each stop, after the changes that its frame shows since it last stopped. */
export class Tracer {
  /** Outermost first. */
  private readonly calls: (Call | undefined)[] = [];
  private readonly bodies = new Map<string, string[]>();
  private readonly entries: Breakpoint[] = [];

  constructor(
    private readonly engine: Engine,
    private readonly print: (text: string) => void,
  ) {}

  async record(pid: number, stop: Stop): Promise<void> {
    const [frame] = stop.frames;
    if (!frame?.visible) return;
    const depth = stop.frames.length - 1;
    const { signature } = frame.routine;
    const indent = '    '.repeat(depth);
    const lines = await this.bodyOf(pid, frame.routine);

    const variables = new Map<string, Seen>();
    for (const variable of stop.variables.filter(({ caseSubject }) => !caseSubject)) {
      variables.set(`${variable.name} ${variable.line}`, await this.read(pid, variable, displayName(variable), 0));
    }

    const earlier = this.calls[depth];
    const isNewCall = earlier?.signature !== signature || stop.breakpointIds.length > 0;
    if (isNewCall) this.print(`${indent}${heading(frame)}\n`);
    for (const variable of stop.variables) {
      const key = `${variable.name} ${variable.line}`;
      const now = variables.get(key);
      const before = isNewCall ? undefined : earlier.variables.get(key);
      if (!now || (!before && !isWorthIntroducing(variable))) continue;
      for (const { name, text } of changes(before, now)) this.print(`${indent}        ${name} = ${text}\n`);
    }
    this.print(`${indent}${String(frame.line).padStart(4)}  ${lines[frame.line - 1]?.trim() ?? ''}\n`);

    this.calls.length = depth;
    this.calls[depth] = { signature, variables };
  }

  private async bodyOf(pid: number, routine: RunningRoutine): Promise<string[]> {
    const key = `${routine.signature} ${routine.bodyHash}`;
    let lines = this.bodies.get(key);
    if (!lines) {
      lines = (await this.engine.source(pid, 0)).body.split('\n');
      this.bodies.set(key, lines);
      // Two calls in a row have the same stack. A breakpoint on entry tells where the second begins.
      this.entries.push({ id: this.entries.length + 1, routine });
      await this.engine.setBreakpoints(this.entries);
    }
    return lines;
  }

  private async read(pid: number, value: Value, name: string, depth: number): Promise<Seen> {
    const seen = { name, text: valueText(value).replace(/\r?\n/g, '↵') };
    const count = value.kind === 'record' ? value.namedChildren : value.kind === 'array' && value.indexedChildren;
    if (!count || value.isNull || depth === MAX_DEPTH || (value.kind === 'array' && count > MAX_ELEMENTS)) return seen;

    const parts: Seen[] = [];
    for (const child of await this.engine.children(pid, 0, value.path, { start: 0, count })) {
      const step = value.kind === 'record' ? `.${quoteIdentifier(child.name)}` : child.name;
      parts.push(await this.read(pid, child, name + step, depth + 1));
    }
    return { ...seen, parts };
  }
}

/** The smallest parts that differ, or the whole if its shape has changed. */
function changes(before: Seen | undefined, now: Seen): Seen[] {
  const old = before?.parts;
  const sameShape = old && now.parts?.length === old.length && now.parts.every(({ name }, i) => name === old[i]?.name);
  if (sameShape) return (now.parts ?? []).flatMap((part, index) => changes(old[index], part));
  return before?.text === now.text && !old && !now.parts ? [] : [now];
}

/** Of the variables that come into scope, those that the heading or the code does not already tell. */
function isWorthIntroducing(variable: Variable): boolean {
  const { scope, name, kind, isNull } = variable;
  if (isNull || kind === 'unassigned' || scope === 'arguments') return false;
  if (scope === 'trigger') return /^(new|old|tg_op|tg_tag)$/i.test(name);
  return scope === 'error' || !isSpecial(variable);
}

function heading({ routine, arguments: args }: Extract<Frame, { visible: true }>): string {
  return routine.name === null ? 'DO' : callText(routine.name, args);
}
