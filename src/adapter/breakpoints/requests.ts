import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import type { Client } from '../client';
import { errors } from '../errors';
import { required, type Handlers } from '../handlers';
import type { Lifecycle } from '../lifecycle';
import type { Run } from '../run';
import { dataBreakpointInfo } from './data-breakpoint';
import type { QualifierTexts, Wish } from './entry';
import { exceptionInfo } from './stop-details';

export function breakpointRequests(lifecycle: Lifecycle, client: Client): Handlers {
  async function replace(group: string, wishes: Wish[]) {
    return { breakpoints: await lifecycle.breakpoints.replace(group, wishes, lifecycle.run) };
  }
  function stoppedRun(): Run {
    if (!lifecycle.run) throw errors.notStopped();
    return lifecycle.run;
  }

  return {
    setBreakpoints({ source: written, breakpoints, lines = [] }: Dap.SetBreakpointsArguments) {
      const { dialect } = client;
      const source = dialect.readSource(required(written, 'source'));
      const asked: Dap.SourceBreakpoint[] = breakpoints ?? lines.map((line) => ({ line }));
      const wishes = asked.map(({ line, column, ...rest }): Wish => {
        return { kind: 'line', source, line: dialect.readLine(line), column, ...textsOf(rest) };
      });
      return replace(`source ${source.path ?? source.sourceReference}`, wishes);
    },
    setFunctionBreakpoints({ breakpoints = [] }: Dap.SetFunctionBreakpointsArguments) {
      const wishes = breakpoints.map(({ name, ...rest }): Wish => {
        return { kind: 'function', name: required(name, 'name').trim(), ...textsOf(rest) };
      });
      return replace('functions', wishes);
    },
    setDataBreakpoints({ breakpoints = [] }: Dap.SetDataBreakpointsArguments) {
      const wishes = breakpoints.map(({ dataId, ...rest }): Wish => ({ kind: 'data', dataId, ...textsOf(rest) }));
      return replace('data', wishes);
    },
    // A filter's default is for the client to apply. One that never asks for error stops would not resume from them.
    setExceptionBreakpoints({ filters, filterOptions }: Partial<Dap.SetExceptionBreakpointsArguments>) {
      return replace('errors', [
        ...(filters ?? []).map((filter): Wish => ({ kind: 'errors', filter })),
        ...(filterOptions ?? []).map(({ filterId, condition }): Wish => {
          return { kind: 'errors', filter: filterId, list: condition };
        }),
      ]);
    },

    dataBreakpointInfo(args: Dap.DataBreakpointInfoArguments) {
      required(args.name, 'name');
      return dataBreakpointInfo(args, stoppedRun());
    },
    exceptionInfo: ({ threadId }: Dap.ExceptionInfoArguments) =>
      exceptionInfo(stoppedRun().threads.suspensionOf(threadId).stop),
  };
}

function textsOf({ condition, hitCondition, logMessage }: QualifierTexts): QualifierTexts {
  return { condition, hitCondition, logMessage };
}
