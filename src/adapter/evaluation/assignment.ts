import type { Value } from '../../engine/value';
import { isSymbol, nesting, tokenize } from '../../language/lexer';
import { errors } from '../errors';
import type { StackFrame } from '../stack-frame';
import { isMissing, lookUp } from '../variables/lookup';
import { parseReference } from '../variables/reference';
import type { Item } from '../variables/variables-view';
import { isRefusedWrite } from './failure';
import { literalOf } from './literal';
import { TIMEOUTS_MS } from './timeouts';

/** The variable, field or element that stands on the left of `:=`. */
export async function assignable(frame: StackFrame, target: string, signal: AbortSignal): Promise<Item> {
  const item = await lookUp(frame, await withPlainSubscripts(frame, target, signal));
  if (!item || item.computed) throw errors.notAssignable(target);
  if (isMissing(item.value)) throw errors.noSuchElement(target);
  return item;
}

/** As Set Variable does, but the expression may also write, as all else in the console may. */
export async function assignInConsole(frame: StackFrame, target: Value, expression: string, signal: AbortSignal) {
  try {
    return await frame.assign(target, expression, signal);
  } catch (error) {
    // The literal of an anonymous record would lose the names of its fields.
    if (!isRefusedWrite(error) || target.type === 'record') throw error;
    const value = await frame.evaluate(expression, { purpose: 'console', signal });
    return frame.assign(target, await literalOf(frame, value, true), signal);
  }
}

/** Turns `items[i + 1]` into `items[3]`. */
async function withPlainSubscripts(frame: StackFrame, target: string, signal: AbortSignal): Promise<string> {
  if (parseReference(target)) return target;
  let plain = '';
  let copied = 0;
  let depth = 0;
  for (const token of tokenize(target)) {
    if (depth === 0 && isSymbol(token, '[')) {
      plain += target.slice(copied, token.end);
      copied = token.end;
    }
    depth += nesting(token);
    if (depth === 0 && isSymbol(token, ']')) {
      const options = { purpose: 'watch', timeoutMs: TIMEOUTS_MS.watch, signal } as const;
      plain += await literalOf(frame, await frame.evaluate(target.slice(copied, token.start), options));
      copied = token.start;
    }
  }
  return plain + target.slice(copied);
}
