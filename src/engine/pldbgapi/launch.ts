/**
 * A launched session. pldebugger takes orders only from a stop, so it is stopped on purpose: first in a temporary
 * function, which joins it to the proxy for good, and then in a DO block before any statement that needs new breakpoints.
 */
import pg from 'pg';
import { connect } from '../../database/connect';
import { prepareRun, type Run } from '../../database/run';
import { inSentences, toServerMessage } from '../../database/server-message';
import { asWritten } from '../../database/steps';
import { KEEPALIVES } from '../../database/timeouts';
import type { Outcome, Work } from '../../database/work';
import { isWord, tokenize } from '../../language/lexer';
import { UserError } from '../../language/user-error';
import { TARGET_QUERY } from '../connections';
import type { Target } from '../engine';
import { ObstacleError } from '../obstacles/obstacle';
import { Conductor } from './conductor';
import type { Host } from './host';
import { DISPLACED } from './obstacles';
import { keyOf } from './plan';
import { ENTRY, isTargetGone, Proxy } from './proxy';
import { watchTarget, type Watchdog } from './watchdog';

/** A parallel worker cannot stop, and a stop counts against a timeout. */
const SETTINGS = `
  SET max_parallel_workers_per_gather = 0; SET pgstep.catchable = off; ${KEEPALIVES};
  SELECT pg_catalog.set_config(name, '0', false) FROM pg_catalog.pg_settings
   WHERE name IN ('statement_timeout', 'transaction_timeout', 'idle_session_timeout')`;

const firstContact = (schema: string) => `
  BEGIN READ WRITE;
  SET LOCAL client_min_messages = notice;
  CREATE FUNCTION pg_temp.pgstep_gate() RETURNS void LANGUAGE plpgsql AS 'BEGIN RETURN; END';
  SELECT ${pg.escapeIdentifier(schema)}.pldbg_oid_debug('pg_temp.pgstep_gate()'::pg_catalog.regprocedure::pg_catalog.oid)`;

/** The RETURN that PL/pgSQL would add uses up a step into what comes next. */
const GATE = "DO 'BEGIN RETURN; END'";
const EVERY_BLOCK = { oid: 0, line: ENTRY };

/** They call no routine that is not armed already, and some must come before the transaction's first query. */
const NEEDS_NO_GATE = ['set', 'reset', 'show', 'begin', 'start', 'savepoint', 'release', 'rollback', 'lock', 'discard'];

export class Launch {
  private readonly client: Promise<pg.Client>;
  private readonly proxy: Promise<Proxy>;
  private watchdog?: Promise<Watchdog>;
  private joining?: Promise<void>;
  private isPreparing = false;
  private isClosing = false;
  private run?: Run;
  private outcome?: Promise<Outcome>;
  private isAtGate = false;
  private isHeld = false;
  private onAnnouncement?: (port: number) => void;

  constructor(private readonly host: Host) {
    this.client = connect(host.connection);
    // After the target, so that the user hears of a failure once.
    this.proxy = this.client.then(() => Proxy.open(host.connection, host.schema));
  }

  async prepare(work: Work, stopOnEntry: boolean): Promise<Target> {
    const { host } = this;
    const [client, proxy] = await Promise.all([this.client, this.proxy]);
    await client.query(SETTINGS);
    const target = (await client.query<Target>(TARGET_QUERY)).rows[0] as Target;
    client.on('notice', ({ message = '' }) => {
      const port = announcedPort(message);
      if (port !== undefined) this.onAnnouncement?.(port);
    });

    const conductor = new Conductor(proxy, host, {
      armed: new Set([keyOf(EVERY_BLOCK)]),
      alsoWanted: ({ callers }) => [EVERY_BLOCK, ...callers],
      arm: (point) => proxy.setLocalBreakpoint(point).then(() => true),
      isAtGate: () => this.isAtGate,
      log: (id, text) => host.events.emit('log', target.pid, id, text),
      hold: async (stop, held) => {
        this.isHeld = true;
        const how = await host.hold(target, stop, held);
        this.isHeld = false;
        return how;
      },
    });
    if (this.isClosing) throw new UserError('The launch was cancelled.');
    this.isPreparing = true;
    await (this.joining = this.join(client, target.pid, proxy, conductor));
    void proxy.lost.then((reason) => host.lose(reason));
    client.on('notice', (notice) => {
      if (announcedPort(notice.message) === undefined) host.events.emit('notice', target.pid, toServerMessage(notice));
    });

    if (stopOnEntry) conductor.stopAtNextStatement();
    this.run = await prepareRun(client, work, async (text) => {
      await this.beforeStatement(text, client, conductor);
      return asWritten(text);
    }).finally(() => (this.isPreparing = false));
    return target;
  }

  get isRunning(): boolean {
    return this.outcome !== undefined && !this.isHeld;
  }

  async start(): Promise<void> {
    if (!this.run) throw new Error('There is nothing to start');
    this.outcome = this.run.execute({ onResult: (result) => this.host.events.emit('result', result) });
    await this.outcome;
  }

  /** Safe at any stage. Gives the outcome, if the work was started. */
  async close(): Promise<Outcome | undefined> {
    this.isClosing = true;
    // Halfway through, the target would be left waiting for a proxy.
    await this.joining?.catch(() => undefined);
    const [client, proxy] = await Promise.all([this.client.catch(() => undefined), this.proxy.catch(() => undefined)]);
    // A stopped target heeds the cancel only once it goes on. If it announces itself first, `turnAway` answers.
    await this.run?.stop();
    await proxy?.close('abort_target');
    const outcome = await this.outcome;
    // Preparing can wait for a lock or a proxy, and closing the connection does not end that wait.
    await this.watchdog
      ?.then((watchdog) => (this.isPreparing ? watchdog.leave() : watchdog.dismiss()))
      .catch(() => undefined);
    await client?.end();
    return outcome;
  }

  private async join(client: pg.Client, pid: number, proxy: Proxy, conductor: Conductor): Promise<void> {
    await client.query(firstContact(this.host.schema)).catch((error: unknown) => {
      if (!(error instanceof pg.DatabaseError)) throw error;
      throw new UserError(
        `A launch on pldebugger begins in a temporary function, which could not be made: ${inSentences(error)}`,
      );
    });
    const announced = new Promise<number>((resolve) => (this.onAnnouncement = resolve));
    const call = client.query('SELECT pg_temp.pgstep_gate()');
    const port = await Promise.race([announced, call.then(() => undefined)]);
    if (port === undefined) throw new ObstacleError(DISPLACED);
    this.onAnnouncement = (port) => void this.turnAway(port);
    await proxy.attach(port).catch(async (error: unknown) => {
      await this.turnAway(port);
      throw error;
    });
    this.watchdog = watchTarget(this.host, pid, port);
    await Promise.all([this.watchdog, proxy.setLocalBreakpoint(EVERY_BLOCK)]);
    this.isAtGate = true;
    const driving = conductor.drive(EVERY_BLOCK);
    await Promise.race([call, driving]);
    // If the target has gone, the run itself says why.
    driving.catch((error: unknown) => isTargetGone(error) || this.host.lose(error));
    this.isAtGate = false;
    await client.query('ROLLBACK');
  }

  private async beforeStatement(text: string, client: pg.Client, conductor: Conductor): Promise<void> {
    const { host } = this;
    conductor.forgetCalls({ keepStepping: true });
    if (isWord(tokenize(text.slice(0, 1000))[0], ...NEEDS_NO_GATE)) return;
    const mayStop = host.hasBreakpoints() || (await conductor.hasOrders());
    await host.routines.refresh(text, mayStop ? client : undefined);
    await host.replan();
    if (!(await conductor.hasOrders())) return;
    this.isAtGate = true;
    try {
      await client.query(GATE);
    } finally {
      this.isAtGate = false;
    }
  }

  /** The target has lost its proxy, and waits for another. Nothing else can end that wait. */
  private async turnAway(port: number): Promise<void> {
    const proxy = await Proxy.open(this.host.connection, this.host.schema).catch(() => undefined);
    await proxy?.attach(port).catch(() => undefined);
    await proxy?.close('abort_target');
  }
}

function announcedPort(message = ''): number | undefined {
  const port = /^PLDBGBREAK:(\d+)$/.exec(message)?.[1];
  return port === undefined ? undefined : Number(port);
}
