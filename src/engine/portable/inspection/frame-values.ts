import { UserError } from '../../../language/user-error';
import type { Slot } from '../../client-side/sites';
import { render } from '../../client-side/text-values/render';
import type { TextType } from '../../client-side/text-values/text-type';
import { TextValue } from '../../client-side/text-values/text-value';
import type { Value, ValuePath } from '../../value';
import type { CapturedFrame } from '../captured-frame';
import type { Runner } from '../runner';
import { parseCapture, RECORD, type Capture } from './capture';
import type { DeclaredTypes } from './declared-types';
import type { Types } from './types';

/** A JavaScript string holds about twice this, and quoting can double a text. */
export const MAX_VALUE_BYTES = 200 * 1024 * 1024;

/** A variable as it was captured. */
export interface Root {
  index: number;
  slot: Slot;
  capture: Capture;
  type: TextType;
  /** Absent for a big one. */
  value?: TextValue;
}

/** The values of one frame at one stop. A path starts with a slot's index, or with a negative number for a result. */
export class FrameValues {
  private readonly roots = new Map<number, { captured: string; root: Root; loaded?: TextValue }>();
  private readonly results: TextValue[] = [];

  constructor(
    readonly frame: CapturedFrame,
    private readonly run: Runner,
    private readonly types: Types,
    private readonly declaredTypes: DeclaredTypes,
  ) {}

  async rootsAt(indexes: number[]): Promise<Root[]> {
    const stale = indexes.flatMap((index) => {
      const [slot, captured] = [this.frame.site.slots[index], this.frame.captures[index]];
      if (!slot || captured === undefined) throw noSuchValue();
      return this.roots.get(index)?.captured === captured
        ? []
        : { index, slot, captured, capture: parseCapture(captured) };
    });
    const typeOf = await this.types.of(stale.map(({ capture }) => capture));
    for (const { index, slot, captured, capture } of stale) {
      const type = await this.declaredTypes.of(this.frame, slot, typeOf(capture));
      const value = capture.text === undefined ? undefined : new TextValue(slot.variable.name, type, capture.text);
      this.roots.set(index, { captured, root: { index, slot, capture, type, value } });
    }
    return indexes.flatMap((index) => this.roots.get(index)?.root ?? []);
  }

  async rootAt(index: number): Promise<Root> {
    const [root] = await this.rootsAt([index]);
    if (!root) throw noSuchValue();
    return root;
  }

  /** A big variable is `deferred`, so paths into it have one more step, which `steps` leaves out. */
  async locate([first = NaN, ...steps]: ValuePath): Promise<{ top: TextValue; steps: number[] }> {
    if (first < 0) {
      const top = this.results[-first - 1];
      if (!top) throw noSuchValue();
      return { top, steps };
    }
    const root = await this.rootAt(first);
    return { top: await this.whole(root), steps: root.value ? steps : steps.slice(1) };
  }

  /** Fetches a big one. */
  async whole(root: Root): Promise<TextValue> {
    const entry = this.roots.get(root.index);
    const known = root.value ?? entry?.loaded;
    if (known) return known;
    const { name } = root.slot.variable;
    if ((root.capture.size ?? 0) > MAX_VALUE_BYTES) throw tooBig(name);
    await this.loadBigValues(root);
    const sql = `SELECT pg_temp.pgstep_say(${this.frame.sqlOfCapture(root.index)})`;
    const [said = ''] = await this.run(sql, { keep: false, quiet: true });
    const value = await this.read(name, said);
    const loaded = root.capture.oid === RECORD ? value : new TextValue(name, root.type, value.text);
    if (entry) entry.loaded = loaded;
    return loaded;
  }

  async loadBigValues({ slot }: Root): Promise<void> {
    if (await this.frame.loadBigValues()) return;
    throw new UserError(
      `${slot.variable.name} is too big to have been kept when this frame made its call. Step out to this frame to read it.`,
    );
  }

  /** The value of any capture. */
  async read(name: string, captured: string): Promise<TextValue> {
    const capture = parseCapture(captured);
    if (capture.text === undefined) throw tooBig(name);
    return new TextValue(name, (await this.types.of([capture]))(capture), capture.text);
  }

  keep(result: TextValue): Value {
    return render(result, [-this.results.push(result)]);
  }

  /** Two big values of the same size have the same capture. */
  forget(index: number): void {
    this.roots.delete(index);
  }
}

export function renderRoot({ index, slot, capture, type, value }: Root): Value {
  const head = { name: slot.variable.name, path: [index], type: type.name };
  if (!value) return { ...head, kind: 'deferred', size: capture.size, namedChildren: 1 };
  const isUnassigned = slot.isRecord && capture.oid === RECORD && capture.text === null;
  return isUnassigned ? { ...head, kind: 'unassigned' } : render(value, head.path);
}

function noSuchValue(): UserError {
  return new UserError('The path leads to no value of this stop.');
}

function tooBig(name: string): UserError {
  return new UserError(
    `${name} is over ${MAX_VALUE_BYTES / 1024 / 1024} MB, which is too big to show. Evaluate a part of it, as with substr().`,
  );
}
