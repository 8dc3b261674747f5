import assert from 'node:assert/strict';
import { pgstep } from '../cli/pgstep';
import { createDatabase, type TestDatabase } from '../support/cluster';
import { engine, onlyOn, openSession } from '../support/debuggee';
import { startServer } from '../support/server';
import { assertDebuggable, hold, preloading, schema } from './held-call';

const { describe } = onlyOn('native');

/** All that `doctor` says about attaching. Nothing, when all is well. */
async function doctor(url: string): Promise<string> {
  const { findings } = JSON.parse((await pgstep(['doctor', '--json', '--connection', url])).stdout);
  const { problem, fix, warnings = [] } = findings.find((it) => it.engine === engine && it.request === 'attach');
  return [problem, fix, ...warnings].filter(Boolean).join(' ');
}

/** The refusal of an attach, or else its warnings. */
async function attachSays(database: TestDatabase, attributes: object): Promise<string> {
  const run = await openSession({ database });
  const said = await run.attach(attributes).then(
    () =>
      run.go().then(() =>
        run.client
          .bodies('pgstep/warning')
          .map(({ message }) => message)
          .join(' '),
      ),
    (refusal) => `Refused: ${refusal.message}`,
  );
  await run.client.close();
  return said;
}

async function follow(database: TestDatabase, advice: string) {
  const statements = /run: (.*;)/.exec(advice)?.[1];
  assert.ok(statements, `There is no statement in: ${advice}`);
  await database.query(statements);
}

async function assertCatches(database: TestDatabase, connection: string, callerUrl = connection) {
  const setup = 'ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO PUBLIC';
  const held = await hold('attach', { database, connection, callerUrl, setup });
  await assertDebuggable(held);
  return held;
}

const preloadFor = (database: TestDatabase, role: string, libraries: string) =>
  database.query(`ALTER ROLE ${role} IN DATABASE ${database.name} SET session_preload_libraries = ${libraries}`);

describe('where sessions cannot be caught', () => {
  for (const role of ['postgres', 'plain_developer']) {
    it(`doctor and attach give ${role} the statement that fixes it, keeping other libraries`, async () => {
      const database = await preloading('auto_explain');
      const connection = await database.urlFor(role);
      if (role !== 'postgres') await follow(database, await doctor(connection));

      const advice = await doctor(connection);
      assert.match(advice, /not preloaded.*= 'auto_explain', 'pgstep';.*must reconnect/);
      assert.ok((await attachSays(database, { connection })).endsWith(advice));
      await follow(database, advice);
      await assertCatches(database, connection);
    });
  }

  it('older connections are named, and run on untouched', async () => {
    const database = await createDatabase();
    const older = await database.connect();
    const [{ pid }] = (await older.query('SELECT pg_backend_pid() AS pid')).rows;
    await follow(database, await attachSays(database, { pid }));
    assert.match(await doctor(database.url), new RegExp(`must reconnect to be caught: ${pid}\\.$`));
    assert.match(await attachSays(database, { pid }), /^Refused: Session \d+ cannot be caught.*must reconnect/);

    const run = await openSession({ database, schema });
    await run.attach({ routines: ['work'] });
    await run.go();
    await run.waitForOutput(new RegExp(`must reconnect to be caught: ${pid}\\.`));
    assert.deepEqual((await older.query('SELECT work(20)')).rows, [{ work: 41 }]);
  });

  for (const role of ['postgres', 'web_app']) {
    it(`a library preloaded only for ${role} is said to be so`, async () => {
      const database = await createDatabase();
      const [url, other] = [await database.urlFor(role), await database.urlFor('reporter')];
      await preloadFor(database, role, 'pgstep');
      const advice = await doctor(database.url);
      assert.match(advice, new RegExp(`preloaded only for ${role}`));
      assert.match(await attachSays(database, { user: 'reporter' }), /^Refused: .*not preloaded for reporter/);
      assert.doesNotMatch(await attachSays(database, { user: role }), /Refused|only for/);
      await (await assertCatches(database, database.url, url)).run.client.close();

      await follow(database, advice);
      await database.query('DROP TABLE log; DROP FUNCTION work');
      await assertCatches(database, database.url, other);
    });
  }

  it("a role whose own setting hides the database's gets a statement of its own", async () => {
    const database = await preloading();
    const callerUrl = await database.urlFor('explainer');
    await preloadFor(database, 'explainer', 'auto_explain');
    const advice = await doctor(database.url);
    assert.match(advice, /Sessions of explainer cannot be caught.*ALTER ROLE .* = 'auto_explain', 'pgstep';/);
    await follow(database, advice);
    await assertCatches(database, database.url, callerUrl);
  });
});

describe('a library preloaded for the whole server', () => {
  for (const setting of ['session_preload_libraries', 'shared_preload_libraries']) {
    it(`in ${setting} needs no more, even for a role that cannot read the setting`, async () => {
      const server = await startServer({ settings: { [setting]: 'pgstep' } });
      try {
        const database = await createDatabase({}, server);
        const connection = await database.urlFor('plain_developer');
        await follow(database, await doctor(connection));
        assert.deepEqual([await doctor(database.url), await doctor(connection)], ['', '']);
        await assertCatches(database, connection);
      } finally {
        await server.stop();
      }
    });
  }
});
