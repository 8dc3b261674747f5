import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import type { Resume } from '../engine/engine';
import type { Client } from './client';
import { errors } from './errors';
import type { Lifecycle } from './lifecycle';
import type { Run } from './run';
import type { StackFrame } from './stack-frame';
import { evaluate, scopesOf, setVariable, variablesIn, type Container } from './variables/variables-view';

export const adapterCapabilities: Dap.Capabilities = {
  supportsConfigurationDoneRequest: true,
  supportsFunctionBreakpoints: true,
  supportsEvaluateForHovers: true,
  supportsSetVariable: true,
  supportsRestartRequest: true,
  supportsTerminateRequest: true,
  supportsDelayedStackTraceLoading: true,
};

/** Each takes a request's arguments and gives its response's body, or throws. */
export type Handlers = Record<string, (args: never) => unknown>;

/** Requests that change what will run. They take turns, so a breakpoint sent before a resume is armed before it. */
export function controlRequests(lifecycle: Lifecycle, client: Client): Handlers {
  const resume = (threadId: number, how: Resume) => lifecycle.run?.threads.resume(threadId, how);
  return {
    launch: (args: object) => lifecycle.open('launch', args),
    attach: (args: object) => lifecycle.open('attach', args),
    configurationDone: () => lifecycle.configurationDone(),
    restart: (args: Dap.RestartArguments) => lifecycle.restart(args.arguments),

    async setBreakpoints({ source, breakpoints, lines = [] }: Dap.SetBreakpointsArguments) {
      const { dialect } = client;
      const asked = (breakpoints?.map(({ line }) => line) ?? lines).map((line) => dialect.readLine(line));
      const file = dialect.readSource(required(source, 'source'));
      return { breakpoints: await lifecycle.breakpoints.setLines(file, asked, lifecycle.run) };
    },
    async setFunctionBreakpoints({ breakpoints = [] }: Dap.SetFunctionBreakpointsArguments) {
      const names = breakpoints.map(({ name }) => required(name, 'name').trim());
      return { breakpoints: await lifecycle.breakpoints.setFunctions(names, lifecycle.run) };
    },
    'pgstep/setRoutines': ({ routines }: { routines?: unknown }) =>
      lifecycle.setRoutines(required(routines, 'routines')),
    // Some clients send this even though no filter is offered.
    setExceptionBreakpoints: () => ({}),

    continue({ threadId }: Dap.ContinueArguments) {
      resume(threadId, 'continue');
      return { allThreadsContinued: false };
    },
    next: ({ threadId }: Dap.NextArguments) => resume(threadId, 'over'),
    stepIn: ({ threadId }: Dap.StepInArguments) => resume(threadId, 'into'),
    stepOut: ({ threadId }: Dap.StepOutArguments) => resume(threadId, 'out'),
    pause: ({ threadId }: Dap.PauseArguments) => lifecycle.run?.pause(threadId),
  };
}

/** Requests that wait for no other: those that look, and those that must get through when a launch hangs. */
export function immediateRequests(lifecycle: Lifecycle, client: Client): Handlers {
  function launched(): Run {
    if (!lifecycle.run) throw errors.notLaunched();
    return lifecycle.run;
  }
  /** Without an id, the innermost frame. */
  function frameOf(id: number | undefined): StackFrame {
    const frame = lifecycle.run?.threads.search(({ frames }) => frames.find((frame) => !id || frame.id === id));
    if (!frame) throw id ? errors.notStopped() : errors.noFrame();
    return frame;
  }
  function containerOf(reference: number): Container {
    const container = lifecycle.run?.threads.search(({ containers }) => containers.get(reference));
    if (!container) throw errors.notStopped();
    return container;
  }

  return {
    terminate: () => lifecycle.terminate(),
    disconnect: () => lifecycle.close(),
    threads: () => ({ threads: lifecycle.run?.threads.list() ?? [] }),

    async stackTrace({ threadId, startFrame = 0, levels }: Dap.StackTraceArguments) {
      if (!lifecycle.run) throw errors.notStopped();
      const { frames } = lifecycle.run.threads.suspensionOf(threadId);
      const stackFrames: Dap.StackFrame[] = [];
      // One at a time, so that the frames of a recursion find their source already read.
      for (const frame of frames.slice(startFrame, levels ? startFrame + levels : undefined)) {
        stackFrames.push(await frame.describe(client.dialect));
      }
      return { stackFrames, totalFrames: frames.length };
    },
    scopes: async ({ frameId }: Dap.ScopesArguments) => ({ scopes: await scopesOf(frameOf(frameId)) }),
    async variables(args: Dap.VariablesArguments) {
      return { variables: await variablesIn(containerOf(args.variablesReference), args) };
    },
    evaluate(args: Dap.EvaluateArguments) {
      required(args.expression, 'expression');
      return evaluate(frameOf(args.frameId), args);
    },
    async setVariable(args: Dap.SetVariableArguments) {
      required(args.value, 'value');
      const container = containerOf(args.variablesReference);
      const nameBefore = (await container.frame.describe(client.dialect)).name;
      const result = await setVariable(container, args);
      if (client.dialect.understandsInvalidated) {
        // Previews, aliases and watches show the old value. So does the frame's name, if an argument was set.
        const renamed = (await container.frame.describe(client.dialect)).name !== nameBefore;
        const areas = renamed ? ['stacks', 'variables'] : ['variables'];
        setImmediate(() => client.notify('invalidated', { areas }));
      }
      return result;
    },

    async source({ source, sourceReference }: Dap.SourceArguments) {
      const wanted = { ...source, sourceReference: source?.sourceReference || sourceReference || undefined };
      return { content: await launched().sources.content(client.dialect.readSource(wanted)) };
    },
    'pgstep/keepHolding': ({ threadId }: { threadId: number }) =>
      launched().threads.suspensionOf(threadId).keepHolding(),
    async 'pgstep/source'({ path }: { path: string }) {
      return { content: await launched().sources.content({ path: required(path, 'path') }) };
    },
  };
}

function required<T>(value: T | undefined | null, name: string): T {
  if (value === undefined || value === null) throw errors.missingArgument(name);
  return value;
}
