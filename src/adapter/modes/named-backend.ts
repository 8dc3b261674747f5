import type { SessionFilter, Target } from '../../engine/engine';
import { errors } from '../errors';
import type { Run } from '../run';
import { findBackend } from '../server-state';

/** The backend that an attach names by `pid`, checked against the rest of the filter. */
export async function namedBackend(run: Run, filter: SessionFilter): Promise<Target | undefined> {
  const { pid, user, applicationName } = filter;
  if (pid === undefined) return undefined;
  const backend = await findBackend(run.catalog, pid);
  if (!backend) throw errors.noSuchBackend(pid, run.sources.database);
  if (user !== undefined && user !== backend.user) throw errors.backendOfOtherUser(backend, user);
  // Only a warning, as a session can change this name.
  if (applicationName !== undefined && applicationName !== backend.applicationName) {
    run.console.warning({ kind: 'other', message: errors.backendOfOtherApplication(backend, applicationName).message });
  }
  return backend;
}

/** With that backend gone nothing is left to catch, and the number may soon be a stranger's. */
export async function stopIfGone(run: Run, { pid }: SessionFilter): Promise<void> {
  if (pid === undefined || (await findBackend(run.catalog, pid)) || run.isOver) return;
  run.console.info(`Backend ${pid} has disconnected.`);
  await run.stop();
}
