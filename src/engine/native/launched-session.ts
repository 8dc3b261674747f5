import type pg from 'pg';
import { connect } from '../../database/connect';
import type { ConnectionOptions } from '../../database/connection-options';
import { prepareRun, type Run } from '../../database/run';
import { KEEPALIVES } from '../../database/timeouts';
import type { Work } from '../../database/work';
import { TARGET_QUERY } from '../connections';
import type { Target } from '../engine';
import { conflictObstacle, readStatus } from './installation';
import { ServerApi } from './server-api';

/** A parallel query can stop neither in its workers nor in its leader. And no other debugger is to catch our session. */
const SETTINGS = 'SET max_parallel_workers_per_gather = 0; SET pgstep.catchable = off';

/** The connection that a launch runs in. It can be closed at any stage. */
export class LaunchedSession {
  private readonly connected: Promise<pg.Client>;

  constructor(
    connection: ConnectionOptions,
    private readonly schema: string,
  ) {
    this.connected = connect(connection);
  }

  async prepare(
    debuggerPid: number,
    work: Work,
    listen: (client: pg.Client, target: Target) => void,
  ): Promise<{ target: Target; run: Run }> {
    const client = await this.connected;
    await client.query(`${SETTINGS}; ${KEEPALIVES}`);
    const target = (await client.query<Target>(TARGET_QUERY)).rows[0] as Target;
    await new ServerApi(client, this.schema).call('enlist', debuggerPid);
    listen(client, target);
    return { target, run: await prepareRun(client, work) };
  }

  /** The work itself may have loaded another plugin, after which nothing stopped. */
  async lateConflict(): Promise<string | undefined> {
    // The work may also have changed role, or lost the connection; then there is nothing to tell.
    const status = await readStatus(await this.connected, this.schema).catch(() => undefined);
    const obstacle = status && conflictObstacle(status);
    return obstacle && `Breakpoints stopped working during this run. ${obstacle.problem} ${obstacle.fix}`;
  }

  async close(): Promise<void> {
    const client = await this.connected.catch(() => undefined);
    await client?.end();
  }
}
