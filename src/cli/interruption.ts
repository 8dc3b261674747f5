import { once } from 'node:events';

/** Runs work that tidies up after itself on Ctrl-C, SIGTERM or SIGHUP. Being interrupted is its normal way to end. */
export async function untilInterrupted(
  work: (signal: AbortSignal, interrupted: Promise<unknown>) => Promise<void>,
): Promise<void> {
  const controller = new AbortController();
  // Not `once`: a terminal's Ctrl-C arrives twice when npm passes it on, and the second must not cut the tidying short.
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => controller.abort());
  try {
    await work(controller.signal, once(controller.signal, 'abort'));
  } catch (error) {
    if (!controller.signal.aborted) throw error;
  }
}
