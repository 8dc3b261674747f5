import assert from 'node:assert/strict';
import { once } from 'node:events';
import { resolveConnection } from '../../src/database/connection-options';
import { diagnose, type Finding } from '../../src/engine/diagnose';
import { openEngine } from '../../src/engine/open';
import { open, type TestDatabase } from '../support/cluster';
import { pgstep } from './pgstep';

/** What `doctor` finds, by names such as `native launch`. */
export async function checkup(url: string): Promise<Record<string, Finding>> {
  const { findings } = await diagnose(resolveConnection(url, {}));
  return Object.fromEntries(findings.map((finding) => [`${finding.engine} ${finding.request}`, finding]));
}

export async function working(url: string): Promise<string[]> {
  return Object.entries(await checkup(url)).flatMap(([name, { works }]) => (works ? [name] : []));
}

/** Runs the SQL in a piece of advice. */
export async function follow(database: Pick<TestDatabase, 'query'>, advice = ''): Promise<void> {
  const statements = /run: (.*;)/.exec(advice)?.[1];
  assert.ok(statements, `There is no statement in: ${advice}`);
  await database.query(statements);
}

export const ROUTINE = 'CREATE FUNCTION answer() RETURNS int LANGUAGE plpgsql AS $$ BEGIN RETURN 6 * 7; END $$';

/** The proof of a verdict: the engine stops in ROUTINE. */
export async function assertTraces(url: string, engine: string): Promise<void> {
  const { stdout, stderr } = await pgstep(['trace', '--engine', engine, '--connection', url, 'SELECT answer()']);
  assert.match(stdout, /RETURN 6 \* 7/, stderr);
}

/** The same for attach: the engine catches another session in ROUTINE. */
export async function assertCatches(url: string, name: string): Promise<void> {
  const caller = await open(url);
  const engine = await openEngine({ connection: resolveConnection(url, {}), engine: name, request: 'attach' });
  try {
    await engine.attach({});
    await engine.setBreakpoints([{ id: 1, routine: { name: 'answer' } }]);
    await engine.start();
    const caught = once(engine.events, 'stopped').then(() => 'caught');
    assert.equal(await Promise.race([caught, caller.query('SELECT answer()').then(() => 'missed')]), 'caught');
  } finally {
    await engine.close();
  }
}
