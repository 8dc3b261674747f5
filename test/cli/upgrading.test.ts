import assert from 'node:assert/strict';
import { once } from 'node:events';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { resolveConnection } from '../../src/database/connection-options';
import { inspectInstallation } from '../../src/engine/native/installation';
import { PROTOCOL } from '../../src/engine/native/server-api';
import { openEngine } from '../../src/engine/open';
import { findInstallations, hasServer, type Installation } from '../../src/sandbox/installation';
import { packageRoot } from '../../src/sandbox/package-root';
import { runProgram } from '../../src/sandbox/programs';
import { startSandbox, type Sandbox } from '../../src/sandbox/sandbox';
import { createDatabase, open } from '../support/cluster';
import { assertCatches, assertTraces, checkup, follow, ROUTINE, working } from './checkup';
import { emptyFolder, pgstep } from './pgstep';

describe('the life of the extension on a server', () => {
  /** Starts with none of our files. Each test leaves it as the next one needs it. */
  let server: Sandbox;
  let real: Installation;
  /** The sandbox's copy of the real installation's folders is under this one. */
  let root: string;
  before(async () => {
    server = await startSandbox({ engine: 'portable' });
    real = (await findInstallations()).find(hasServer)!;
    root = server.shareDirectory.slice(0, -real.shareDirectory.length);
  });
  after(() => server.stop());

  /** A pg_config that describes other folders than the system's, so that nothing is installed there. */
  function pgConfigFor(under = root, edit = ''): string {
    const path = join(emptyFolder(), 'pg_config');
    const folders = `s|^${real.moduleDirectory}$|${under}&|; s|^${real.shareDirectory}$|${under}&|`;
    writeFileSync(path, `#!/bin/sh\n'${real.pgConfig}' "$@" | sed '${folders}; ${edit}'\n`, { mode: 0o755 });
    return path;
  }

  const install = (pgConfig: string, url: string) =>
    pgstep(['install', '--pg-config', pgConfig, '--connection', url], { COPT: '-O0' });

  it('install refuses the pg_config of another version, or of another installation', async () => {
    const newer = await install(pgConfigFor(root, `s|^PostgreSQL [0-9]*|PostgreSQL 99|`), server.url);
    assert.match(newer.stderr, /belongs to PostgreSQL 99, and the server is PostgreSQL \d+\..*Nothing was installed/);
    const other = await install(pgConfigFor(emptyFolder()), server.url);
    assert.match(other.stderr, /installs into .*, and the server looks in .*Nothing was installed/);
    assert.deepEqual([newer.code, other.code], [1, 1]);
  });

  it('install notices files that the server does not see, for a role that cannot ask where it looks', async () => {
    const url = await (await createDatabase({ extension: false }, server)).urlFor('installer');
    assert.match((await install(pgConfigFor(emptyFolder()), url)).stderr, /does not see these files/);
  });

  it('install prints the SQL that is left, and none once that has been run', async () => {
    const database = await createDatabase({ extension: false }, server);
    const pgConfig = pgConfigFor();
    const { stdout } = await install(pgConfig, database.url);
    await database.query(`${stdout.match(/^ {2}.*/gm)!.join('\n')}\n${ROUTINE}`);
    assert.deepEqual(await working(database.url), ['native launch', 'native attach', 'portable launch']);
    await assertCatches(database.url, 'native');
    assert.match((await install(pgConfig, database.url)).stdout, /No SQL is left/);
  });

  it('DROP EXTENSION leaves no row in any catalog, after a grant and a run', async () => {
    const database = await createDatabase({ extension: false }, server);
    const url = await database.urlFor('developer');
    await database.query(ROUTINE);
    const { rows: catalogs } = await database.query(`
      SELECT relname FROM pg_class
       WHERE relnamespace = 'pg_catalog'::regnamespace AND relkind = 'r' AND relname !~ '^pg_statistic'`);
    const counts = catalogs.map(({ relname }) => `(SELECT count(*) FROM ${relname}) AS ${relname}`);
    const census = async () => (await database.query(`SELECT ${counts.join(', ')}`)).rows;

    const before = await census();
    await database.query('CREATE EXTENSION pgstep');
    await follow(database, (await checkup(url))['native launch'].fix);
    await assertTraces(url, 'native');
    await database.query('DROP EXTENSION pgstep');
    assert.deepEqual(await census(), before);
  });

  describe('with a next version', () => {
    let sources: string;
    let version = `${PROTOCOL}.0`;
    before(() => cpSync(join(packageRoot, 'server-ext'), (sources = emptyFolder()), { recursive: true }));

    function edit(file: string, pattern: RegExp, replacement: string) {
      writeFileSync(join(sources, file), readFileSync(join(sources, file), 'utf8').replace(pattern, replacement));
    }

    /** Does what a release does, and installs all of it, or with `scriptsOnly` all but the library. */
    async function release(next: string, { scriptsOnly = false } = {}) {
      const script = `CREATE VIEW "pgstep_news_${next}" AS SELECT 1;`;
      if (next !== version) writeFileSync(join(sources, `pgstep--${version}--${next}.sql`), script);
      version = next;
      edit('pgstep.control', /(?<=default_version = ')[\d.]+/, next);
      edit('src/protocol.h', /(?<=#define PGSTEP_PROTOCOL )\d+/, String(parseInt(next)));
      const flags = [`PG_CONFIG=${real.pgConfig}`, 'with_llvm=no', 'CFLAGS=-O0 -fPIC', `DESTDIR=${root}`];
      const parts = scriptsOnly ? ['MODULE_big=', 'OBJS='] : [];
      await runProgram('make', ['-s', '-j2', 'install', ...flags, ...parts], { cwd: sources });
    }

    async function advice(url: string, clientProtocol: number): Promise<string> {
      const found = await inspectInstallation(await open(url), clientProtocol);
      return found.usable ? found.warnings.join(' ') : `Refused: ${found.problem} ${found.fix}`;
    }

    it('of the client, a library that cannot profile still debugs, and a profile says what to install', async () => {
      edit('src/pgstep.c', /profile_define_settings\(\);/, '');
      await release(version);
      const database = await createDatabase({ extension: true }, server);
      await database.query(ROUTINE);
      const engine = await openEngine({
        connection: resolveConnection(database.url, {}),
        engine: 'native',
        request: 'launch',
      });
      const run = { kind: 'script' as const, text: 'SELECT answer()' };
      await engine.launch({ transaction: 'rollback', run }, { stopOnEntry: true, timing: 'sampled' });
      await Promise.all([once(engine.events, 'stopped'), engine.start()]);
      await engine.close();
      const refused = await pgstep(['profile', '--engine', 'native', '--connection', database.url, 'SELECT 1']);
      assert.match(refused.stderr, /too old to profile.*pgstep install/);
      assert.equal(refused.code, 1);
    });

    it('of the same protocol, an old database works and is told to update', async () => {
      const database = await createDatabase({ extension: true }, server);
      await release(`${PROTOCOL}.1`, { scriptsOnly: true });
      const told = await advice(database.url, PROTOCOL);
      assert.match(told, /^This database has version \d+\.0 of the extension, and the server has \d+\.1/);
      await follow(database, told);
      await database.query(`SELECT FROM "pgstep_news_${PROTOCOL}.1"`);
      assert.equal(await advice(database.url, PROTOCOL), '');
    });

    it('of a new protocol, each mismatch names the part that is behind', async () => {
      const next = PROTOCOL + 1;
      const [behind, ahead] = [
        await createDatabase({ extension: true }, server),
        await createDatabase({ extension: true }, server),
      ];
      assert.match(
        await advice(behind.url, next),
        /^Refused: .*this client speaks.*Upgrade the library.*pgstep install/,
      );

      const loadedEarly = await ahead.connect();
      await loadedEarly.query("LOAD 'pgstep'");
      await release(`${next}.0`);
      await ahead.query('ALTER EXTENSION pgstep UPDATE');
      const stale = await inspectInstallation(loadedEarly);
      assert.match(stale.usable ? '' : `${stale.problem} ${stale.fix}`, /its SQL functions.*still in memory. Restart/);

      assert.match(await advice(behind.url, PROTOCOL), /^Refused: This client is too old.*Upgrade the client/);
      const told = await advice(behind.url, next);
      assert.match(told, /^Refused: .*still has version \d+\.1 of its SQL functions/);
      await follow(behind, told);
      assert.equal(await advice(behind.url, next), '');
    });
  });
});
