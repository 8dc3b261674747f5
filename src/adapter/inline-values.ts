import type { Value } from '../engine/value';
import type { StackFrame } from './stack-frame';
import { findBinding, type Binding } from './variables/bindings';
import { briefText } from './variables/value-text';

export interface InlineValuesArguments {
  frameId: number;
  /** Each a variable, perhaps with a label before it and fields after it, folded and unquoted. */
  paths: string[][];
}

/**
 * A short text for each path, or null. An editor asks at every step, so this reads only the frame's variables and the
 * fields that came with them.
 */
export async function valuesAtHand(frame: StackFrame, paths: string[][]): Promise<(string | null)[]> {
  const bindings = await frame.bindings();
  return paths.map((path) => {
    const value = valueAtHand(bindings, path);
    return value && value.kind !== 'deferred' ? briefText(value) : null;
  });
}

function valueAtHand(bindings: Binding[], path: string[]): Value | undefined {
  const found = findBinding(bindings, path);
  let value: Value | undefined = found?.binding.value;
  for (const field of path.slice(found?.parts)) {
    value = value?.kind === 'record' ? value.preview?.find(({ name }) => name === field) : undefined;
  }
  return value;
}
