import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import type { EvaluationOptions, Rows } from '../../engine/evaluation';
import { resultText } from '../console/result-table';
import { errors } from '../errors';
import type { StackFrame } from '../stack-frame';
import { loaded, readChildren } from '../variables/children';
import { lookUp } from '../variables/lookup';
import { describe, type Item } from '../variables/variables-view';
import { assignable, assignInConsole } from './assignment';
import { ONLY_READS } from './failure';
import { readInput, type Input } from './input';
import { literalOf } from './literal';
import { TIMEOUTS_MS } from './timeouts';

type Answer = Dap.EvaluateResponse['body'];

/** The body of `pgstep/consoleRows`. */
export interface ConsoleRowsEvent extends Rows {
  query: string;
}

const MAX_WATCHED_ROWS = 200;

/** Anything but the console: a hover, a watch or Copy Value. None of them changes anything. */
export async function inspect(
  frame: StackFrame,
  { expression, context }: Dap.EvaluateArguments,
  signal: AbortSignal,
): Promise<Answer> {
  const use = context === 'hover' || context === 'clipboard' ? context : 'watch';
  const options = { purpose: use === 'hover' ? use : 'watch', timeoutMs: TIMEOUTS_MS[use], signal } as const;
  if (use === 'clipboard') {
    // What is copied is what was shown, even if its expression would now give something else.
    const value = frame.results.get(expression) ?? (await read(frame, expression, options)).value;
    if (typeof value === 'string') return { result: value, variablesReference: 0 };
    return { result: await literalOf(frame, value), type: value.type, variablesReference: 0 };
  }
  const item = await read(frame, expression, options);
  // A watch is read again at every step, so a big value stays unloaded there.
  return answer(frame, use === 'watch' ? item : { ...item, value: await loaded(frame, item.value) });
}

/** `changed` tells whether what the editor shows may now be out of date. */
export async function runInConsole(
  frame: StackFrame,
  typed: string,
  signal: AbortSignal,
): Promise<{ body: Answer; changed: boolean; rows?: ConsoleRowsEvent }> {
  const options = { purpose: 'console', signal } as const;
  const input = await inputIn(frame, typed);
  for (const each of frame.suspension.frames) each.forgetResults();
  switch (input.kind) {
    case 'empty':
      return { body: { result: '', variablesReference: 0 }, changed: false };
    case 'expression': {
      const item = await valueOf(frame, input.text, options);
      const value = await loaded(frame, item.value);
      if (item.computed) frame.results.set(typed, value);
      // A function that it called may have written.
      return { body: answer(frame, { ...item, value }), changed: item.computed === true && input.text.includes('(') };
    }
    case 'assignment': {
      const target = await assignable(frame, input.target, signal);
      const value = await assignInConsole(frame, target.value, input.text, signal);
      return { body: answer(frame, { ...target, value }), changed: true };
    }
    case 'query':
    case 'statement': {
      const rows = await frame.execute(input.text, options);
      const undone = frame.suspension.stop.error && rows.columns.length === 0 ? `Undone. ${ONLY_READS}` : '';
      const result = (resultText(rows) + undone).trimEnd();
      frame.results.set(typed, result);
      const event = rows.columns.length > 0 ? { ...rows, query: input.text } : undefined;
      return { body: { result, variablesReference: 0 }, changed: true, rows: event };
    }
  }
}

async function read(frame: StackFrame, typed: string, options: EvaluationOptions): Promise<Item> {
  const input = await inputIn(frame, typed);
  if (input.kind === 'empty') throw errors.emptyValue();
  if (input.kind === 'assignment' || input.kind === 'statement') throw errors.onlyInConsole();
  // A pointer that rests on the word SELECT asks for no query.
  if (input.kind === 'query' && options.purpose === 'hover' && !/\W/.test(typed)) throw errors.noSuchVariable(typed);
  const item = await (input.kind === 'query' ? rowsOf : valueOf)(frame, input.text, options);
  if (item.computed) frame.results.set(typed, item.value);
  return item;
}

async function inputIn(frame: StackFrame, typed: string): Promise<Input> {
  const bindings = await frame.bindings();
  // Names such as `start (outer)` and `commit() returned` are ours, and no SQL.
  if (/\(/.test(typed) && (await lookUp(frame, typed))) return { kind: 'expression', text: typed.trim() };
  return readInput(typed, (name) => bindings.some(({ identifier, value }) => [identifier, value.label].includes(name)));
}

async function valueOf(frame: StackFrame, expression: string, options: EvaluationOptions): Promise<Item> {
  const variable = await lookUp(frame, expression);
  return (
    variable ?? { value: await frame.evaluate(expression, options), expression: `(${expression})`, computed: true }
  );
}

/** A query as a value that expands: its only cell, its only row, or an array of its first rows. */
async function rowsOf(frame: StackFrame, query: string, options: EvaluationOptions): Promise<Item> {
  const expression = `(ARRAY(SELECT pgstep_row FROM (${query}) pgstep_row LIMIT ${MAX_WATCHED_ROWS}))`;
  const rows = await loaded(frame, await frame.evaluate(expression, options));
  const count = rows.indexedChildren ?? 0;
  const [row] = count === 1 ? await readChildren(frame, rows, 0, 1) : [];
  if (!row) {
    const summary = count === MAX_WATCHED_ROWS ? `(the first ${count} rows)` : `(${count} rows)`;
    return { value: rows, expression, computed: true, summary };
  }
  const [cell] = row.namedChildren === 1 ? await readChildren(frame, row, 0, 1) : [];
  return { value: cell ?? row, expression: cell ? `(${query})` : `${expression}[1]`, computed: true };
}

function answer(frame: StackFrame, item: Item): Answer {
  const { value: result, ...details } = describe(frame, item);
  return { result, ...details };
}
