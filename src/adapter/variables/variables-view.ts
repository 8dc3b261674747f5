import type { DebugProtocol } from '@vscode/debugprotocol';
import type { Value, Variable } from '../../engine/value';
import { errors } from '../errors';
import type { StackFrame } from '../stack-frame';
import { childCount, childExpression, childNamed, lowerBound, readChildren } from './children';
import { executeRow, statementRows } from './statement-scope';
import { valueText } from './value-text';

/** What a `variablesReference` stands for. */
export type Container = { frame: StackFrame } & (
  | { kind: 'scope'; scope: Variable['scope'] }
  | { kind: 'statement' }
  | { kind: 'execute' }
  | { kind: 'value'; item: Item; range?: Range }
);

export interface Item {
  value: Value;
  expression?: string;
  readOnly?: boolean;
  /** It is the result of an expression or a call, or part of one, and no variable. */
  computed?: boolean;
  /** Shown in place of the value's preview. */
  summary?: string;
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
  const scopes = scopeTitles
    .filter(({ scope }) => scope === 'arguments' || scope === 'locals' || present.has(scope))
    .sort((a, b) => rank(b.scope) - rank(a.scope))
    .map(({ scope, ...title }) => ({
      ...title,
      variablesReference: frame.suspension.containers.put(`${frame.depth} ${scope}`, { kind: 'scope', frame, scope }),
      expensive: false,
    }));
  const variablesReference = frame.suspension.containers.put(`${frame.depth} statement`, { kind: 'statement', frame });
  return [...scopes, { name: 'Statement', variablesReference, expensive: false }];
}

export async function variablesIn(
  container: Container,
  { filter, start = 0, count }: Omit<DebugProtocol.VariablesArguments, 'variablesReference'>,
): Promise<DebugProtocol.Variable[]> {
  const { frame } = container;
  if (container.kind !== 'value' && filter === 'indexed') return [];
  if (container.kind === 'execute') return [await executeRow(frame)];
  if (container.kind === 'statement') {
    const returned = frame.returned.map((value) =>
      row(frame, value.name, { value, expression: value.name, computed: true }),
    );
    return [...returned, ...(await statementRows(frame))].slice(start, count ? start + count : undefined);
  }
  if (container.kind === 'scope') {
    const bindings = (await frame.bindings()).filter(({ value }) => value.scope === container.scope);
    return bindings.slice(start, count ? start + count : undefined).map(({ name, value, expression }) => {
      const readOnly = value.constant === true || value.caseSubject === true;
      return row(frame, name, { value, expression: expression ?? name, readOnly });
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
    const readOnly = item.readOnly === true || parent.kind === 'text';
    return row(frame, value.name, { value, expression, readOnly, computed: item.computed });
  });
}

/** The row that Set Variable names. */
export async function itemNamed(container: Container, name: string): Promise<Item | undefined> {
  const { frame } = container;
  if (container.kind === 'scope') {
    const binding = (await frame.bindings()).find((candidate) => candidate.name === name);
    if (binding?.value.caseSubject) throw errors.caseSubjectIsReadOnly();
    return binding && { value: binding.value, expression: binding.expression ?? name };
  }
  if (container.kind !== 'value' || container.item.computed) throw errors.notAssignable(name);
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
  if (item.computed && item.expression) frame.results.set(item.expression, item.value);
  return { name, ...describe(frame, item), evaluateName: item.expression };
}

export function describe(frame: StackFrame, item: Item) {
  const { value } = item;
  const readOnly = item.readOnly === true || item.computed === true;
  const lazy = value.kind === 'deferred';
  const presentationHint: DebugProtocol.VariablePresentationHint = {
    ...(lazy && { lazy }),
    ...(readOnly && { attributes: ['readOnly'] }),
  };
  return {
    value: item.summary ?? valueText(value),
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
