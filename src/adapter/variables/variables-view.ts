import type { DebugProtocol } from '@vscode/debugprotocol';
import type { Value, Variable } from '../../engine/value';
import { errors } from '../errors';
import type { StackFrame } from '../stack-frame';
import { childCount, childExpression, childNamed, loaded, lowerBound, readChildren } from './children';
import { lookUp } from './lookup';
import { valueText } from './value-text';

/** What a `variablesReference` stands for. */
export type Container = { frame: StackFrame } & (
  { kind: 'scope'; scope: Variable['scope'] } | { kind: 'value'; item: Item; range?: Range }
);

interface Item {
  value: Value;
  expression?: string;
  readOnly?: boolean;
}

interface Range {
  start: number;
  count: number;
}

const scopeTitles = [
  { scope: 'arguments', name: 'Arguments', presentationHint: 'arguments' },
  { scope: 'locals', name: 'Locals', presentationHint: 'locals' },
  { scope: 'trigger', name: 'Trigger' },
  { scope: 'error', name: 'Error' },
] as const;

/** A client that does not page is given ranges to open, in place of more rows than these. */
const MAX_ROWS = 1000;
const MAX_TEXT_PAGES = 100;
const RANGES_PER_LEVEL = 100;

export async function scopesOf(frame: StackFrame): Promise<DebugProtocol.Scope[]> {
  if (!frame.visible) return [];
  const values = (await frame.bindings()).map(({ value }) => value);
  const present = new Set(values.map(({ scope }) => scope));
  const declaresNothing = values.filter(({ scope }) => scope === 'locals').length <= 1;
  // Editors open only the first scope, so that must not be an empty one, nor FOUND alone when there is NEW to see.
  const rank = (scope: Variable['scope']) => (scope === 'trigger' && declaresNothing ? 2 : Number(present.has(scope)));
  return scopeTitles
    .filter(({ scope }) => scope === 'arguments' || scope === 'locals' || present.has(scope))
    .sort((a, b) => rank(b.scope) - rank(a.scope))
    .map(({ scope, ...title }) => ({
      ...title,
      variablesReference: frame.suspension.containers.put(`${frame.depth} ${scope}`, { kind: 'scope', frame, scope }),
      expensive: false,
    }));
}

export async function variablesIn(
  container: Container,
  { filter, start = 0, count }: Omit<DebugProtocol.VariablesArguments, 'variablesReference'>,
): Promise<DebugProtocol.Variable[]> {
  const { frame } = container;
  if (container.kind === 'scope') {
    if (filter === 'indexed') return [];
    const bindings = (await frame.bindings()).filter(({ value }) => value.scope === container.scope);
    return bindings.slice(start, count ? start + count : undefined).map(({ name, value, expression }) => {
      return row(frame, name, { value, expression, readOnly: value.constant === true || value.caseSubject === true });
    });
  }

  const { item } = container;
  const parent = item.value;
  if (!container.range && filter && filter !== (parent.indexedChildren === undefined ? 'named' : 'indexed')) {
    if (parent.kind !== 'deferred') return [];
  }
  const whole = container.range ?? { start: 0, count: childCount(parent) };
  const skipped = Math.max(0, start);
  const range = { start: whole.start + skipped, count: Math.min(count || Infinity, whole.count - skipped) };
  const limit = parent.kind === 'text' ? MAX_TEXT_PAGES : MAX_ROWS;
  if (!count && parent.kind !== 'record' && range.count > limit) return rangeRows(frame, item, range, limit);

  return (await readChildren(frame, parent, range.start, range.count)).map((value) => {
    const expression = childExpression(item.expression, parent, value);
    return row(frame, value.name, { value, expression, readOnly: item.readOnly === true || parent.kind === 'text' });
  });
}

export async function evaluate(
  frame: StackFrame,
  { expression, context }: DebugProtocol.EvaluateArguments,
): Promise<DebugProtocol.EvaluateResponse['body']> {
  const found = await lookUp(frame, expression);
  // A watch is read again at every step, so a big value stays unloaded there.
  const value = context === 'watch' ? found : await loaded(frame, found);
  const { value: result, ...details } = describe(frame, { value, expression: expression.replace(/;\s*$/, '').trim() });
  return { result, ...details };
}

export async function setVariable(
  container: Container,
  { name, value: text }: DebugProtocol.SetVariableArguments,
): Promise<DebugProtocol.SetVariableResponse['body']> {
  const { frame } = container;
  if (text.trim() === '') throw errors.emptyValue();
  const target = await itemNamed(container, name);
  if (!target) throw errors.noSuchVariable(name);
  return describe(frame, { ...target, value: await frame.suspension.assign(frame, target.value, text) });
}

async function itemNamed(container: Container, name: string): Promise<Item | undefined> {
  const { frame } = container;
  if (container.kind === 'scope') {
    const binding = (await frame.bindings()).find((candidate) => candidate.name === name);
    if (binding?.value.caseSubject) throw errors.caseSubjectIsReadOnly();
    return binding && { value: binding.value, expression: binding.expression };
  }
  const { value: parent, expression } = container.item;
  const value = await childNamed(frame, parent, name);
  return value && { value, expression: childExpression(expression, parent, value) };
}

async function rangeRows(frame: StackFrame, item: Item, whole: Range, limit: number) {
  let size = limit;
  while (whole.count > size * RANGES_PER_LEVEL) size *= 10;
  const first = await lowerBound(frame, item.value);
  return Array.from({ length: Math.ceil(whole.count / size) }, (_, index): DebugProtocol.Variable => {
    const range = { start: whole.start + index * size, count: Math.min(size, whole.count - index * size) };
    return {
      name: `[${first + range.start}:${first + range.start + range.count - 1}]`,
      value: '',
      variablesReference: referenceTo(frame, item, range),
      presentationHint: { kind: 'virtual', attributes: ['readOnly'] },
    };
  });
}

function row(frame: StackFrame, name: string, item: Item): DebugProtocol.Variable {
  return { name, ...describe(frame, item), evaluateName: item.expression };
}

function describe(frame: StackFrame, item: Item) {
  const { value, readOnly } = item;
  const lazy = value.kind === 'deferred';
  const presentationHint: DebugProtocol.VariablePresentationHint = {
    ...(lazy && { lazy }),
    ...(readOnly && { attributes: ['readOnly'] }),
  };
  return {
    value: valueText(value),
    type: value.type,
    variablesReference: childCount(value) > 0 ? referenceTo(frame, item) : 0,
    ...(!lazy && { namedVariables: value.namedChildren, indexedVariables: value.indexedChildren }),
    ...((lazy || readOnly) && { presentationHint }),
  };
}

function referenceTo(frame: StackFrame, item: Item, range?: Range): number {
  const key = JSON.stringify([frame.depth, item.value.path, item.value.kind === 'deferred', item.expression, range]);
  return frame.suspension.containers.put(key, { kind: 'value', frame, item, range });
}
