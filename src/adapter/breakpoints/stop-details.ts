import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import type { Stop } from '../../engine/engine';
import { errorDetailsText } from '../console/message-text';
import type { Run } from '../run';
import type { Wish } from './entry';
import { refusals } from './refusals';

/** What the `stopped` event says of a stop at these breakpoints, beyond the engine's reason. */
export function stopDetails(stop: Stop, hit: Wish[], run: Run): Partial<Dap.StoppedEvent['body']> {
  const { error, conditionProblem } = stop;
  if (error) {
    const description = `Paused on ${stop.caught ? 'caught' : 'uncaught'} error ${error.sqlstate}`;
    return { description, text: error.message };
  }
  const isByName = hit.length > 0 && hit.every(({ kind }) => kind === 'function');
  const changed = hit.flatMap((wish) => (wish.kind === 'data' && run.watchables.get(wish.dataId)?.name) || []);
  return {
    ...(isByName && { reason: 'function breakpoint' }),
    ...(changed.length > 0 && { description: `Paused on a change of ${changed.join(', ')}` }),
    ...(conditionProblem && { description: 'Paused on a condition that failed', text: conditionProblem }),
  };
}

/** VS Code's panel shows only the id and the description, so those hold every field. */
export function exceptionInfo({ error, caught }: Stop): Dap.ExceptionInfoResponse['body'] {
  if (!error) throw refusals.notAtError();
  return {
    exceptionId: error.sqlstate,
    description: `${error.message}\n${errorDetailsText(error)}`.trimEnd(),
    breakMode: caught ? 'always' : 'unhandled',
    details: { message: error.message, typeName: error.sqlstate },
  };
}
