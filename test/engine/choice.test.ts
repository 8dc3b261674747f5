import assert from 'node:assert/strict';
import { startSandbox } from '../../src/sandbox/sandbox';
import { pgstep } from '../cli/pgstep';
import { createDatabase, type TestDatabase } from '../support/cluster';
import { launch, openSession } from '../support/debuggee';
import { startPgBouncer } from '../support/pgbouncer';
import { startReplica } from '../support/replica';

const sql = `DO $$ DECLARE n integer := 41; BEGIN
  RAISE NOTICE 'got %', n + 1;
END $$`;

const bareDatabase = () => createDatabase({ extension: false });

/** Launches with `auto`, stops, looks and finishes. Gives the console's lines about engines. */
async function debugOn(database: TestDatabase, connection = database.url) {
  const run = await launch({ engine: undefined, connection, sql, stopOnEntry: true }, { database });
  await run.start();
  assert.deepEqual(await run.locals(), { n: '41' });
  const { output } = await run.finish();
  assert.match(output, /got 42/);
  return output.split('\n').filter((line) => line.includes('engine'));
}

function refusal(database: TestDatabase, connection: string, engine = 'portable'): Promise<string> {
  return launch({ engine, connection, sql }, { database }).then(
    () => assert.fail('The launch was accepted'),
    (error) => error.message,
  );
}

describe('"engine": "auto"', () => {
  it('is native where that works', async () => {
    assert.deepEqual(await debugOn(await createDatabase()), ['Using the native engine.']);
  });

  it('is portable without the extension, and says why in one line', async () => {
    const database = await bareDatabase();
    assert.deepEqual(await debugOn(database, await database.urlFor('ordinary')), [
      `Using the portable engine. The pgstep extension is not created in database ${database.name}.`,
    ]);
  });

  it('is portable for a role that may not use the extension', async () => {
    const database = await createDatabase();
    assert.deepEqual(await debugOn(database, await database.urlFor('ordinary')), [
      'Using the portable engine. Role ordinary has no permission to use the pgstep extension.',
    ]);
  });

  it('says so on standard error in a trace', async () => {
    const { code, stdout, stderr } = await pgstep(['trace', '--connection', (await bareDatabase()).url, sql]);
    assert.equal(code, 0);
    assert.match(stdout, /got 42/);
    assert.doesNotMatch(stdout, /engine/);
    assert.match(stderr, /^Using the portable engine\. .*\n$/);
  });

  it('does not fall back for an attach, and says what would lift that', async () => {
    const run = await openSession({ database: await bareDatabase() });
    await assert.rejects(run.attach({ engine: 'auto' }), /needs the native engine.*CREATE EXTENSION pgstep;.*launch/);
  });

  it('gives both next steps where neither engine works', async () => {
    const database = await bareDatabase();
    await database.query(`REVOKE TEMP ON DATABASE ${database.name} FROM PUBLIC`);
    const message = await refusal(database, await database.urlFor('ordinary'), 'auto');
    assert.match(message, /GRANT TEMPORARY.*CREATE EXTENSION pgstep/);
  });

  it('names a transaction-mode pooler once', async () => {
    const database = await bareDatabase();
    const pooled = await startPgBouncer(database.url, { pool_mode: 'transaction' });
    assert.equal((await refusal(database, pooled, 'auto')).match(/PgBouncer/g)?.length, 1);
  });
});

describe('an obstacle to the portable engine', () => {
  const obstacles: Record<string, (database: string) => string> = {
    'no TEMP privilege': (database) => `REVOKE TEMP ON DATABASE ${database} FROM PUBLIC`,
    'no USAGE on plpgsql': () => 'REVOKE USAGE ON LANGUAGE plpgsql FROM PUBLIC',
    'no plpgsql': () => 'DROP EXTENSION plpgsql',
    'no advisory locks': () => 'REVOKE ALL ON FUNCTION pg_advisory_lock(int, int) FROM PUBLIC',
    'no pg_stat_get_activity': () => 'REVOKE ALL ON FUNCTION pg_stat_get_activity FROM PUBLIC',
    'track_activities off': (database) => `ALTER DATABASE ${database} SET track_activities = off`,
  };
  for (const [name, obstruct] of Object.entries(obstacles)) {
    it(`is lifted by the statement that its refusal gives: ${name}`, async () => {
      const database = await bareDatabase();
      const url = await database.urlFor(`Role with ${name}`);
      await database.query(obstruct(database.name));
      await database.query(/, run: (.*;)$/.exec(await refusal(database, url))![1]);
      await debugOn(database, url);
    });
  }

  it('is lifted by the option that its refusal gives: a read-only default', async () => {
    const database = await bareDatabase();
    await database.query(`ALTER DATABASE ${database.name} SET default_transaction_read_only = on`);
    const [, options] = /options='(.*)'/.exec(await refusal(database, database.url))!;
    await debugOn(database, `${database.url}?options=${encodeURIComponent(options)}`);
  });

  it('is named on a server that tracks too little of a query, and on its replica, where native works', async () => {
    const primary = await startSandbox({ settings: { track_activity_query_size: '100' } });
    try {
      const database = await createDatabase({}, primary);
      assert.match(await refusal(database, database.url), /track_activity_query_size is 100 .*restart the server/);
      const { port, stop } = await startReplica(primary);
      try {
        const url = Object.assign(new URL(database.url), { port }).href;
        assert.match(await refusal(database, url), /read-only replica.*allows no writes.*Connect to the primary/);
        assert.deepEqual(await debugOn(database, url), ['Using the native engine.']);
      } finally {
        await stop();
      }
    } finally {
      await primary.stop();
    }
  });
});
