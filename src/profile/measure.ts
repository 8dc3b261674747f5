import type { Outcome, Work } from '../database/work';
import { unsupported } from '../engine/capabilities';
import type { Engine } from '../engine/engine';
import type { Measurements } from '../engine/measurements';

export interface MeasuredWork {
  outcome: Outcome;
  measurements: Measurements;
}

/** Runs the work to its end, or until the signal, timing every statement. Closes the engine. */
export async function measureWork(engine: Engine, work: Work, signal?: AbortSignal): Promise<MeasuredWork> {
  let measurements: Measurements = { timing: 'exact', durationMs: 0, routines: [], paths: [], warnings: [] };
  let outcome: Outcome = { status: 'stopped' };
  let onAbort = (): void => {};
  engine.events.on('measured', (latest) => (measurements = latest));
  const over = new Promise((resolve) => {
    engine.events.once('ended', (actual) => resolve((outcome = actual)));
    onAbort = () => resolve(engine.close());
  });
  signal?.addEventListener('abort', onAbort);
  try {
    signal?.throwIfAborted();
    if (!engine.capabilities.profile) throw unsupported(engine.name, 'profile');
    await engine.launch(work, { stopOnEntry: false, timing: 'exact' });
    await engine.start();
    await over;
  } catch (error) {
    if (!signal?.aborted) throw error;
  } finally {
    signal?.removeEventListener('abort', onAbort);
    await engine.close();
  }
  return { outcome, measurements };
}
