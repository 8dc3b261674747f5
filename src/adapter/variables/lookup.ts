import type { Value } from '../../engine/value';
import { errors } from '../errors';
import type { StackFrame } from '../stack-frame';
import { findBinding } from './bindings';
import { childCount, childNamed, elementAt, loaded } from './children';
import { parseReference, type Reference, type Step } from './reference';

/** Finds what a name means in a frame. No SQL is run, so a hover cannot change anything. */
export async function lookUp(frame: StackFrame, expression: string): Promise<Value> {
  // A name copied from the Variables view, such as `CASE` or `x (outer)`, works too.
  const shown = (await frame.bindings()).find(({ name, hidden }) => hidden && name === expression.trim());
  if (shown) return shown.value;
  const reference = parseReference(expression);
  if (!reference) throw errors.notAName();
  return resolve(frame, reference);
}

async function resolve(frame: StackFrame, { steps }: Reference): Promise<Value> {
  const names = steps.slice(0, 2).flatMap((step) => (step.kind === 'name' ? [step] : []));
  const found = findBinding(
    await frame.bindings(),
    names.map(({ name }) => name),
  );
  if (!found) throw errors.noSuchVariable(names.map(({ written }) => written).join('.'));

  let value: Value = found.binding.value;
  for (const step of steps.slice(found.parts)) value = await follow(frame, await loaded(frame, value), step);
  return value;
}

async function follow(frame: StackFrame, parent: Value, step: Step): Promise<Value> {
  if (parent.kind === 'unassigned') throw errors.notAssigned(step.before);
  if (step.kind === 'name') {
    // JSON keys are not folded, so there the spelling comes first.
    const names = parent.kind === 'json' ? [step.written, step.name] : [step.name];
    for (const name of parent.namedChildren ? new Set(names) : []) {
      const field = await childNamed(frame, parent, name);
      if (field) return field;
    }
    if (parent.isNull && parent.kind === 'record' && !parent.namedChildren) return missing(parent);
    throw errors.noSuchField(step.before, step.written);
  }

  if (parent.kind !== 'array' && parent.kind !== 'json') throw errors.notSubscriptable(step.before, parent.type);
  const key = typeof step.subscript === 'object' ? keyOf(await resolve(frame, step.subscript)) : step.subscript;
  if (key === undefined) return missing(parent);
  if (parent.kind === 'json' && parent.indexedChildren === undefined) {
    return (await childNamed(frame, parent, String(key))) ?? missing(parent);
  }
  const subscript = Number(key);
  if (!Number.isInteger(subscript)) throw errors.badSubscript(step.before);
  const fromEnd = parent.kind === 'json' && subscript < 0;
  return (await elementAt(frame, parent, fromEnd ? childCount(parent) + subscript : subscript)) ?? missing(parent);
}

function keyOf(value: Value): string | undefined {
  return value.isNull ? undefined : (value.text ?? value.kind);
}

/** As in SQL, an element that is not there is NULL. */
function missing({ path, type }: Value): Value {
  return { name: '', path, type: type.replace(/\[\]$/, ''), kind: 'text', isNull: true };
}
