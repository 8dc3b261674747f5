import type { Value } from '../../engine/value';
import { quoteIdentifier, quoteLiteral } from '../../language/identifiers';
import type { StackFrame } from '../stack-frame';
import { withDistinctNames } from './bindings';

/** The most children asked of the engine at once. */
const BATCH = 1000;

export function childCount(value: Value): number {
  return value.kind === 'deferred' ? 1 : (value.indexedChildren ?? value.namedChildren ?? 0);
}

export async function readChildren(frame: StackFrame, parent: Value, start: number, count: number): Promise<Value[]> {
  const children: Value[] = [];
  const end = Math.min(start + count, childCount(parent));
  for (let from = start; from < end; from += BATCH) {
    children.push(...(await frame.children(parent, from, Math.min(BATCH, end - from))));
  }
  return withDistinctNames(children);
}

/** The value that a deferred one stands for. */
export async function loaded(frame: StackFrame, value: Value): Promise<Value> {
  return value.kind === 'deferred' ? ((await frame.children(value, 0, 1))[0] ?? value) : value;
}

export async function childNamed(frame: StackFrame, parent: Value, name: string): Promise<Value | undefined> {
  if (parent.kind === 'deferred') return loaded(frame, parent);
  if (parent.indexedChildren !== undefined) return elementAt(frame, parent, subscriptIn(name));
  if (parent.kind !== 'json') {
    return (await readChildren(frame, parent, 0, Infinity)).find((child) => child.name === name);
  }
  for (let start = 0; start < childCount(parent); start += BATCH) {
    const member = (await readChildren(frame, parent, start, BATCH)).find((child) => child.name === name);
    if (member) return member;
  }
  return undefined;
}

export async function elementAt(frame: StackFrame, parent: Value, subscript: number): Promise<Value | undefined> {
  const index = subscript - (await lowerBound(frame, parent));
  return index >= 0 ? (await readChildren(frame, parent, index, 1))[0] : undefined;
}

/** The subscript of the first element. */
export async function lowerBound(frame: StackFrame, parent: Value): Promise<number> {
  if (parent.kind !== 'array') return parent.kind === 'json' && parent.indexedChildren !== undefined ? 0 : 1;
  const first = parent.preview?.[0] ?? (await readChildren(frame, parent, 0, 1))[0];
  return first ? subscriptIn(first.name) : 1;
}

/** How a user would write a child, given how they would write its parent. A page of text has no such form. */
export function childExpression(expression: string | undefined, parent: Value, child: Value): string | undefined {
  if (expression === undefined || parent.kind === 'deferred') return expression;
  if (parent.kind === 'record') return `${expression}.${quoteIdentifier(child.name)}`;
  if (parent.kind !== 'array' && parent.kind !== 'json') return undefined;
  return expression + (parent.indexedChildren === undefined ? `[${quoteLiteral(child.name)}]` : child.name);
}

function subscriptIn(name: string): number {
  return Number(/\[(-?\d+)\]$/.exec(name)?.[1]);
}
