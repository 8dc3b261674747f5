import assert from 'node:assert/strict';
import { setTimeout as delay } from 'node:timers/promises';
import type pg from 'pg';
import { createDatabase, open, type TestDatabase } from '../support/cluster';
import { can, engine, openSession, type Debuggee, type Fixture } from '../support/debuggee';

export type Request = 'launch' | 'attach';
export const requests: Request[] = can.attach ? ['launch', 'attach'] : ['launch'];

export const schema = `
CREATE TABLE log (n integer);
CREATE FUNCTION work(n integer) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE total integer := n * 2;
BEGIN
  INSERT INTO log VALUES (n);
  total := total + 1; -- @held
  RETURN total;       -- @return
END $$;`;

export interface Scene extends Fixture {
  /** Default: `SELECT work(20)`. */
  sql?: string;
  /** How the adapter connects, and how the caller does. Default: directly. */
  connection?: string;
  callerUrl?: string;
}

export interface HeldCall {
  run: Debuggee;
  /** Only under attach. */
  caller?: pg.Client;
  /** The call's first value as text, or its error message. */
  result(): Promise<string>;
}

/** A database whose new sessions preload these libraries, if the engine is the native one. */
export async function preloading(libraries = 'pgstep', ...where: Parameters<typeof createDatabase>) {
  const database = await createDatabase(...where);
  if (engine === 'native')
    await database.query(`ALTER DATABASE ${database.name} SET session_preload_libraries = ${libraries}`);
  return database;
}

/** Stops a call at `@held`, whether the debugger makes it or another session does. */
export async function hold(request: Request, scene: Scene = {}): Promise<HeldCall> {
  const database = scene.database ?? (await preloading());
  const { sql = 'SELECT work(20)', connection = database.url, callerUrl = database.url } = scene;
  const run = await openSession({ schema, ...scene, database });
  await (request === 'launch' ? run.launch({ connection, sql }) : run.attach({ connection }));
  const [breakpoint] = await run.breakAt('held');
  assert.ok(breakpoint.verified, breakpoint.message);
  await run.go();
  if (request === 'attach') return catchCall(run, await open(callerUrl), sql);

  await run.stopped();
  return { run, result: () => run.ended().then(({ rows, output }) => rows?.[0][0] ?? output) };
}

export async function catchCall(run: Debuggee, caller: pg.Client, sql = 'SELECT work(20)'): Promise<HeldCall> {
  const result = caller.query({ text: sql, rowMode: 'array' }).then(
    ({ rows }) => String(rows[0][0]),
    (error) => error.message,
  );
  const stop = run.stopped();
  assert.equal(await Promise.race([stop.then(() => 'caught'), result]), 'caught');
  return { run, caller, result: () => result };
}

/** Looks, steps, changes a variable and lets the call of `work(20)` finish. */
export async function assertDebuggable({ run, caller, result }: HeldCall) {
  assert.equal(await run.where(), 'held');
  assert.deepEqual(await run.locals(), { total: '40' });
  assert.equal(await run.stepOver(), 'return');
  await run.set('total', 'total + 100');
  await run.go();
  assert.equal(await result(), '141');
  if (caller && !can.instantArming) await run.threadExited();
}

/** Waits until a query finds no rows. */
export async function untilNone(database: TestDatabase, sql: string, values?: unknown[]) {
  while ((await database.query(sql, values)).rowCount) await delay(10);
}

export const adapterBackends = `
  SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'pgstep'`;

/** What the engine keeps in the server while it debugs. */
export const traces = {
  native: 'SELECT * FROM pgstep_activity',
  portable: `SELECT * FROM pg_locks JOIN pg_database d ON d.oid = database
             WHERE locktype = 'advisory' AND datname = current_database()`,
  pldbgapi: "SELECT FROM pg_proc WHERE proname = 'pgstep_gate'",
}[engine];

/** How many connections the adapter holds besides the launched one. */
export const debuggerBackends = { native: 3, portable: 2, pldbgapi: 3 }[engine];
