import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import type { Client } from './client';
import { errors } from './errors';
import { evaluationRequests } from './evaluation/requests';
import { required, type Handlers } from './handlers';
import { valuesAtHand, type InlineValuesArguments } from './inline-values';
import type { Lifecycle } from './lifecycle';
import type { Run } from './run';
import type { StackFrame } from './stack-frame';
import { scopesOf, variablesIn, type Container } from './variables/variables-view';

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
    'pgstep/inlineValues': async ({ frameId, paths }: InlineValuesArguments) => ({
      values: await valuesAtHand(frameOf(frameId), required(paths, 'paths')),
    }),
    ...evaluationRequests({ frameOf, containerOf }, client),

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
