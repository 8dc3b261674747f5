import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import type pg from 'pg';
import { packageRoot } from '../../src/sandbox/package-root';
import { createDatabase } from '../support/cluster';

/** The statement that the manual shows. */
export const documentedGrant = /```sql\r?\n(GRANT [^`]+)```/.exec(
  readFileSync(join(packageRoot, 'docs/security.md'), 'utf8'),
)![1]!;

export interface Stopped {
  event: string;
  pid: number;
  conditionProblem?: string;
  error?: { sqlstate: string };
  frames: { visible: boolean; id?: number; line?: number; name?: string; routine?: { signature: string } }[];
  variables: { name: string; text?: string; path: number[] }[];
}

/** A connection that speaks the server API with no client of ours in between. */
export class Session {
  constructor(
    readonly client: pg.Client,
    readonly pid: number,
  ) {}

  async rows(sql: string, ...values: unknown[]) {
    return (await this.client.query(sql, values)).rows;
  }

  async value(expression: string, ...values: unknown[]) {
    return (await this.rows(`SELECT ${expression} AS value`, ...values))[0]?.value;
  }

  /** Becomes a debugger with a global breakpoint on entry to each routine. */
  async listenAt(...routines: string[]): Promise<this> {
    await this.value('pgstep_open()');
    for (const routine of routines) await this.value('pgstep_set_breakpoint($1)', routine);
    await this.value('pgstep_listen()');
    return this;
  }

  /** Replaces the breakpoints, which are numbered from 1. */
  async breakWhen(...breakpoints: object[]): Promise<this> {
    const numbered = breakpoints.map((breakpoint, index) => ({ id: index + 1, ...breakpoint }));
    await this.value('pgstep_set_breakpoints($1)', JSON.stringify(numbered));
    return this;
  }

  /** Has `caller` evaluate an expression, and gives the stop that this leads to. */
  async catches(caller: Session, expression: string) {
    const result = caller.value(expression);
    // Tests that end with the caller held never look at it.
    result.catch(() => undefined);
    const stop = await this.nextStop();
    assert.equal(stop.pid, caller.pid);
    return { stop, result };
  }

  async nextStop(): Promise<Stopped> {
    for (;;) {
      const events = await this.rows('SELECT pgstep_wait(10000) AS value');
      assert.notDeepEqual(events, [], 'nothing stopped');
      const stop = events.find(({ value }) => value.event === 'stopped');
      if (stop) return stop.value;
    }
  }

  /** Has `caller` evaluate an expression, which must end with no stop, and gives its value. */
  async misses(caller: Session, expression: string) {
    return (await this.overhears(caller, expression)).result;
  }

  /** As `misses`, and also gives what logpoints said. */
  async overhears(caller: Session, expression: string) {
    let ended = false;
    const result = caller.value(expression).finally(() => (ended = true));
    result.catch(() => undefined);
    const logged: string[] = [];
    for (let last = false; !last;) {
      last = ended;
      for (const { value } of await this.rows('SELECT pgstep_wait($1) AS value', last ? 0 : 10)) {
        assert.notEqual(value.event, 'stopped', `${expression} stopped`);
        if (value.event === 'log') logged.push(value.text);
      }
    }
    return { result: await result, logged };
  }

  /** Gives the text of a watch in a held frame. */
  async watch({ pid }: Stopped, expression: string, frame = 0): Promise<string> {
    return (await this.value('pgstep_evaluate($1, $2, $3)', pid, frame, expression)).text;
  }

  /** Runs SQL as the console does. */
  execute({ pid }: Stopped, sql: string) {
    return this.value('pgstep_execute($1, 0, $2)', pid, sql);
  }

  resume({ pid }: Stopped, how = 'continue') {
    return this.rows('SELECT pgstep_resume($1, $2, 0) AS value', pid, how);
  }

  async step(stop: Stopped, how: string): Promise<Stopped> {
    const [event] = await this.resume(stop, how);
    return event?.value ?? this.nextStop();
  }

  /** Sets a variable, and gives its new text. */
  async assign({ pid }: Stopped, name: string, expression: string, frame = 0): Promise<string> {
    const variables: Stopped['variables'] = await this.value('pgstep_variables($1, $2)', pid, frame);
    const { path } = variables.find((variable) => variable.name === name)!;
    return (await this.value('pgstep_set_value($1, $2, $3, $4)', pid, frame, path, expression)).text;
  }

  /** Waits for a state that the server announces to nobody. */
  async until(condition: string, ...values: unknown[]): Promise<void> {
    while (!(await this.value(condition, ...values))) await delay(5);
  }
}

export type Stage = Awaited<ReturnType<typeof setStage>>;

/**
 * A database whose sessions can be caught, with roles of its own. `dev` and `peer` have the documented grant, and
 * `dev` is a member of `app`. `other` and `owner` have nothing. SQL names them as :dev, :app and so on.
 */
export async function setStage(schema: string) {
  const database = await createDatabase();
  const role = (name: string) => (name === 'postgres' ? name : `${database.name}_${name}`);
  const run = (sql: string) =>
    database.query(sql.replace(/(?<!:):(dev|peer|app|other|owner)\b/g, (_, name) => role(name)));
  for (const name of ['dev', 'peer', 'app', 'other', 'owner']) await database.urlFor(role(name));
  await run(`ALTER DATABASE ${database.name} SET session_preload_libraries = 'pgstep'`);
  await run(`${documentedGrant.replace('developer', ':dev, :peer')} GRANT :app TO :dev; ${schema}`);

  const sessions: Session[] = [];
  return {
    role,
    /** Runs SQL as the superuser. */
    run,
    urlFor: (name: string) => database.urlFor(role(name)),
    async connect(name: string): Promise<Session> {
      const client = await database.connect(role(name));
      const session = new Session(client, (await client.query('SELECT pg_backend_pid() AS pid')).rows[0].pid);
      sessions.push(session);
      return session;
    },
    /** Ends every session, and so every debugger. */
    async clear(): Promise<void> {
      const pids = sessions.splice(0).map(({ pid }) => pid);
      const terminate = 'SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE pid = ANY($1)';
      while ((await database.query(terminate, [pids])).rowCount) await delay(5);
    },
  };
}
