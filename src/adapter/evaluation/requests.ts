import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import type { Client } from '../client';
import { errors } from '../errors';
import { required, type Handlers } from '../handlers';
import type { StackFrame } from '../stack-frame';
import { describe, itemNamed, type Container, type Item } from '../variables/variables-view';
import { assignable } from './assignment';
import { completionsAt } from './completions';
import { ConsoleEvaluations } from './console-evaluations';
import { inspect, runInConsole } from './evaluate';
import { evaluationFailure } from './failure';

interface Finder {
  frameOf(id: number | undefined): StackFrame;
  containerOf(reference: number): Container;
}

/** Requests that take what the user typed, and run it in a frame. */
export function evaluationRequests(finder: Finder, client: Client): Handlers {
  const evaluations = new ConsoleEvaluations(client);
  const nameOf = async (frame: StackFrame) => (await frame.describe(client.dialect)).name;

  /** Previews, aliases and watches show old values. So does the frame's name, if an argument was set. */
  async function invalidate(frame: StackFrame, nameBefore: string): Promise<void> {
    if (!client.dialect.understandsInvalidated) return;
    const areas = (await nameOf(frame)) === nameBefore ? ['variables'] : ['stacks', 'variables'];
    setImmediate(() => client.notify('invalidated', { areas }));
  }

  async function set(frame: StackFrame, target: Item, expression: string, signal: AbortSignal) {
    const nameBefore = await nameOf(frame);
    const value = await frame.assign(target.value, required(expression, 'value'), signal);
    await invalidate(frame, nameBefore);
    return describe(frame, { ...target, value });
  }

  async function evaluateInConsole(frame: StackFrame, typed: string, request: AbortSignal) {
    return evaluations.run(request, async (signal) => {
      const nameBefore = await nameOf(frame);
      const { body, changed, rows } = await runInConsole(frame, typed, signal);
      if (rows) client.notify('pgstep/consoleRows', rows);
      if (changed) await invalidate(frame, nameBefore);
      return body;
    });
  }

  return {
    evaluate(args: Dap.EvaluateArguments, signal) {
      const typed = required(args.expression, 'expression');
      const frame = finder.frameOf(args.frameId);
      const inConsole = args.context === 'repl';
      return (inConsole ? evaluateInConsole(frame, typed, signal) : inspect(frame, args, signal)).catch((error) => {
        throw evaluationFailure(error, frame, inConsole);
      });
    },
    'pgstep/cancelEvaluation': () => evaluations.cancelAll(),

    async setVariable({ variablesReference, name, value }: Dap.SetVariableArguments, signal) {
      const container = finder.containerOf(variablesReference);
      const target = await itemNamed(container, name);
      if (!target) throw errors.noSuchVariable(name);
      return set(container.frame, target, value, signal);
    },
    async setExpression({ frameId, expression, value }: Dap.SetExpressionArguments, signal) {
      const frame = finder.frameOf(frameId);
      return set(frame, await assignable(frame, required(expression, 'expression'), signal), value, signal);
    },

    async completions(args: Dap.CompletionsArguments) {
      required(args.text, 'text');
      required(args.column, 'column');
      return { targets: await completionsAt(finder.frameOf(args.frameId), args, client.dialect) };
    },
    'pgstep/explain'({ frameId, line }: { frameId?: number; line?: number }) {
      if (line !== undefined && !Number.isInteger(line)) throw errors.badAttribute('line', 'a whole number');
      const sourceLine = line === undefined ? undefined : client.dialect.readLine(line);
      return finder.frameOf(frameId).explain({ sourceLine, withPlan: true });
    },
  };
}
