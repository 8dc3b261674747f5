import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import type { Resume } from '../engine/engine';
import { breakpointRequests } from './breakpoints/requests';
import type { Client } from './client';
import { required, type Handlers } from './handlers';
import type { Lifecycle } from './lifecycle';

/** Requests that change what will run. They take turns, so a breakpoint sent before a resume is armed before it. */
export function controlRequests(lifecycle: Lifecycle, client: Client): Handlers {
  const resume = (threadId: number, how: Resume) => lifecycle.run?.threads.resume(threadId, how);
  return {
    launch: (args: object) => lifecycle.open('launch', args),
    attach: (args: object) => lifecycle.open('attach', args),
    configurationDone: () => lifecycle.configurationDone(),
    restart: (args: Dap.RestartArguments) => lifecycle.restart(args.arguments),

    ...breakpointRequests(lifecycle, client),
    'pgstep/setRoutines': ({ routines }: { routines?: unknown }) =>
      lifecycle.setRoutines(required(routines, 'routines')),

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
