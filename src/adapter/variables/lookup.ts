import type { Value } from '../../engine/value';
import { SQL_KEYWORDS } from '../../language/keywords';
import { errors } from '../errors';
import type { StackFrame } from '../stack-frame';
import { findBinding } from './bindings';
import { childCount, childNamed, elementAt, loaded } from './children';
import { parseReference, type Reference, type Step } from './reference';
import type { Item } from './variables-view';

/**
 * Finds the variable, field or element that an expression names, and runs no SQL. Gives nothing for an expression that
 * only SQL can evaluate.
 */
export async function lookUp(frame: StackFrame, typed: string): Promise<Item | undefined> {
  const expression = typed.trim();
  try {
    const shown = await lookUpShownName(frame, expression);
    if (shown) return shown;
    const reference = parseReference(expression);
    return reference && { value: await resolve(frame, reference), expression };
  } catch (error) {
    if (error instanceof NeedsSql) return undefined;
    throw error;
  }
}

/** Whether it is the NULL that stands for an element that is not there. */
export function isMissing({ path }: Value): boolean {
  return path.length === 0;
}

class NeedsSql extends Error {}

/** What SQL has no name for goes by its name in the Variables view: `CASE`, `x (outer).id`, `f() returned[1]`. */
async function lookUpShownName(frame: StackFrame, expression: string): Promise<Item | undefined> {
  const roots: { name: string; value: Value; computed?: boolean }[] = [
    ...(await frame.bindings()).filter(({ hidden }) => hidden),
    ...frame.returned.map((value) => ({ name: value.name, value, computed: true })),
  ];
  for (const { name, value, computed } of roots.filter(({ name }) => expression.startsWith(name))) {
    const steps = parseReference(`"${name.replaceAll('"', '""')}" ${expression.slice(name.length)}`)?.steps;
    if (steps) return { value: await followAll(frame, value, steps.slice(1)), expression, computed };
  }
  return undefined;
}

async function resolve(frame: StackFrame, { steps }: Reference): Promise<Value> {
  const names = steps.slice(0, 2).flatMap((step) => (step.kind === 'name' ? [step] : []));
  const found = findBinding(
    await frame.bindings(),
    names.map(({ name }) => name),
  );
  if (found) return followAll(frame, found.binding.value, steps.slice(found.parts));
  // Such as NULL and current_user.
  if (SQL_KEYWORDS.has(names[0]?.written.toLowerCase() ?? '')) throw new NeedsSql();
  throw errors.noSuchVariable(names.map(({ written }) => written).join('.'));
}

async function followAll(frame: StackFrame, root: Value, steps: Step[]): Promise<Value> {
  let value = root;
  for (const step of steps) value = await follow(frame, await loaded(frame, value), step);
  return value;
}

async function follow(frame: StackFrame, parent: Value, step: Step): Promise<Value> {
  if (isMissing(parent)) return parent;
  if (parent.kind === 'unassigned') throw errors.notAssigned(step.before);
  if (parent.kind === 'unavailable') throw errors.unavailable(step.before, parent.text);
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

  // Types such as point and hstore have subscripts of their own.
  if (parent.kind === 'text' && !/^(text|character)\b/.test(parent.type)) throw new NeedsSql();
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
  if (value.kind === 'unavailable') throw errors.unavailable(value.name, value.text);
  return value.isNull ? undefined : (value.text ?? value.kind);
}

/** As in SQL, an element that is not there is NULL. */
function missing({ type }: Value): Value {
  return { name: '', path: [], type: type.replace(/\[\]$/, ''), kind: 'text', isNull: true };
}
