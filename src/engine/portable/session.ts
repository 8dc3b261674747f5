import type pg from 'pg';
import { KEEPALIVES } from '../../database/timeouts';
import type { Work } from '../../database/work';
import type { Channel } from './channel';
import { kindOf } from './installation/statement-kinds';
import { COMMIT_GUARD, runtimeSql } from './runtime';

/**
 * A gate can neither stop in a parallel query nor halt the clock of a timeout. These are set again before each
 * statement, since the one before may have changed them.
 */
const STEADY = `
  SELECT pg_catalog.count(pg_catalog.set_config(name, '0', false)) AS changed,
         pg_catalog.to_regproc('pg_temp.pgstep_gate') IS NOT NULL AS ready
    FROM pg_catalog.unnest('{statement_timeout, transaction_timeout, max_parallel_workers_per_gather,
                             max_parallel_maintenance_workers}'::pg_catalog.text[]) name
   WHERE pg_catalog.current_setting(name, true) OPERATOR(pg_catalog.<>) '0'`;

/** The helpers must belong to the role that logged in, since only it may read the control connection's query. */
const asLoginRole = (sql: string) => `
  SELECT pg_catalog.set_config('pgstep_portable.role', pg_catalog.current_setting('role'), true),
         pg_catalog.set_config('pgstep_portable.path', pg_catalog.current_setting('search_path'), true);
  SET LOCAL ROLE NONE;
  SET LOCAL search_path = pg_catalog, pg_temp;
  ${sql}
  SELECT pg_catalog.set_config('role', pg_catalog.current_setting('pgstep_portable.role'), true),
         pg_catalog.set_config('search_path', pg_catalog.current_setting('pgstep_portable.path'), true)`;

/** Or a long query, or a wait for a lock, would outlive the debugger. It came with 14, and some platforms refuse it. */
const WATCH_CONNECTION = `
  SELECT pg_catalog.set_config(name, '500', false) FROM pg_catalog.pg_settings
   WHERE name OPERATOR(pg_catalog.=) 'client_connection_check_interval'`;

const EVENT_TRIGGERS = `SELECT evtname FROM pg_catalog.pg_event_trigger WHERE evtenabled IN ('O', 'A') ORDER BY 1`;

/** What a run needs besides the usual helpers. */
export interface MoreRuntime {
  sql: string;
  /** Runs when the session has its own role and path again. */
  afterwards: string;
}

/** The connection that a launch runs in, and what the portable engine keeps in its pg_temp. */
export class TargetSession {
  constructor(
    private readonly client: pg.Client,
    private readonly channel: Channel,
    private readonly runtime: { key: number; controlPid: number; transaction: Work['transaction']; more?: MoreRuntime },
  ) {}

  /** Some statements must come before any query of their transaction. */
  mayHaveToComeFirst(statement: string): boolean {
    return this.client.getTransactionStatus() !== 'I' && ['control', 'trigger point'].includes(kindOf(statement));
  }

  /** No native debugger is to catch this session. */
  async open(): Promise<void> {
    await this.client.query(`SET pgstep.catchable = off; ${KEEPALIVES}`);
    await this.client.query(WATCH_CONNECTION).catch(() => undefined);
  }

  /** Between statements. Creates the helpers if they are not there, as after DISCARD TEMP. */
  async makeReady(): Promise<void> {
    if ((await this.client.query<{ ready: boolean }>(STEADY)).rows[0]?.ready) return;
    const { key, controlPid, transaction, more } = this.runtime;
    const sql = runtimeSql(key, controlPid) + (transaction === 'rollback' ? COMMIT_GUARD : '');
    await this.channel.quietly(() =>
      this.client.query(`${asLoginRole(sql + (more?.sql ?? ''))}; ${more?.afterwards ?? ''}`),
    );
  }

  /** They fire when the helpers are created, and in commit mode what they write is kept. */
  async eventTriggers(): Promise<string[]> {
    return (await this.client.query<{ evtname: string }>(EVENT_TRIGGERS)).rows.map(({ evtname }) => evtname);
  }
}
