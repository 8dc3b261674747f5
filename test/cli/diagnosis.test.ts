import assert from 'node:assert/strict';
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { Cluster } from '../../src/sandbox/cluster';
import { fetchCondaServer, hasMicromamba } from '../../src/sandbox/conda-server';
import { fetchNpmServer } from '../../src/sandbox/npm-server';
import { runProgram } from '../../src/sandbox/programs';
import { startSandbox, type Sandbox } from '../../src/sandbox/sandbox';
import { Scratch } from '../../src/sandbox/scratch';
import { createDatabase, open, type TestDatabase } from '../support/cluster';
import { startPgBouncer } from '../support/pgbouncer';
import { startReplica } from '../support/replica';
import { assertCatches, assertTraces, checkup, follow, ROUTINE, working } from './checkup';
import { pgstep } from './pgstep';

const plugins = [
  { engine: 'native', extension: 'pgstep', library: 'pgstep' },
  { engine: 'pldbgapi', extension: 'pldbgapi', library: 'plugin_debugger' },
];

const onPort = (url: string, port: number) => Object.assign(new URL(url), { port }).href;

describe('the diagnosis', () => {
  /** Has the files of both plugins, and preloads neither. */
  let server: Sandbox;
  before(async () => (server = await startSandbox({ engine: 'native' })));
  after(() => server.stop());

  async function databaseWith(sql = ''): Promise<TestDatabase> {
    const database = await createDatabase({ extension: false }, server);
    await database.query(`${ROUTINE}; ${sql}`);
    return database;
  }

  async function developerOf(database: TestDatabase): Promise<string> {
    const url = await database.urlFor('Dev Eloper');
    await database.query('ALTER FUNCTION answer OWNER TO "Dev Eloper"');
    return url;
  }

  async function without<T>(file: string, look: () => Promise<T>): Promise<T> {
    renameSync(file, `${file}.away`);
    return look().finally(() => renameSync(`${file}.away`, file));
  }

  for (const { engine, extension, library } of plugins) {
    const launch = async (url: string) => (await checkup(url))[`${engine} launch`];

    it(`${engine}: tells absent from created elsewhere from a lost library`, async () => {
      await (await open(server.url)).query(`CREATE EXTENSION IF NOT EXISTS ${extension}`);
      const database = await databaseWith();
      const control = join(server.shareDirectory, 'extension', `${extension}.control`);
      const absent = await without(control, () => launch(database.url));
      assert.equal(absent.problem, `The ${extension} extension is not installed on this server.`);
      assert.match(absent.fix!, engine === 'native' ? /pgstep install/ : /postgresql-\d+-pldebugger/);

      const elsewhere = await launch(database.url);
      assert.equal(elsewhere.problem, `The ${extension} extension is not created in database ${database.name}.`);
      await follow(database, elsewhere.fix);
      assert.equal((await launch(database.url)).works, true);
      await assertTraces(database.url, engine);

      const { rows } = await database.query("SELECT setting FROM pg_config WHERE name = 'PKGLIBDIR'");
      const lost = await without(join(rows[0].setting, `${library}.so`), () => launch(database.url));
      assert.match(lost.problem!, new RegExp(`^The ${library} library does not load: could not access file`));
    });

    it(`${engine}: gives the grants for a schema off the search_path, where a function has a namesake`, async () => {
      const namesake = engine === 'native' ? 'pgstep_open' : 'pldbg_continue';
      // The REVOKE is what pldebugger does itself from 1.11.
      const database = await databaseWith(`
        CREATE SCHEMA "Debug Tools"; CREATE EXTENSION ${extension} SCHEMA "Debug Tools";
        REVOKE EXECUTE ON ALL FUNCTIONS IN SCHEMA "Debug Tools" FROM PUBLIC;
        CREATE FUNCTION "Debug Tools".${namesake}(date) RETURNS int LANGUAGE sql AS 'SELECT 1'`);
      const url = await developerOf(database);
      const { fix } = await launch(url);
      assert.match(fix!, /GRANT USAGE ON SCHEMA "Debug Tools" TO "Dev Eloper"; GRANT EXECUTE ON FUNCTION "Debug/);
      await follow(database, fix);
      assert.equal((await launch(url)).works, true);
      await assertTraces(url, engine);
    });
  }

  it('pldbgapi: gives the grant for temporary functions', async () => {
    const database = await databaseWith('CREATE EXTENSION pldbgapi; REVOKE USAGE ON LANGUAGE plpgsql FROM PUBLIC');
    await database.query(`REVOKE TEMPORARY ON DATABASE ${database.name} FROM PUBLIC`);
    const url = await developerOf(database);
    await follow(database, (await checkup(url))['pldbgapi launch'].fix);
    await assertTraces(url, 'pldbgapi');
  });

  it('names a preloaded library that is gone, which refuses every connection', async () => {
    const database = await databaseWith();
    await database.query(`ALTER DATABASE ${database.name} SET session_preload_libraries = 'gone'`);
    await assert.rejects(checkup(database.url), /could not access file "gone".* session_preload_libraries/);
  });

  it('finds a plugin that displaces pldebugger, though the role cannot read the settings', async () => {
    const database = await databaseWith('CREATE EXTENSION pldbgapi');
    const url = await developerOf(database);
    const preload = (list: string) =>
      database.query(`ALTER DATABASE ${database.name} SET session_preload_libraries = ${list}`);

    await preload('plugin_debugger, plprofiler');
    assert.match((await checkup(database.url))['pldbgapi launch'].problem!, /^plprofiler was loaded after/);
    assert.match((await checkup(url))['pldbgapi launch'].problem!, /does not stop .* one plugin slot/);

    for (const list of ['plprofiler, plugin_debugger', 'plugin_debugger, plpgsql_check', 'plugin_debugger, pgstep']) {
      await preload(list);
      const findings = await checkup(url);
      assert.equal(findings['pldbgapi launch'].works, true, list);
      assert.match(findings['pldbgapi attach'].problem!, /only a superuser .* which this role may not read/);
    }
    assert.equal((await checkup(database.url))['pldbgapi attach'].works, true);
    await assertCatches(database.url, 'pldbgapi');
    const waiting = "SELECT FROM pg_stat_activity WHERE state = 'active' AND query LIKE 'SELECT pg_temp.pgstep_probe%'";
    assert.equal((await database.query(waiting)).rowCount, 0);
  });

  it('preloads pldebugger by a statement that keeps other libraries, and sends writes to the primary', async () => {
    const [database, bare] = [
      await databaseWith('CREATE EXTENSION pldbgapi; CREATE EXTENSION pgstep'),
      await databaseWith(),
    ];
    await database.query(
      `ALTER ROLE postgres IN DATABASE ${database.name} SET session_preload_libraries = plugin_debugger`,
    );
    await database.query("ALTER SYSTEM SET shared_preload_libraries = 'auto_explain', 'plprofiler'");
    const { problem, fix } = (await checkup(database.url))['pldbgapi attach'];
    assert.match(problem!, /plugin_debugger was not in shared_preload_libraries/);
    assert.match(fix!, /= 'plprofiler', 'plugin_debugger', 'auto_explain'; Then restart/);
    await follow(database, fix);
    assert.match((await checkup(database.url))['pldbgapi attach'].fix!, /now names it. Restart the server/);

    // A replica starts with the primary's configuration, and so stands in for the restart.
    const { port, stop } = await startReplica(server);
    try {
      assert.deepEqual(await working(onPort(database.url, port)), ['native launch', 'pldbgapi attach']);
      assert.match((await checkup(onPort(database.url, port)))['native attach'].fix!, /^On the primary/);
      await assertCatches(onPort(database.url, port), 'pldbgapi');
      const findings = await checkup(onPort(bare.url, port));
      assert.match(findings['portable launch'].problem!, /read-only replica/);
      for (const { engine } of plugins) assert.match(findings[`${engine} launch`].fix!, /On the primary, as a super/);
    } finally {
      await stop();
    }
  });

  for (const pool_mode of ['session', 'transaction', 'statement']) {
    it(`sees through a pooler in ${pool_mode} mode`, async () => {
      const database = await databaseWith('CREATE EXTENSION pgstep; CREATE EXTENSION pldbgapi');
      const url = await startPgBouncer(database.url, { pool_mode });
      if (pool_mode === 'session') return assert.deepEqual(await working(url), await working(database.url));
      for (const { problem } of Object.values(await checkup(url))) assert.match(problem!, /through a pooler/);
    });
  }

  it('gives the version as the one cause on PostgreSQL 12, and installs nothing for it', async function () {
    this.timeout(180_000);
    const scratch = new Scratch('/tmp/pgstep-old-');
    try {
      const server = await (hasMicromamba() ? fetchCondaServer(12, {}) : fetchNpmServer(12, {}, '12.22.0-beta.15'));
      const { binDirectory } = await server.layOut(join(scratch.directory, 'prefix'));
      await runProgram('chmod', ['-R', 'a+rX', scratch.directory]);
      const cluster = new Cluster(scratch, binDirectory);
      await cluster.initialize('secret');
      const url = `postgresql://postgres:secret@127.0.0.1:${(await cluster.start({})).port}/postgres`;

      const cause = /This server is PostgreSQL 12, and pgstep needs 13 or later/;
      for (const { problem } of Object.values(await checkup(url))) assert.match(problem!, cause);
      assert.equal((await pgstep(['doctor', '--connection', url])).code, 1);
      assert.match((await pgstep(['install', '--connection', url, '--destdir', scratch.directory])).stderr, cause);
    } finally {
      await scratch.remove();
    }
  });
});
