import type { ConnectionOptions } from '../database/connection-options';
import { Breakpoints } from './breakpoints/breakpoints';
import { requireRoutines } from './breakpoints/function-breakpoint';
import type { Client } from './client';
import { errors } from './errors';
import { readAttachArguments, readConfiguration, type Configuration } from './launch-arguments';
import type { LaunchPlan } from './launch-plan';
import { Run } from './run';

export type ConnectionResolver = (spec: string | undefined) => Promise<ConnectionOptions>;

type State =
  | { state: 'idle' }
  | { state: 'launching'; abort: AbortController; settled: Promise<unknown> }
  | { state: 'launched'; run: Run; configuration: Configuration }
  | { state: 'closed'; done: Promise<void> };

/**
 * Takes a session from launch or attach through restarts to its close. The run starts once both that request and
 * `configurationDone` have come, in either order.
 */
export class Lifecycle {
  readonly breakpoints: Breakpoints;
  private current: State = { state: 'idle' };
  private configured = false;

  constructor(
    private readonly client: Client,
    private readonly resolveConnection: ConnectionResolver,
    private readonly plan?: LaunchPlan,
  ) {
    this.breakpoints = new Breakpoints(client);
  }

  get run(): Run | undefined {
    return this.current.state === 'launched' ? this.current.run : undefined;
  }

  async open(request: Configuration['request'], raw: object): Promise<void> {
    if (this.current.state === 'closed') throw errors.launchCancelled();
    if (this.current.state !== 'idle') throw errors.alreadyLaunched();
    await this.replaceRun(readConfiguration(request, raw));
  }

  async configurationDone(): Promise<void> {
    this.configured = true;
    await this.run?.start();
  }

  async restart(raw: object | undefined): Promise<void> {
    if (this.current.state === 'closed') throw errors.launchCancelled();
    if (this.current.state !== 'launched') throw errors.notLaunched();
    const previous = this.current.configuration;
    const configuration = raw ? readConfiguration(previous.request, raw) : previous;
    try {
      await this.replaceRun(configuration);
    } catch (error) {
      // The old run is gone and there is no new one, so nothing else would end the session.
      this.client.notify('terminated');
      throw error;
    }
  }

  /** Replaces the attribute `routines` of a running attach. */
  async setRoutines(raw: unknown): Promise<void> {
    const { current } = this;
    if (current.state !== 'launched' || current.configuration.request !== 'attach') throw errors.notAttached();
    const { attributes } = current.configuration;
    const { routines = [] } = readAttachArguments({ routines: raw });
    await requireRoutines(
      routines.filter((name) => !attributes.routines?.includes(name)),
      current.run,
    );
    await this.breakpoints.setRoutines(routines, current.run);
    attributes.routines = routines;
  }

  /** Stops the work. The client goes on to disconnect when it hears `terminated`. */
  async terminate(): Promise<void> {
    if (this.run) return this.run.stop();
    await this.close();
    this.client.notify('terminated');
  }

  /** Stops the work and closes every connection. Safe in any state, and twice. */
  close(): Promise<void> {
    if (this.current.state !== 'closed') this.current = { state: 'closed', done: release(this.current) };
    return this.current.done;
  }

  private async replaceRun(configuration: Configuration): Promise<void> {
    const abort = new AbortController();
    const opening = this.openRun(configuration, this.run, abort.signal);
    const settled = opening.then((run) => (abort.signal.aborted ? run.discard() : undefined)).catch(() => undefined);
    this.current = { state: 'launching', abort, settled };
    try {
      const run = await opening;
      abort.signal.throwIfAborted();
      this.current = { state: 'launched', run, configuration };
    } catch (error) {
      if (abort.signal.aborted) throw errors.launchCancelled();
      this.current = { state: 'idle' };
      throw error;
    }
    if (this.configured) await this.run?.start();
  }

  private async openRun(configuration: Configuration, previous: Run | undefined, signal: AbortSignal): Promise<Run> {
    await previous?.discard();
    const { client, breakpoints, plan } = this;
    const run = await Run.open({
      configuration,
      plan,
      breakpoints,
      client,
      signal,
      // The editor may be asking for a password, which a closing session must not wait for.
      resolveConnection: (spec) => Promise.race([this.resolveConnection(spec), rejectOnAbort(signal)]),
    });
    try {
      await breakpoints.bindTo(run);
      return run;
    } catch (error) {
      await run.discard();
      throw error;
    }
  }
}

async function release(state: State): Promise<void> {
  if (state.state === 'launching') {
    state.abort.abort();
    await state.settled;
  } else if (state.state === 'launched') {
    await state.run.stop();
    await state.run.discard();
  }
}

function rejectOnAbort(signal: AbortSignal): Promise<never> {
  return new Promise((_, reject) => {
    signal.throwIfAborted();
    signal.addEventListener('abort', () => reject(errors.launchCancelled()));
  });
}
