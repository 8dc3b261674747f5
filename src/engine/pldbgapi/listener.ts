/**
 * Catches other sessions, one call at a time. A global breakpoint cannot be dropped, and a target is never hung up on,
 * except by the end of the proxy's backend. So each set of breakpoints and each caught call has a proxy of its own.
 */
import { setTimeout as delay } from 'node:timers/promises';
import { inTurn } from '../../database/turns';
import type { Target } from '../engine';
import { Conductor } from './conductor';
import type { Host } from './host';
import { keyOf } from './plan';
import { isInterruption, isTargetGone, Proxy, type Point } from './proxy';
import { watchListeners, type Watchdog } from './watchdog';

/** The size of pldebugger's table, for the whole server. */
const MAX_GLOBAL_BREAKPOINTS = 20;
/** pldebugger does not say when a call has ended, so we look. */
const CALL_POLL_MS = 20;
const ROUTINE_POLL_MS = 500;

interface Activity extends Target {
  statement: string;
  /** Null unless it is a client's backend, and in a statement. */
  started: string | null;
}

const ACTIVITY = `
  SELECT pid, usename AS user, application_name AS "applicationName", query AS statement,
         CASE WHEN backend_type = 'client backend' AND state NOT LIKE 'idle%' THEN coalesce(query_start::text, '') END AS started
    FROM pg_catalog.pg_stat_activity WHERE pid = $1`;
const TERMINATE = `SELECT pg_catalog.pg_terminate_backend(pid) FROM pg_catalog.pg_stat_activity WHERE pid = $1`;

interface Round {
  proxy: Proxy;
  /** The keys of the points that it was opened for. */
  wish: string;
  caught?: Caught;
}

interface Caught {
  activity: Activity;
  isHeld: boolean;
  /** Whether the user has seen it stop. */
  isShown: boolean;
}

export class Listener {
  private round?: Round;
  private watchdog?: Promise<Watchdog>;
  private isClosed = false;

  constructor(
    private readonly host: Host,
    private readonly pid: number | undefined,
  ) {}

  async start(): Promise<void> {
    await this.rearm();
    this.followRoutines().catch((error: unknown) => this.host.lose(error));
  }

  /** Brings the global breakpoints in line with the plan. A caught call gets the changes at its next stop. */
  rearm(): Promise<void> {
    return inTurn(this, async () => {
      if (!this.round?.caught && this.round?.wish !== wishOf(await this.points())) await this.replace();
    });
  }

  /** Lets the caught call run on, and waits for the next. */
  release(round = this.round): Promise<void> {
    return inTurn(this, async () => (round === this.round ? this.replace() : undefined)).catch((error: unknown) =>
      this.host.lose(error),
    );
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.release();
    await (await this.watchdog?.catch(() => undefined))?.dismiss();
  }

  /** Stopping in the callers makes them readable, but would slow every session that runs one, and miss others meanwhile. */
  private async points(): Promise<Point[]> {
    const { points, callers } = await this.host.plan();
    const all = this.pid === undefined ? points : [...points, ...callers];
    return [...new Map(all.map((point) => [keyOf(point), point])).values()];
  }

  private async replace(): Promise<void> {
    const { host, round: old } = this;
    this.round = undefined;
    // Opened first, to keep short the time in which nothing is armed.
    const opening = this.isClosed ? undefined : Proxy.open(host.connection, host.schema);
    await Promise.allSettled([opening]);
    if (old) await this.dismiss(old.proxy);
    const proxy = await opening;
    if (proxy) await this.listenWith(proxy);
    if (old?.caught?.isShown && !this.isClosed) host.events.emit('released', old.caught.activity.pid);
  }

  private async listenWith(proxy: Proxy): Promise<void> {
    const { host } = this;
    const round: Round = { proxy, wish: '' };
    this.round = round;
    const points = await this.points();
    round.wish = wishOf(points);
    await proxy.listen((await (this.watchdog ??= watchListeners(host))).key);
    if ((await host.plan()).points.length > MAX_GLOBAL_BREAKPOINTS) {
      host.warnOnce(
        `pldebugger has room for ${MAX_GLOBAL_BREAKPOINTS} global breakpoints. The others catch nobody, and apply once a call is caught.`,
      );
    }
    const armed = new Set<string>();
    for (const point of points.slice(0, MAX_GLOBAL_BREAKPOINTS)) {
      if (await this.arm(proxy, point, this.pid)) armed.add(keyOf(point));
    }
    const fail = (error: unknown) => {
      if (round !== this.round) return;
      const wasMissed = !round.caught && isInterruption(error);
      if (wasMissed) host.events.emit('warning', 'A signal made pldebugger miss a call, which ran on. Call again.');
      if (wasMissed || isTargetGone(error)) void this.release(round);
      else host.lose(error);
    };
    void proxy.lost.then(fail);
    this.serve(round, armed).catch(fail);
  }

  private async serve(round: Round, armed: Set<string>): Promise<void> {
    const { host } = this;
    const { proxy } = round;
    const { pid, at } = await proxy.waitForTarget();
    const activity = await this.activityOf(pid);
    // Such as autovacuum, or a parallel worker.
    if (!activity || activity.started === null) return this.release(round);
    const caught: Caught = (round.caught = { activity, isHeld: false, isShown: false });
    await host.routines.refresh(activity.statement);

    const conductor: Conductor = new Conductor(proxy, host, {
      armed,
      alsoWanted: ({ callers }, calls) =>
        callers.filter(({ oid }) => calls.some((call) => call.oid === oid && call.isReadable)),
      arm: (point) => this.arm(proxy, point, pid),
      onStuck: () => void this.release(round),
      isAtGate: async () => {
        await this.noticeNextStatement(caught, conductor);
        return false;
      },
      log: (id, text) => host.events.emit('log', pid, id, text),
      hold: async (stop, held) => {
        // It was let go while this stop was being read.
        if (round !== this.round) return 'continue';
        const { user, applicationName, statement } = caught.activity;
        caught.isHeld = caught.isShown = true;
        const how = await host.hold({ pid, user, applicationName }, { ...stop, statement }, held);
        caught.isHeld = false;
        return how;
      },
    });
    await Promise.race([conductor.drive(at), this.untilIdle(round, caught)]);
    await this.release(round);
  }

  /** A busy client's next call can reach a breakpoint before we have seen the last one end. */
  private async noticeNextStatement(caught: Caught, conductor: Conductor): Promise<void> {
    const now = await this.activityOf(caught.activity.pid);
    if (!now || now.started === caught.activity.started) return;
    if (caught.isShown) this.host.events.emit('released', now.pid);
    Object.assign(caught, { activity: now, isShown: false });
    conductor.forgetCalls({ keepStepping: false });
    await this.host.routines.refresh(now.statement);
  }

  private async untilIdle(round: Round, caught: Caught): Promise<void> {
    // A statement that has just begun gets one more look, in which it may stop.
    for (let changes = 0; round === this.round && changes < 5; await delay(CALL_POLL_MS)) {
      if (caught.isHeld) continue;
      const now = await this.activityOf(caught.activity.pid);
      if (!now || now.started === null) return;
      changes = now.started === caught.activity.started ? 0 : changes + 1;
    }
  }

  /** A routine that is dropped and created again has another OID. */
  private async followRoutines(): Promise<void> {
    for (await delay(ROUTINE_POLL_MS); !this.isClosed; await delay(ROUTINE_POLL_MS, undefined, { ref: false })) {
      if (this.round?.caught) continue;
      await this.host.replan();
      await this.rearm();
    }
  }

  private async arm(proxy: Proxy, point: Point, pid: number | undefined): Promise<boolean> {
    if (await proxy.setGlobalBreakpoint(point, pid)) return true;
    const name = (await this.host.routines.withOid(point.oid))?.identity.signature ?? 'a routine';
    this.host.warnOnce(
      `A breakpoint in ${name} is not armed: pldebugger lets only one debugger wait at a line, and another is.`,
    );
    return false;
  }

  /** Its breakpoints are free once its backend has gone. */
  private async dismiss(proxy: Proxy): Promise<void> {
    const { side } = this.host;
    await proxy.close('continue');
    const terminate = () => inTurn(side, () => side.query(TERMINATE, [proxy.pid])).catch(() => undefined);
    while ((await terminate())?.rowCount) await delay(1);
  }

  private async activityOf(pid: number): Promise<Activity | undefined> {
    const { side } = this.host;
    return (await inTurn(side, () => side.query<Activity>(ACTIVITY, [pid]))).rows[0];
  }
}

function wishOf(points: Point[]): string {
  return points.map(keyOf).sort().join();
}
