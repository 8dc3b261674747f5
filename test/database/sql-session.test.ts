import assert from 'node:assert/strict';
import { EventEmitter, once } from 'node:events';
import type pg from 'pg';
import { connect } from '../../src/database/connect';
import { resolveConnection } from '../../src/database/connection-options';
import type { Row, RowSource } from '../../src/database/results/row-source';
import type { RunReport } from '../../src/database/session/report';
import { failureText, summaryText } from '../../src/database/session/report-text';
import { SqlSession } from '../../src/database/session/sql-session';
import { createDatabase, type TestDatabase } from '../support/cluster';
import { startProxy } from '../support/tcp-proxy';

const ENDLESS = 'SELECT generate_series(1, 2000000000) FROM one';

describe('a Run SQL session', () => {
  let database: TestDatabase, client: pg.Client, session: SqlSession, events: EventEmitter;

  before(async () => {
    database = await createDatabase({ extension: false });
    await database.query(`
      CREATE TABLE t (n integer UNIQUE DEFERRABLE INITIALLY DEFERRED);
      CREATE TABLE one AS SELECT 1 AS n;
      CREATE TABLE many AS SELECT generate_series(1, 3000) AS n;
      ANALYZE one, many;
      CREATE FUNCTION put(n integer) RETURNS integer LANGUAGE sql AS 'INSERT INTO t VALUES (n) RETURNING n';
      CREATE FUNCTION sly(n integer) RETURNS integer STABLE LANGUAGE plpgsql AS 'BEGIN RETURN put(n); END';
      CREATE OPERATOR !! (RIGHTARG = integer, FUNCTION = put);
      CREATE VIEW putting AS SELECT CASE WHEN n > 2000 THEN put(n) END FROM many;
      CREATE FUNCTION hang() RETURNS integer STABLE LANGUAGE plpgsql
        AS $$ BEGIN RAISE NOTICE 'hanging'; PERFORM pg_sleep(600); END $$`);
  });
  beforeEach(() => open(database.url));
  afterEach(async () => {
    await session.close();
    await database.query('DELETE FROM t');
  });

  async function open(url: string, idleLimitMs?: number) {
    await session?.close();
    client = await connect(resolveConnection(url, {}));
    events = new EventEmitter();
    const listener = {
      onChange: () => events.emit('change'),
      onNotice: () => events.emit('notice'),
      onCatalogChange: () => events.emit('catalog'),
      onLost: (...loss: unknown[]) => events.emit('lost', ...loss),
    };
    session = new SqlSession(client, listener, idleLimitMs);
  }
  const run = (sql: string) => session.run(sql, { autocommit: true });
  const manual = (sql: string) => session.run(sql, { autocommit: false });
  const sourceOf = (report: RunReport) => report.executed.at(-1)?.source ?? assert.fail(problem(report));
  const problem = (report: RunReport) => (report.failure ? failureText(report.failure, report) : 'no failure');
  const count = async (from: string) => Number((await database.query(`SELECT count(*) FROM ${from}`)).rows[0].count);
  const committed = () => count('t');
  const locks = () =>
    count(
      "pg_locks l JOIN pg_database d ON d.oid = l.database AND datname = current_database() WHERE relation = 'one'::regclass",
    );

  async function readAll(source: RowSource, rows: Row[] = []): Promise<Row[]> {
    for (;;) {
      const page = await source.read(700);
      rows.push(...page);
      if (page.length < 700 && !source.hasMore) return rows;
    }
  }

  describe('paging', () => {
    it('gives every row once, as printed, with the names of the types', async () => {
      const source = sourceOf(await run("SELECT n, 1.50::numeric(4,2) AS price, NULL AS a, '' AS a FROM many"));
      assert.deepEqual(
        source.columns.map(({ type }) => type),
        ['integer', 'numeric(4,2)', 'text', 'text'],
      );
      assert.deepEqual(
        await readAll(source),
        Array.from({ length: 3000 }, (_, n) => [`${n + 1}`, '1.50', null, '']),
      );
    });

    it('holds nothing for a short result, and lets go of a long one at the next statement', async () => {
      await run('TABLE one');
      assert.equal(await locks(), 0);
      const source = sourceOf(await run(ENDLESS));
      assert.equal(await locks(), 1);
      await run('SELECT 1');
      assert.equal(await locks(), 0);
      const rows: Row[] = [];
      await assert.rejects(readAll(source, rows), /not fetched: another statement was run/);
      assert.equal(rows.length, 500);
    });

    it('lets go when nobody reads on', async () => {
      await open(database.url, 20);
      const source = sourceOf(await run(ENDLESS));
      await session.released;
      assert.equal(await locks(), 0);
      await assert.rejects(readAll(source), /nothing read them for 0.02 s/);
    });

    it('takes in only so much of wide rows at a time', async () => {
      const wide = "SELECT n, repeat('x', CASE WHEN n BETWEEN 100 AND 123 THEN 1048576 ELSE 1 END) FROM many";
      const source = sourceOf(await run(wide));
      const first = await source.read(500);
      assert.equal(first.length, 99 + 16);
      assert.equal((await readAll(source, first)).length, 3000);
      await run(wide);
      assert.deepEqual(await readAll(sourceOf(await run('SELECT 1'))), [['1']]);
    });

    it('reports an error in a later page, and the transaction that it failed', async () => {
      const source = sourceOf(await manual('SELECT 1 / (2000 - n) FROM many'));
      const rows: Row[] = [];
      await assert.rejects(readAll(source, rows), /ended early: division by zero/);
      assert.deepEqual([rows.length, session.transaction], [1999, 'failed']);
    });

    it('leaves a transaction usable when a result is dropped', async () => {
      await manual(`INSERT INTO t VALUES (1); ${ENDLESS}`);
      await manual('COMMIT');
      assert.equal(await committed(), 1);
    });

    it('does not count the time between pages against statement_timeout', async () => {
      const source = sourceOf(await manual('SET statement_timeout = 400; TABLE many'));
      await database.query('SELECT pg_sleep(0.45)');
      assert.equal(await count("pg_stat_activity WHERE query LIKE 'SELECT%-- paused in: TABLE many'"), 1);
      assert.deepEqual([(await readAll(source)).length, session.transaction], [3000, 'open']);
    });

    it('keeps parallel workers for a query with few rows', async () => {
      const report = await run(`
        SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0;
        SET parallel_leader_participation = off; SELECT set_config('my.leader', pg_backend_pid()::text, false);
        CREATE FUNCTION pid(integer) RETURNS integer STABLE PARALLEL SAFE LANGUAGE plpgsql
          AS 'BEGIN RETURN pg_backend_pid(); END';
        SELECT count(*) FROM many WHERE pid(n) = current_setting('my.leader')::integer`);
      assert.deepEqual(await readAll(sourceOf(report)), [['0']]);
    });

    it('browses without writing', async () => {
      assert.match(problem(await session.browse('SELECT put(1)')), /read-only transaction/);
    });
  });

  describe('in autocommit', () => {
    const writes = {
      'INSERT INTO t TABLE many RETURNING n': 3000,
      'WITH w AS (INSERT INTO t TABLE many) TABLE many': 3000,
      '(SELECT put(n) FROM many)': 3000,
      'SELECT !! n FROM many': 3000,
      'SELECT sly(n) FROM many': 3000,
      'TABLE putting': 1000,
      'TABLE many UNION ALL VALUES (put(1)), (put(2))': 2,
      'PREPARE p AS SELECT put(n) FROM many; EXECUTE p': 3000,
    };
    for (const [sql, rows] of Object.entries(writes)) {
      it(`has committed all of ${sql} before any row is read`, async () => {
        const source = sourceOf(await run(sql));
        assert.equal(await committed(), rows);
        assert.ok((await readAll(source)).length >= 3000);
      });
    }

    it('commits nothing of a query that starts to write in a page which is then given up', async () => {
      const source = sourceOf(await run('SELECT CASE WHEN n > 600 THEN sly(n) END FROM many'));
      const givenUp = once(events, 'change').then(() => session.release('it was closed'));
      await Promise.all([assert.rejects(readAll(source), /it was closed/), givenUp]);
      assert.deepEqual([await committed(), session.transaction], [0, 'none']);
      assert.deepEqual(await readAll(sourceOf(await run('SELECT 1'))), [['1']]);
    });

    it('reports a deferred constraint as the failure of its statement', async () => {
      const report = await run('INSERT INTO t SELECT n % 2999 FROM many RETURNING n');
      assert.match(problem(report), /duplicate key/);
      assert.deepEqual([report.executed, await committed()], [[], 0]);
    });

    it('stops a script at its first error, and says what ran', async () => {
      const report = await run('COPY t FROM stdin;\n1\n\\.\n\\echo hi\nSELECT 1 / 0; INSERT INTO t VALUES (2)');
      assert.deepEqual(
        report.executed.map(({ commandTag }) => commandTag),
        ['COPY 1', 'hi'],
      );
      assert.equal(problem(report), 'division by zero. 2 of 4 statements ran before it, and none after.');
      assert.equal(await committed(), 1);
    });

    it('keeps the last ten results of a script, and says where one is cut', async () => {
      const { executed } = await run('TABLE many;'.repeat(12));
      assert.equal(executed.filter(({ source }) => source).length, 10);
      await assert.rejects(readAll(executed[2]!.source!), /2,000 more rows.*run a query on its own/);
    });

    it('keeps settings and temporary tables, and counts each notice once', async () => {
      await run(`SET my.word = 'kept'; SELECT 1 AS n INTO TEMP mine`);
      await run(`CREATE FUNCTION pg_temp.loud() RETURNS int IMMUTABLE LANGUAGE plpgsql
                   AS $$ BEGIN RAISE NOTICE 'folded'; RETURN 1; END $$`);
      const report = await run("SELECT current_setting('my.word'), pg_temp.loud() FROM mine");
      assert.deepEqual(await readAll(sourceOf(report)), [['kept', '1']]);
      assert.match(summaryText(report, report.executed[0]), /^[\d.]+ m?s · 1 notice$/);
    });
  });

  describe('transactions', () => {
    it('follows a typed BEGIN, and says that COMMIT of a failed transaction kept nothing', async () => {
      assert.equal((await run('BEGIN; INSERT INTO t VALUES (1)')).transaction, 'open');
      assert.equal((await run('SELECT nothing')).transaction, 'failed');
      const report = await run('COMMIT');
      assert.match(summaryText(report, report.executed[0]), /^ROLLBACK .* nothing was committed/);
      assert.deepEqual([report.transaction, await committed()], ['none', 0]);
    });

    it('commits by hand only, and tells of a catalog change then', async () => {
      let changes = 0;
      events.on('catalog', () => changes++);
      await run('SET work_mem = 5000; TABLE one');
      await manual('INSERT INTO t VALUES (1); CREATE TEMP TABLE new ()');
      assert.deepEqual([await committed(), changes], [0, 0]);
      await manual('COMMIT');
      assert.deepEqual([await committed(), changes, session.transaction], [1, 1, 'none']);
    });

    it('runs VACUUM outside a transaction, but never ends one for it', async () => {
      const report = await manual('VACUUM t');
      assert.match(summaryText(report, report.executed[0]), /^VACUUM .* cannot run in a transaction$/);
      assert.match(problem(await manual('INSERT INTO t VALUES (1); VACUUM t')), /Run it when no transaction is open/);
      assert.equal(await committed(), 0);
    });
  });

  describe('cancelling', () => {
    async function cancelling<T>(work: Promise<T>): Promise<T> {
      return (await Promise.all([work, once(events, 'notice').then(() => session.cancel())]))[0];
    }

    it('ends a script, even one that catches the first cancel', async () => {
      const stubborn = 'DO $$ BEGIN PERFORM hang(); EXCEPTION WHEN query_canceled THEN PERFORM hang(); END $$';
      const report = await cancelling(run(`${stubborn}; INSERT INTO t VALUES (1)`));
      assert.deepEqual([report.failure?.kind, await committed()], ['cancelled', 0]);
    });

    it('ends the wait for a first page or a later one, and spares the next statement', async () => {
      const slowFrom = (row: number) => `SELECT CASE WHEN n >= ${row} THEN hang() END FROM many`;
      assert.equal((await cancelling(run(slowFrom(2)))).failure?.kind, 'cancelled');
      const source = sourceOf(await run(slowFrom(900)));
      await cancelling(assert.rejects(readAll(source), /it was cancelled/));
      assert.equal(problem(await run('SELECT pg_sleep(0.15)')), 'no failure');
    });

    it('ends the wait for a page of a browsed result that is closed', async () => {
      const source = sourceOf(await session.browse('SELECT CASE WHEN n >= 900 THEN hang() END FROM many'));
      const closed = once(events, 'notice').then(() => source.close());
      await Promise.all([assert.rejects(readAll(source), /the result was closed/), closed]);
    });

    it('refuses a second run meanwhile', async () => {
      const first = cancelling(run('SELECT hang()'));
      await assert.rejects(run('SELECT 1'), /still running/);
      await first;
    });
  });

  describe('a lost connection', () => {
    it('is told of at once, with its transaction, even under an open result', async () => {
      const source = sourceOf(await manual(`INSERT INTO t VALUES (1); ${ENDLESS}`));
      const lost = once(events, 'lost');
      await database.query('SELECT pg_terminate_backend($1)', [(client as unknown as { processID: number }).processID]);
      assert.deepEqual(await lost, ['terminating connection due to administrator command', true]);
      assert.deepEqual([session.isEnded, session.transaction], [true, 'none']);
      await assert.rejects(readAll(source), /administrator command/);
    });

    it('fails the statement that meets it', async () => {
      const report = await manual('INSERT INTO t VALUES (1); SELECT pg_terminate_backend(pg_backend_pid())');
      assert.match(problem(report), /lost: terminating.*open transaction.* gone.*not sent again/);

      const proxy = await startProxy(database.url);
      await open(proxy.url);
      events.on('notice', () => proxy.cut());
      assert.match(problem(await run('SELECT hang()')), /connection was lost.* Its settings/);
    });
  });

  describe('the place of an error', () => {
    const cases = [
      "SELECT 1;\r\nSELECT '😀😀', «missing» FROM t",
      "INSERT INTO t SELECT length('😀') + «missing»",
      'SELECT 1;\n«SELECT 1 / 0»\nFROM t',
      'SELECT 1 «+»',
      "DO $$ BEGIN\r\n  RAISE INFO '😀';\r\n  UPDATE t SET n = «missing»;\r\nEND $$",
      "DO 'BEGIN EXECUTE ''SELECT «missing»''; END'",
      "DO $$ BEGIN\n  NULL;\n  «RAISE 'no';»\nEND $$",
      'CREATE FUNCTION f() RETURNS void LANGUAGE plpgsql AS $$ BEGIN «RETRUN» 1; END $$',
      '\\«copy t (missing) from stdin»\n\\.',
    ];
    it('is the token or the line that the server blames', async () => {
      for (const marked of cases) {
        const script = marked.replace(/[«»]/g, '');
        const { start, end } = (await run(script)).failure!;
        assert.equal(`${script.slice(0, start)}«${script.slice(start, end)}»${script.slice(end)}`, marked);
      }
    });
  });

  describe('explaining', () => {
    it('gives a tree of the nodes with their conditions', async () => {
      const sql = 'SELECT * FROM many m LEFT JOIN one ON one.n = m.n WHERE m.n > 5';
      const report = await session.explain(sql, { analyze: false });
      const rows = await readAll(sourceOf(report));
      assert.deepEqual(
        rows.map((row, index) => [report.executed[0]?.depths?.[index], row[0], row.at(-1)]),
        [
          [0, 'Hash Left Join', 'Hash Cond: (m.n = one.n)'],
          [1, 'Seq Scan on many m', 'Filter: (n > 5)'],
          [1, 'Hash', ''],
          [2, 'Seq Scan on one', ''],
        ],
      );
    });

    it('counts time once, in the node that spent it', async () => {
      const sql = 'WITH slow AS MATERIALIZED (SELECT pg_sleep(0.05)) SELECT count(*) FROM slow';
      const rows = await readAll(sourceOf(await session.explain(sql, { analyze: true })));
      assert.deepEqual(
        rows.map(([node]) => node),
        ['Aggregate', 'CTE slow: Result', 'CTE Scan on slow'],
      );
      const own = rows.map((row) => Number(row[1]));
      assert.ok(own[1]! >= 50);
      assert.ok(Math.abs(own[0]! + own[1]! + own[2]! - Number(rows[0]![2])) < 0.01);
    });

    it('undoes what ANALYZE writes, and nothing else', async () => {
      const analyze = (sql: string) => session.explain(sql, { analyze: true });
      assert.equal((await readAll(sourceOf(await analyze('INSERT INTO t VALUES (1)'))))[0]?.[0], 'Insert on t');
      await manual('INSERT INTO t VALUES (2)');
      await analyze('DELETE FROM t');
      const { failure, transaction } = await analyze('SELECT missing');
      assert.deepEqual([failure?.start, transaction], [7, 'open']);
      await manual('COMMIT');
      assert.deepEqual((await database.query('TABLE t')).rows, [{ n: 2 }]);
    });

    it('leaves a written EXPLAIN as the server prints it', async () => {
      const sql = 'EXPLAIN (COSTS OFF) TABLE one';
      assert.deepEqual(await readAll(sourceOf(await run(sql))), [['Seq Scan on one']]);
      await assert.rejects(session.explain(sql, { analyze: true }), /an EXPLAIN already/);
    });
  });
});
