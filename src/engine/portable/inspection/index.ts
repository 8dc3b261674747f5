import { UserError } from '../../../language/user-error';
import { refusal } from '../../client-side/sql-checks';
import { shortText } from '../../client-side/text-values/pages';
import { render, renderChildren } from '../../client-side/text-values/render';
import type { EvaluationOptions, Explanation, Rows } from '../../evaluation';
import type { Value, ValuePath, Variable } from '../../value';
import type { CapturedFrame } from '../captured-frame';
import type { Runner } from '../runner';
import { assign } from './assignment';
import { execute } from './console-sql';
import { DeclaredTypes } from './declared-types';
import { Evaluation } from './evaluation';
import { dynamicText, explain } from './explain';
import { FrameValues, renderRoot } from './frame-values';
import { isShadowed } from './replica';
import { Types } from './types';

export { SHOW_FUNCTION } from './capture';

/** For work that the user gives no limit, and cannot cancel. */
const TIMEOUT_MS = 10_000;

/** Looks into the captured frames of one run. Its methods are those of `Engine`. */
export class Inspector {
  private readonly types: Types;
  private readonly declaredTypes: DeclaredTypes;
  private readonly frames = new WeakMap<CapturedFrame, FrameValues>();

  constructor(private readonly run: Runner) {
    this.types = new Types(run);
    this.declaredTypes = new DeclaredTypes(run);
  }

  async variables(frame: CapturedFrame): Promise<Variable[]> {
    const { slots } = frame.site;
    return (await this.valuesOf(frame).rootsAt([...slots.keys()])).map((root) => ({
      ...root.slot.variable,
      ...renderRoot(root),
      ...(isShadowed(slots, root.index) && { shadowed: true }),
    }));
  }

  /** Those that a call passes in. */
  async arguments(frame: CapturedFrame): Promise<Value[]> {
    const { parameters } = frame.code.original;
    const indexes = frame.site.slots.flatMap(({ variable: { position = 0 } }, index) =>
      parameters[position - 1]?.isInput ? index : [],
    );
    return (await this.valuesOf(frame).rootsAt(indexes)).map(renderRoot);
  }

  async children(frame: CapturedFrame, path: ValuePath, range: { start: number; count: number }): Promise<Value[]> {
    const { top, steps } = await this.valuesOf(frame).locate(path);
    if (!(await this.isDeferred(frame, path))) return renderChildren(top.descendant(steps), path, range);
    return range.start === 0 && range.count > 0 ? [render(top, [...path, 0])] : [];
  }

  async valueText(frame: CapturedFrame, path: ValuePath): Promise<string | null> {
    const { top, steps } = await this.valuesOf(frame).locate(path);
    return top.descendant(steps).text;
  }

  async setValue(frame: CapturedFrame, path: ValuePath, expression: string, signal?: AbortSignal): Promise<Value> {
    const values = this.valuesOf(frame);
    const [index = NaN] = path;
    const steps = path.slice((await this.isDeferred(frame, [index])) ? 2 : 1);
    await assign(this.evaluation(frame, { purpose: 'watch', timeoutMs: TIMEOUT_MS, signal }), path, expression);
    const root = await values.rootAt(index);
    if (steps.length === 0) return renderRoot(root);
    return render((await values.whole(root)).descendant(steps), [index, ...(root.value ? [] : [0]), ...steps]);
  }

  async evaluate(frame: CapturedFrame, expression: string, options: EvaluationOptions): Promise<Value> {
    return this.valuesOf(frame).keep(await this.evaluation(frame, options).valueOf(expression));
  }

  execute(frame: CapturedFrame, sql: string, options: EvaluationOptions): Promise<Rows> {
    return execute(this.evaluation(frame, options), sql, options.purpose);
  }

  explain(frame: CapturedFrame, request: { line?: number; withPlan: boolean }): Promise<Explanation> {
    // As a hover, because the statement is going to evaluate its parts again.
    return explain(this.evaluation(frame, { purpose: 'hover', timeoutMs: TIMEOUT_MS }), request);
  }

  /** A breakpoint's condition. NULL is false. */
  async test(frame: CapturedFrame, condition: string, { timeoutMs }: { timeoutMs?: number }): Promise<boolean> {
    const { type, text } = await this.evaluation(frame, { purpose: 'watch', timeoutMs }).valueOf(condition);
    if (type.kind === 'boolean' || text === null) return text === 't';
    throw refusal('42804', `a condition must be of type boolean, not ${type.name}`);
  }

  /** An expression in a logpoint. */
  async print(frame: CapturedFrame, expression: string, { timeoutMs }: { timeoutMs?: number }): Promise<string> {
    const { type, text } = await this.evaluation(frame, { purpose: 'watch', timeoutMs }).valueOf(expression);
    if (text === null) return 'NULL';
    return type.kind === 'boolean' ? String(text === 't') : shortText(text);
  }

  /** The text that the current EXECUTE is about to run, if that can be known without calling anything volatile. */
  async dynamicText(frame: CapturedFrame): Promise<string | undefined> {
    try {
      return await dynamicText(
        this.evaluation(frame, { purpose: 'hover', timeoutMs: TIMEOUT_MS }),
        frame.site.statement,
      );
    } catch (error) {
      if (error instanceof UserError) return undefined;
      throw error;
    }
  }

  private async isDeferred(frame: CapturedFrame, [index = -1, ...steps]: ValuePath): Promise<boolean> {
    return index >= 0 && steps.length === 0 && !(await this.valuesOf(frame).rootAt(index)).value;
  }

  private evaluation(frame: CapturedFrame, options: EvaluationOptions): Evaluation {
    return new Evaluation(this.valuesOf(frame), this.run, options);
  }

  private valuesOf(frame: CapturedFrame): FrameValues {
    const values = this.frames.get(frame) ?? new FrameValues(frame, this.run, this.types, this.declaredTypes);
    this.frames.set(frame, values);
    return values;
  }
}
