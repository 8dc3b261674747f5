import { UserError } from '../../language/user-error';
import { unsupported } from '../capabilities';
import type { HitSite } from '../client-side/qualifiers';
import { refusal } from '../client-side/sql-checks';
import { shortText } from '../client-side/text-values/pages';
import { render, renderChildren } from '../client-side/text-values/render';
import { UNKNOWN } from '../client-side/text-values/text-type';
import type { TextValue } from '../client-side/text-values/text-value';
import type { Frame, FrameSource } from '../engine';
import type { Value, ValuePath, Variable } from '../value';
import type { Call } from './call-stack';
import type { Expressions } from './expressions';
import type { Proxy } from './proxy';
import { hasColon, readFrame, toVariables, type Reading } from './readings';
import type { Routine } from './routine';
import type { Types } from './types';

/** One stop of a target. It asks for a frame's variables when they are first needed, and never after the stop. */
export class HeldStop {
  private readonly readings = new Map<number, Promise<Reading[]>>();
  private isOver = false;

  constructor(
    private readonly calls: Call[],
    private readonly proxy: Proxy,
    private readonly types: Types,
    private readonly expressions: Expressions,
  ) {}

  end(): void {
    this.isOver = true;
  }

  /** The callers' arguments come from the text of the stack, since each frame would take two more requests. */
  async frames(): Promise<Frame[]> {
    const frames: Frame[] = [];
    for (const [depth, call] of this.calls.entries()) {
      const { id, line, routine } = call;
      if (!routine) {
        frames.push({ visible: false, name: call.oid === 0 ? 'DO' : call.name });
        continue;
      }
      const readings = await (depth === 0 ? this.read(0) : readFrame(call, routine, undefined, this.types));
      const inputs = toVariables(readings).filter(({ position = 0 }) => routine.row.parameters[position - 1]?.isInput);
      frames.push({ visible: true, id, line, routine: routine.identity, arguments: inputs });
    }
    return frames;
  }

  async variables(frame: number): Promise<Variable[]> {
    return toVariables(await this.read(frame));
  }

  async children(frame: number, path: ValuePath, range: { start: number; count: number }): Promise<Value[]> {
    return renderChildren(await this.valueAt(frame, path), path, range);
  }

  async valueAt(frame: number, [index, ...steps]: ValuePath): Promise<TextValue> {
    return (await this.readingAt(frame, index)).value.descendant(steps);
  }

  source(frame: number): FrameSource {
    const { body, definition } = this.callAt(frame).routine.row;
    return { body, ...(definition && { definition }) };
  }

  async setValue(frame: number, path: ValuePath, expression: string): Promise<Value> {
    if (frame > 0) throw unsupported('pldbgapi', 'setInCallers');
    const [index = NaN, ...steps] = path;
    const { slot, value, row, isFirstOfItsLine } = await this.readingAt(0, index);
    const { name, constant } = slot.variable;
    // pldebugger would assign to it.
    if (constant) throw refusal('22005', `variable "${name}" is declared CONSTANT`);
    if (!row || !isFirstOfItsLine || /[.=]/.test(name)) {
      throw new UserError(
        `pldebugger cannot address ${name}. Give it a line of its own, and a name without "." or "=".`,
      );
    }
    const { type } = value.descendant(steps);
    // Refuses a slice, or a part of a text, before anything is evaluated.
    if (value.with(steps, null).text?.includes('\uFFFD')) {
      throw new UserError(`${name} may hold bytes that are not UTF-8, which would be lost. Set all of it.`);
    }
    const { text } = await this.evaluate(expression, type === UNKNOWN ? undefined : type.qualifiedName);
    const whole = value.with(steps, text).text;
    if (whole === null && slot.declaration?.kind === 'variable' && slot.declaration.notNull) {
      throw refusal('22004', `variable "${name}" is declared NOT NULL`);
    }
    this.check();
    if (!(await this.proxy.deposit(row, whole))) {
      throw new UserError(
        `${name} does not take that value, and pldebugger does not say why. It may be too long for the declared type, or break a constraint.`,
      );
    }
    // Its declared type may have rounded or padded the value. And here we do know whether it is NULL.
    this.readings.delete(0);
    const now = await this.readingAt(0, index);
    if (now.row?.text === 'NULL') Object.assign(now, { value: now.value.with([], whole && 'NULL'), mayBeText: false });
    return render(now.value.descendant(steps), path);
  }

  hitSite(log: HitSite['log']): HitSite {
    return {
      log,
      test: async (condition) => {
        const { text, isBoolean } = await this.evaluate(condition);
        if (!isBoolean && text !== null) throw refusal('42804', 'a condition must be of type boolean');
        return text === 't';
      },
      print: async (expression) => {
        const { text, isBoolean } = await this.evaluate(expression);
        return text === null ? 'NULL' : isBoolean ? String(text === 't') : shortText(text);
      },
    };
  }

  private async evaluate(expression: string, type?: string) {
    const { routine, line } = this.callAt(0);
    return this.expressions.evaluate(expression, { readings: await this.read(0), body: routine.row.body, line }, type);
  }

  private async readingAt(frame: number, index = NaN) {
    const reading = (await this.read(frame))[index];
    if (!reading) throw new UserError('The path leads to no value of this stop.');
    if (!reading.value)
      throw new UserError(`The value of ${reading.slot.variable.name} is not known, as ${reading.why}.`);
    return reading;
  }

  private read(frame: number): Promise<Reading[]> {
    const readings = this.readings.get(frame) ?? this.ask(frame);
    this.readings.set(frame, readings);
    return readings;
  }

  private async ask(frame: number): Promise<Reading[]> {
    const call = this.callAt(frame);
    this.check();
    const rows = hasColon(call.routine) ? [] : call.isReadable ? await this.proxy.variables(frame) : undefined;
    return readFrame(call, call.routine, rows, this.types);
  }

  private callAt(frame: number): Call & { routine: Routine } {
    const call = this.calls[frame];
    if (!call?.routine) throw new UserError(`Frame ${frame} cannot be looked into.`);
    return { ...call, routine: call.routine };
  }

  private check(): void {
    if (this.isOver) throw new UserError('The backend is no longer stopped.');
  }
}
