import { setTimeout as delay } from 'node:timers/promises';
import pg from 'pg';
import { UserError } from '../../language/user-error';
import type { Measurements, Timing } from '../measurements';
import { mergeMeasurements } from '../merge-measurements';
import type { Control } from './control';
import { INSTALL } from './installation';

const REPORT_INTERVAL_MS = 1000;

/** An older library takes any `pgstep.*` for a placeholder, which this view leaves out. */
const START_QUERY = `
  SELECT pg_catalog.set_config(name, $1, false) FROM pg_catalog.pg_settings WHERE name = 'pgstep.profile'`;

/** A SELECT could be given to a parallel worker, which has no profile. */
const MEASUREMENTS_QUERY = 'SHOW pgstep.measurements';

const TOO_OLD =
  `The server's pgstep library is too old to profile. ${INSTALL} Then restart the server if pgstep is in ` +
  'shared_preload_libraries. Until then, "engine": "portable" can profile a launch.';

/** The profile that a debugger keeps of its targets. */
export class Profiler {
  private readonly ended = new AbortController();
  private latest: Measurements;

  /** Gives nothing if `sampled` was wished for and cannot be had. */
  static async start(control: Control, timing: Timing): Promise<Profiler | undefined> {
    try {
      if ((await control.query(START_QUERY, [timing])).length === 0) throw new UserError(TOO_OLD);
      await control.call('open', undefined).catch(explainRefusal);
      return new Profiler(control, timing);
    } catch (error) {
      if (timing === 'exact' || !(error instanceof UserError)) throw error;
      return undefined;
    }
  }

  private constructor(
    private readonly control: Control,
    timing: Timing,
  ) {
    this.latest = { timing, durationMs: 0, routines: [], paths: [], warnings: [] };
  }

  async reportUntilFinished(report: (measurements: Measurements) => void): Promise<void> {
    const { signal } = this.ended;
    while (await delay(REPORT_INTERVAL_MS, true, { signal }).catch(() => false)) {
      const measurements = await this.read();
      if (!signal.aborted) report(measurements);
    }
  }

  /** The server keeps the figures after the debugger has closed, for as long as its connection lasts. */
  finish(): Promise<Measurements> {
    this.ended.abort();
    return this.read();
  }

  private async read(): Promise<Measurements> {
    try {
      const rows = await this.control.query<{ 'pgstep.measurements': string }>(MEASUREMENTS_QUERY);
      const parts = rows.map((row) => JSON.parse(row['pgstep.measurements']) as Measurements);
      return (this.latest = mergeMeasurements(parts.map(withPlainTypes)));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const warning = `The latest figures could not be read from the server. ${error.message}`;
      return { ...this.latest, warnings: [...this.latest.warnings, warning] };
    }
  }
}

/** A report names a routine alike on every engine: `text`, where the server says `pg_catalog.text`. */
function withPlainTypes(measurements: Measurements): Measurements {
  for (const { routine } of measurements.routines) {
    routine.signature = routine.signature.replace(/(?<=[(,])pg_catalog\./g, '');
  }
  return measurements;
}

function explainRefusal(error: unknown): never {
  const lacksMemory =
    error instanceof UserError && error.cause instanceof pg.DatabaseError && error.cause.code?.startsWith('53');
  if (!lacksMemory) throw error;
  throw new UserError(
    `The server has no shared memory for a profile. ${error.message} Lower its setting pgstep.profile_memory, ` +
      'or give it more: in Docker, with --shm-size.',
  );
}
