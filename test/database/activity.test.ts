import assert from 'node:assert/strict';
import { EventEmitter, on } from 'node:events';
import { appendFile, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import type pg from 'pg';
import {
  alterSystem,
  requireAlterable,
  requireLibraries,
  writtenValue,
} from '../../src/database/activity/alter-system';
import { blockingTree } from '../../src/database/activity/blocking-tree';
import { loadBetween, type Reading, watchLoad } from '../../src/database/activity/load';
import { readLocks } from '../../src/database/activity/locks';
import type { Report } from '../../src/database/activity/report';
import { readSessions } from '../../src/database/activity/sessions';
import { alterStatement, entriesOf, withoutPasswords } from '../../src/database/activity/setting-statement';
import { listSettings, readSettings } from '../../src/database/activity/settings';
import { signalSession } from '../../src/database/activity/signals';
import { readDatabases, readTables, readUnusedIndexes } from '../../src/database/activity/statistics';
import { PasswordError } from '../../src/database/connect';
import { resolveConnection } from '../../src/database/connection-options';
import type { Sandbox } from '../../src/sandbox/sandbox';
import { createDatabase, type TestDatabase } from '../support/cluster';
import { startServer } from '../support/server';

const SEEDED = { seed: 9, numRuns: 300 };

const records = ({ columns, rows }: Report) =>
  rows.map((row) => Object.fromEntries(columns.map(({ name }, index) => [name, row[index]])));

describe('activity', () => {
  let server: Sandbox;
  let database: TestDatabase;
  let admin: pg.Client;
  let plain: pg.Client;

  // ALTER SYSTEM and prepared transactions need a server of their own.
  before(async () => {
    const settings = { max_prepared_transactions: '4', deadlock_timeout: '1h', autovacuum: 'off' };
    server = await startServer({ engine: 'portable', settings });
    database = await createDatabase({ extension: false }, server);
    [admin, plain] = [await database.connect(), await database.connect('plain')];
  });
  after(() => server.stop());
  afterEach(async () => {
    const started = "FROM pg_stat_activity WHERE application_name LIKE '~%'";
    await database.query(`SELECT pg_terminate_backend(pid) ${started}`);
    await until(`SELECT count(*) = 0 ${started}`);
  });

  async function until(condition: string) {
    while (!Object.values((await database.query(condition)).rows[0] ?? {})[0]) await delay(5);
  }

  /** A session named `~name`, in a transaction that has run `sql`. */
  async function session(name: string, sql = '', user?: string) {
    const client = await database.connect(user);
    const { rows } = await client.query(
      `SELECT pg_backend_pid() AS pid, set_config('application_name', '~${name}', false)`,
    );
    await client.query(`BEGIN; ${sql}`);
    const pid: number = rows[0].pid;
    /** Returns once the statement waits for a lock. */
    async function waitIn(statement: string) {
      const outcome = client.query(statement).catch((error) => error.code);
      await until(`SELECT pg_blocking_pids(${pid}) <> '{}'`);
      return { outcome };
    }
    return { client, pid, waitIn };
  }

  async function listed(pid: number, client = admin) {
    return (await readSessions(client)).sessions.find((each) => each.pid === pid)!;
  }

  describe('sessions', () => {
    /** The test's own sessions, indented, with names for pids. */
    async function tree() {
      const report = await readSessions(admin);
      const rows = records(report);
      const nameOf = (id: string | null) => {
        const { application, query } = rows.find(({ pid }) => pid === id)!;
        return application ?? /'(.*)'/.exec(query!)![1];
      };
      return rows.flatMap((row, index) => {
        const blockers = row['blocked by']!.split(', ').filter(Boolean).map(nameOf).sort();
        const notes = [blockers.length > 0 && `< ${blockers}`, row.state?.includes('deadlock') && 'deadlock'];
        const line = [nameOf(row.pid), ...notes].filter(Boolean).join(' ');
        return nameOf(row.pid) ? '  '.repeat(report.depths![index]) + line : [];
      });
    }

    before(() => database.query('CREATE TABLE a (); CREATE TABLE b ()'));

    it('puts each session under a blocker, and names all of them', async () => {
      await session('bystander');
      await session('reader1', 'TABLE a');
      await session('reader2', 'TABLE a');
      const migration = await session('migration');
      await migration.waitIn('LOCK a');
      const late = await session('late');
      await late.waitIn('TABLE a');
      assert.deepEqual(await tree(), [
        '~reader1',
        '  ~migration < ~reader1,~reader2',
        '    ~late < ~migration',
        '~bystander',
        '~reader2',
      ]);
      // A plain role sees no states, but it does see who blocks whom.
      assert.deepEqual((await listed(late.pid, plain)).blockers, [migration.pid]);
      assert.match((await readSessions(plain)).note, /^2 blocked.*pg_read_all_stats/);
    });

    it('shows a deadlock that the server has yet to find', async () => {
      const [one, two] = [await session('one', 'LOCK a'), await session('two', 'LOCK b')];
      await one.waitIn('LOCK b');
      await two.waitIn('LOCK a');
      assert.deepEqual(await tree(), ['~one < ~two deadlock', '  ~two < ~one']);
    });

    it('names the prepared transaction whose lock is in the way, and not its neighbour', async () => {
      await database.query("BEGIN; TABLE a; PREPARE TRANSACTION 'reads'");
      await database.query("BEGIN; INSERT INTO a DEFAULT VALUES; PREPARE TRANSACTION 'writes'");
      try {
        await (await session('indexer')).waitIn('LOCK a IN SHARE MODE');
        assert.deepEqual(await tree(), ['writes', '  ~indexer < writes', 'reads']);
        const contested = records(await readLocks(plain)).slice(0, 3);
        assert.deepEqual(
          contested
            .map(({ pid, state, mode, object }) => `${pid!.replace(/\d+/, 'N')} ${state} ${mode} ${object}`)
            .sort(),
          [
            'N awaited ShareLock public.a',
            'prepared N held AccessShareLock public.a',
            'prepared N held RowExclusiveLock public.a',
          ],
        );
      } finally {
        for (const name of ['reads', 'writes']) await database.query(`ROLLBACK PREPARED '${name}'`);
      }
    });

    it('puts a parallel worker under its leader, and that under what blocks the worker', async () => {
      await database.query(
        'CREATE FUNCTION count_a() RETURNS bigint PARALLEL SAFE LANGUAGE plpgsql AS $$ BEGIN RETURN (SELECT count(*) FROM a); END $$',
      );
      await session('holder', 'LOCK a');
      const force = server.major < 16 ? 'force_parallel_mode' : 'debug_parallel_query';
      await (await session('leader', `SET ${force} = on`)).waitIn('SELECT count_a()');
      assert.deepEqual(await tree(), ['~holder', '  ~leader < ~holder', '    parallel worker < ~holder']);
    });

    it('lists everyone once, below a blocker, whoever waits for whom', () => {
      const graphs = fc.array(fc.array(fc.nat(9).map(String), { maxLength: 3 }), { maxLength: 9 });
      fc.assert(
        fc.property(graphs, (graph) => {
          const placed = blockingTree(graph.map((waitsFor, id) => ({ id: String(id), waitsFor })));
          assert.deepEqual(placed.map(({ waiter }) => Number(waiter.id)).sort(), [...graph.keys()]);
          placed.forEach(({ waiter, depth }, index) => {
            const parent = placed.slice(0, index).findLast((each) => each.depth === depth - 1);
            assert.ok(depth === 0 || waiter.waitsFor.includes(parent!.waiter.id));
          });
        }),
        SEEDED,
      );
    });

    it('cancels only the statement, and terminates only the backend, that was listed', async () => {
      const holder = await session('holder', 'LOCK a');
      const waiter = await session('waiter');
      const earlier = await listed(waiter.pid);
      const { outcome } = await waiter.waitIn('TABLE a');
      await assert.rejects(signalSession(admin, earlier, 'cancel'), /has finished that statement/);
      await signalSession(admin, await listed(waiter.pid), 'cancel');
      assert.equal(await outcome, '57014');

      // As if the holder had been given the pid of the session that was listed.
      await assert.rejects(signalSession(admin, { ...earlier, pid: holder.pid }, 'terminate'), /has ended already/);
      await holder.client.query('SELECT');
      const ended = new Promise((resolve) => holder.client.once('end', resolve));
      await signalSession(admin, await listed(holder.pid), 'terminate');
      await ended;
    });

    it('tells a role what it lacks to signal a session, and which it may attach to', async () => {
      const [others, own] = [await session('other'), await session('own', '', 'plain')];
      await assert.rejects(signalSession(plain, await listed(others.pid, plain), 'terminate'), /pg_signal_backend/);
      await assert.rejects(signalSession(plain, await listed(others.pid), 'terminate'), /has ended/);
      const monitor = await database.connect('monitor');
      await database.query('GRANT pg_read_all_stats TO monitor');
      const seen = await listed(own.pid, monitor);
      await assert.rejects(signalSession(monitor, seen, 'terminate'), /may not terminate session.*pg_signal_backend/);
      assert.deepEqual([seen.isAttachable, (await listed(own.pid, plain)).isAttachable], [false, true]);
    });
  });

  describe('reports', () => {
    before(async () => {
      const maker = await session('maker');
      await maker.client.query(`
        CREATE TABLE "Odd t" (id int PRIMARY KEY, u int, note text, span int4range, EXCLUDE USING gist (span WITH &&))
          WITH (autovacuum_freeze_max_age = 100000);
        CREATE UNIQUE INDEX ON "Odd t" (u);
        CREATE INDEX unused ON "Odd t" (u, lower(note)) WHERE id > 0;
        CREATE INDEX used ON "Odd t" (note);
        SET enable_seqscan = off; SELECT FROM "Odd t" WHERE note = ''; COMMIT`);
      await maker.client.end();
      await until("SELECT pg_stat_get_numscans('used'::regclass) > 0");
    });

    it('answers a plain role while every table and index is locked', async () => {
      await session(
        'holder',
        'LOCK "Odd t"; REINDEX TABLE "Odd t"; SELECT pg_advisory_lock(-5), pg_advisory_lock(1, -2)',
      );
      const unused = await readUnusedIndexes(plain);
      assert.deepEqual(
        records(unused).map(({ index, table, columns, remarks }) => [index, table, columns, remarks]),
        [['public.unused', 'public."Odd t"', 'u, (expression)', 'partial']],
      );
      assert.match(unused.note, /^Counted since /);
      assert.equal(records(await readTables(plain)).find(({ table }) => table === 'public."Odd t"')!.size, null);
      assert.equal(records(await readDatabases(plain))[0].database, database.name);
      const objects = records(await readLocks(plain)).map(({ object }) => object);
      for (const object of ['public."Odd t"', 'public.unused', '-5', '1, -2'])
        assert.ok(objects.includes(object), object);
    });

    it('gives up on a locked catalog', async () => {
      await session('holder', 'LOCK pg_extension');
      await assert.rejects(readSessions(admin), /locked a system catalog/);
    });

    it("counts a TOAST table's age, against the table's own limit", async () => {
      await database.query('DO $$ BEGIN FOR i IN 1..200 LOOP PERFORM txid_current(); COMMIT; END LOOP; END $$');
      // As if only the heap had been frozen, which VACUUM cannot do before PostgreSQL 14.
      await database.query(
        `UPDATE pg_class SET relfrozenxid = (txid_current() % 4294967296)::text::xid WHERE relname = 'Odd t'`,
      );
      const row = records(await readTables(plain)).find(({ table }) => table === 'public."Odd t"')!;
      assert.ok(Number(row['freeze age']) >= 200);
      assert.deepEqual([row['TOAST freeze age'], row['freeze limit %']], [row['freeze age'], '0.2']);
    });
  });

  describe('settings', () => {
    const setting = async (name: string) => (await listSettings(admin, name))[0];
    const alter = async (name: string, value?: string, client = admin) =>
      (await alterSystem(client, await setting(name), value)).message;

    it('changes and resets one, and says what stands in its way', async () => {
      assert.equal(await alter('work_mem', '8192'), 'work_mem is saved. It is 8MB now.');
      assert.equal(await alter('work_mem'), 'work_mem is reset. It is 4MB now.');
      assert.equal(await alter('DateStyle', 'ISO, DMY'), 'DateStyle is saved. It is ISO, DMY now.');
      assert.match(await alter('post_auth_delay', '0'), /applies to new sessions/);
      await database.query("ALTER ROLE plain SET work_mem = '1MB'");
      assert.match(await alter('work_mem', '5MB'), /overridden by the setting for role plain\.$/);
      assert.match(await alter('max_prepared_transactions', '9'), /It is 4 now.*the server's command line/);
      await assert.rejects(alter('work_mem', '5 pints'), /work_mem is unchanged: invalid value.*Valid units/);
      await assert.rejects(alter('data_directory', '/'), /cannot be changed.*where the server's configuration is kept/);
    });

    it('writes a list entry by entry, and edits on from what waits for a restart', async () => {
      assert.match(
        await alter('search_path', `$user, Public,"My ""s"", it's"`),
        /It is "\$user", public, "My ""s"", it's" now/,
      );
      await alter('search_path');
      const name = 'shared_preload_libraries';
      assert.match(await alter(name, 'plpgsql,$libdir/plpgsql'), /Restart the server/);
      assert.equal(await writtenValue(admin, await setting(name)), 'plpgsql, "$libdir/plpgsql"');
      assert.equal((await readSettings(admin)).note, `Waiting for a restart: ${name}.`);
      await alter(name);
    });

    it('refuses a list that the server could not start with', async () => {
      const preload = await setting('shared_preload_libraries');
      await requireLibraries(admin, preload, 'plpgsql, $libdir/plpgsql');
      await assert.rejects(
        requireLibraries(admin, preload, 'plpgsql, plgpsql'),
        /no library plgpsql, .*would not start/,
      );
      for (const empty of ['', ' ', '""']) assert.throws(() => alterStatement(preload, empty), /cannot empty/);
      for (const bad of ['a b', 'a,', 'a,,b', "'a, b'", '"a', 'a, ""']) {
        assert.throws(() => alterStatement(preload, bad), /Write a list/, bad);
      }
    });

    it('gives back the entries of any quoted list', () => {
      const lists = fc.array(fc.string({ unit: fc.constantFrom(...`aB ,"'\\$`), minLength: 1 }), { minLength: 1 });
      fc.assert(
        fc.property(lists, (entries) => {
          const value = entries.map((entry) => `"${entry.replaceAll('"', '""')}"`).join(' , ');
          for (const name of ['search_path', 'shared_preload_libraries'])
            assert.deepEqual(entriesOf(name, value), entries);
        }),
        SEEDED,
      );
    });

    it('shows no password', async () => {
      const message = await alter('primary_conninfo', "password = 'hun ter2' user=u");
      assert.match(message, /It is password = \*+ user=u now/);
      assert.doesNotMatch(JSON.stringify((await readSettings(admin)).rows), /ter2/);
      assert.equal(withoutPasswords('postgresql://u:hunter2@h/d'), 'postgresql://u:********@h/d');
    });

    it('says why a setting cannot be changed', async () => {
      const workMem = await setting('work_mem');
      await assert.rejects(requireAlterable(admin, await setting('block_size')), /read-only/);
      await assert.rejects(requireAlterable(plain, workMem), /takes a superuser.*managed service/);
      assert.ok(records(await readSettings(plain)).some(({ name }) => name === 'work_mem'));
      if (server.major >= 15) {
        await database.query('GRANT ALTER SYSTEM ON PARAMETER work_mem TO plain');
        await requireAlterable(plain, workMem);
        assert.match(await alter('work_mem', '6MB', plain), /saved, but your role may not reload/);
      }
      if (server.major >= 17) {
        const file = join(server.dataDirectory, 'postgresql.conf');
        const original = await readFile(file);
        await appendFile(file, '\nallow_alter_system = off\n');
        await alter('work_mem');
        await writeFile(file, original);
        await assert.rejects(requireAlterable(admin, workMem), /allow_alter_system off/);
      }
    });
  });

  describe('load', () => {
    it('works out rates, and none across a reset', () => {
      const before = { seconds: 10, sessions: 3, active: 1, transactions: 100, hits: 50, reads: 5, reset: null };
      const now = { ...before, seconds: 12, transactions: 121, hits: 140, reads: 15 };
      assert.deepEqual(loadBetween(before, now), {
        sessions: 3,
        active: 1,
        transactionsPerSecond: 10,
        cacheHitPercent: 90,
      });
      for (const reset of [{ reset: 'today' }, { transactions: 2 }]) {
        assert.equal(loadBetween(before, { ...now, ...reset }).transactionsPerSecond, null);
      }
    });

    it('connects again when its connection is lost, and leaves when told', async () => {
      const [events, stop] = [new EventEmitter(), new AbortController()];
      const readings = on(events, 'reading');
      async function next(kind: 'load' | 'failure') {
        while (!(kind in (await readings.next()).value[0]));
      }
      const options = resolveConnection(await database.urlFor('plain'));
      const watching = watchLoad(options, (reading) => events.emit('reading', reading), stop.signal, 10);
      const backend = "FROM pg_stat_activity WHERE application_name = 'pgstep chart'";
      await next('load');
      await database.query(`SELECT pg_terminate_backend(pid) ${backend}`);
      await next('failure');
      await next('load');
      stop.abort();
      await watching;
      await until(`SELECT count(*) = 0 ${backend}`);
    });

    it('tries a wrong password once', async () => {
      const readings: Reading[] = [];
      const options = { ...resolveConnection(database.url), password: 'wrong' };
      await watchLoad(options, (reading) => readings.push(reading), new AbortController().signal, 10);
      assert.deepEqual(
        readings.map((reading) => 'failure' in reading && reading.failure instanceof PasswordError),
        [true],
      );
    });
  });
});
