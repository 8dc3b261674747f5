import assert from 'node:assert/strict';
import fc from 'fast-check';
import { connect } from '../../src/database/connect';
import { resolveConnection } from '../../src/database/connection-options';
import { findRoutine, findRoutines } from '../../src/database/routines';
import { prepareRun } from '../../src/database/run';
import { createDatabase } from '../support/cluster';

describe('running work', () => {
  let database, client;

  beforeEach(async () => {
    database = await createDatabase({ extension: false });
    await database.query('CREATE TABLE t (n integer UNIQUE DEFERRABLE INITIALLY DEFERRED)');
    client = await connect(resolveConnection(database.url, {}));
  });
  afterEach(() => client.end());

  async function execute(work) {
    const results = [];
    const run = await prepareRun(client, { transaction: 'rollback', ...work });
    const outcome = await run.execute({ onResult: (result) => results.push(result) });
    if (outcome.status !== 'disconnected') assert.equal(client.getTransactionStatus(), 'I');
    return { outcome, results, rows: results.at(-1)?.rows, tags: results.map(({ commandTag }) => commandTag) };
  }
  const script = (text, transaction = 'rollback') => execute({ transaction, run: { kind: 'script', text } });
  const call = (routine, args?) => execute({ run: { kind: 'call', routine, args } });
  const kept = async () => (await database.query('SELECT n FROM t ORDER BY n')).rows.map(({ n }) => n);
  const refused = (promise, message) => assert.rejects(promise, { name: 'UserError', message });

  describe('in rollback mode', () => {
    it('commits nothing, however the script says COMMIT', async () => {
      const commits = ['COMMIT', 'end work', 'CoMmIt AND CHAIN', '/* a /* b */ */ COMMIT', '-- a\rCOMMIT', 'ROLLBACK'];
      for (const commit of [...commits, 'ABORT', ';;END TRANSACTION', 'SELECT 1 \\g\nCOMMIT', 'COMMIT \\g\n']) {
        for (const begin of ['', 'BEGIN;', 'START TRANSACTION;']) {
          const { outcome } = await script(`${begin} INSERT INTO t VALUES (1); ${commit}; INSERT INTO t VALUES (2)`);
          assert.deepEqual(outcome, { status: 'finished', committed: false }, commit);
        }
      }
      assert.deepEqual(await kept(), []);
    });

    it('commits nothing when the server reads quotes otherwise than the splitter', async () => {
      const hidden = String.raw`INSERT INTO t VALUES (length('\'')); COMMIT; --'`;
      const { outcome } = await script(`SET standard_conforming_strings = off; ${hidden}`);
      assert.equal(outcome.status, 'failed');
      assert.deepEqual(await kept(), []);
    });

    it("gives the script's transactions their usual effect inside the run", async () => {
      const { rows } = await script(`
        BEGIN ISOLATION LEVEL SERIALIZABLE; INSERT INTO t VALUES (1); COMMIT AND CHAIN;
        INSERT INTO t VALUES (2); ROLLBACK;
        BEGIN READ ONLY; COMMIT;
        BEGIN; INSERT INTO t VALUES (3); SAVEPOINT a; INSERT INTO t VALUES (4); ROLLBACK WORK TO a; END;
        SELECT array_agg(n ORDER BY n), current_setting('transaction_isolation') FROM t`);
      assert.deepEqual(rows, [['{1,3}', 'serializable']]);
    });

    it("checks deferred constraints at the script's COMMIT, and defers them again", async () => {
      const text = 'BEGIN; INSERT INTO t VALUES (1), (1); COMMIT; DELETE FROM t';
      assert.equal((await script(text)).outcome.scriptOffset, text.indexOf('COMMIT'));
      const again = await script('BEGIN; COMMIT; BEGIN; INSERT INTO t VALUES (1), (1); DELETE FROM t; COMMIT');
      assert.equal(again.outcome.status, 'finished');
      await database.query('CREATE TABLE u (n integer UNIQUE DEFERRABLE)');
      const immediate = await script('COMMIT; INSERT INTO u VALUES (1), (1); DELETE FROM u');
      assert.equal(immediate.outcome.error.sqlstate, '23505');
    });

    it('does not let BEGIN swallow a statement', async () => {
      assert.equal((await script('BEGIN INSERT INTO t VALUES (1); END')).outcome.error.sqlstate, '42601');
    });

    it('refuses two-phase commit before anything runs', async () => {
      await refused(script("SELECT 1;\nPREPARE TRANSACTION 'x'"), /^Line 2: two-phase commit/);
      assert.deepEqual((await script('PREPARE transaction AS SELECT 1; EXECUTE transaction')).rows, [['1']]);
    });

    it('advises commit mode for what cannot run in a transaction', async () => {
      assert.match((await script('VACUUM t')).outcome.advice, /"transaction": "commit"/);
    });
  });

  describe('in commit mode', () => {
    it('keeps what ran before an error', async () => {
      const { outcome } = await script('INSERT INTO t VALUES (1); VACUUM t; SELECT 1/0; DELETE FROM t', 'commit');
      assert.equal(outcome.error.sqlstate, '22012');
      assert.deepEqual(await kept(), [1]);
    });

    it('reports a deferred constraint that fails at the implicit commit', async () => {
      assert.equal((await script('INSERT INTO t VALUES (1), (1)', 'commit')).outcome.error.sqlstate, '23505');
    });

    it('does not claim a commit for a script that rolls itself back', async () => {
      assert.equal((await script('BEGIN; INSERT INTO t VALUES (1); ROLLBACK', 'commit')).outcome.committed, false);
    });

    it('warns of a transaction that is left open, and rolls it back', async () => {
      const notices = [];
      client.on('notice', ({ message }) => notices.push(message));
      const { outcome } = await script('BEGIN; INSERT INTO t VALUES (1)', 'commit');
      assert.deepEqual(outcome, { status: 'finished', committed: false });
      assert.deepEqual(notices, ['the script left a transaction open, which is rolled back']);
    });
  });

  describe('a script', () => {
    it('shows values and types as the server prints them', async () => {
      const { results } = await script("SELECT true AS a, NULL::varchar(3) AS a, date '2020-01-02' AS d");
      const columns = ['a boolean', 'a character varying(3)', 'd date'];
      assert.deepEqual(
        results[0].columns.map(({ name, type }) => `${name} ${type}`),
        columns,
      );
      assert.deepEqual(results[0].rows, [['t', null, '2020-01-02']]);
    });

    it('locates an error past characters outside the BMP', async () => {
      const text = "SELECT 1;\nSELECT '😀😀', nope";
      assert.equal((await script(text)).outcome.scriptOffset, text.indexOf('nope'));
    });

    it('copies in and out', async () => {
      const { tags, rows } = await script(
        'COPY t FROM stdin;\n1\n2\n\\.\n\\copy t from stdin\n3\n\\.\nCOPY t TO stdout',
      );
      assert.deepEqual(tags, ['COPY 2', 'COPY 1', 'COPY 3']);
      assert.deepEqual(rows, [['1'], ['2'], ['3']]);
      assert.equal((await script('COPY t FROM stdin;\nx\n\\.\n')).outcome.error.sqlstate, '22P02');
    });

    it('echoes, quits and skips display settings', async () => {
      const { tags } = await script("\\set ON_ERROR_STOP on\n\\timing\n\\echo 'it''s'  here\nSELECT 1;\n\\q\n\\! ls");
      assert.deepEqual(tags, ["it's here", 'SELECT 1']);
    });

    it("is not garbled by a dump's client_encoding", async () => {
      assert.deepEqual((await script("SET client_encoding = 'LATIN1'; SELECT length('é')")).rows, [['1']]);
    });

    it('reports a terminated backend as a lost connection', async () => {
      const { outcome } = await script('SELECT pg_terminate_backend(pg_backend_pid()), pg_sleep(60)');
      assert.deepEqual(outcome, {
        status: 'disconnected',
        reason: 'terminating connection due to administrator command',
      });
    });
  });

  describe('stopping', () => {
    const prepare = (text, transaction) => prepareRun(client, { transaction, run: { kind: 'script', text } });

    it('runs nothing after a stop that comes first', async () => {
      const run = await prepare('SELECT 1', 'rollback');
      await run.stop();
      assert.deepEqual(await run.execute({ onResult: assert.fail }), { status: 'stopped' });
      assert.equal(client.getTransactionStatus(), 'I');
    });

    it('outlasts a handler that catches the cancel, and runs nothing further', async () => {
      const run = await prepare(
        `DO $$BEGIN RAISE INFO 'in'; PERFORM pg_sleep(60);
         EXCEPTION WHEN query_canceled THEN PERFORM pg_sleep(60); END$$;
         INSERT INTO t VALUES (1)`,
        'commit',
      );
      client.once('notice', () => void run.stop());
      assert.deepEqual(await run.execute({ onResult: assert.fail }), { status: 'stopped' });
      assert.deepEqual(await kept(), []);
    });
  });

  describe('define', () => {
    const definition = (head, value) => `CREATE FUNCTION ${head} LANGUAGE plpgsql AS $$BEGIN\nRETURN ${value}; END$$;`;
    const define = (text, work = {}) => execute({ define: text, run: { kind: 'call', args: [1] }, ...work });

    beforeEach(() => database.query(definition('f(a int) RETURNS int', 1) + definition('f(a text) RETURNS int', 2)));

    it("replaces the server's routine for the run alone, even with another return type", async () => {
      assert.deepEqual((await define(`-- edited\n${definition('f(a int) RETURNS int', 3)}`)).rows, [['3']]);
      assert.deepEqual((await define(definition('f(b int) RETURNS text', "'new'"))).rows, [['new']]);
      assert.deepEqual((await define(definition('"Né w"(int, OUT o int)', ''))).rows, [[null]]);
      assert.deepEqual((await call('f(int)', [1])).rows, [['1']]);
    });

    it('follows a search_path that the text sets first', async () => {
      await database.query('CREATE SCHEMA "My S"');
      const text = `SET search_path = "My S", public; ${definition('f(a int) RETURNS text', 'current_schema')}`;
      assert.deepEqual((await define(text)).rows, [['My S']]);
    });

    it('names the line of a syntax error', async () => {
      await refused(define(definition('f(a int) RETURNS int', '1 +')), /line 2 of its definition.*syntax error/);
      assert.equal(client.getTransactionStatus(), 'I');
    });

    it('is refused in commit mode', async () => {
      await refused(
        define(definition('f(a int) RETURNS int', 3), { transaction: 'commit' }),
        /"transaction": "commit"/,
      );
    });

    it('does not wait for ever on another session that has replaced the routine', async () => {
      await database.query(`BEGIN; ${definition('f(a int) RETURNS int', 4).replace(' ', ' OR REPLACE ')}`);
      await refused(define(definition('f(a int) RETURNS int', 3)), /another debug session/);
    });
  });

  describe('finding routines', () => {
    const create = (head) =>
      database.query(`CREATE FUNCTION ${head} RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 1; END'`);
    const signatures = async (name) => (await findRoutines(client, name)).map(({ signature }) => signature);

    it('looks on the search path, then everywhere', async () => {
      await database.query('CREATE SCHEMA a; CREATE SCHEMA b');
      for (const head of ['a.f()', 'b.f()', 'a.g()', 'g(n int)', 'g(s varchar)', 'a.length(t)']) await create(head);
      assert.deepEqual(await signatures('F'), ['a.f()', 'b.f()']);
      assert.deepEqual(await signatures('g'), ['public.g(character varying)', 'public.g(integer)']);
      assert.deepEqual(await signatures('g()'), ['a.g()']);
      assert.deepEqual(await signatures('length'), ['a.length(t)']);
      for (const name of ['g(int4)', 'public.g ( INTEGER )', 'g(n integer)']) {
        assert.deepEqual(await signatures(name), ['public.g(integer)']);
      }
      assert.deepEqual(await signatures('nope'), []);
      await refused(findRoutine(client, 'f'), /several schemas.*`a\.f\(\)`, `b\.f\(\)`/);
    });

    it('is not misled by what shadows pg_catalog', async () => {
      await create('f(a t, b text[] DEFAULT NULL)');
      await database.query(`
        CREATE TABLE public.pg_proc (); CREATE TABLE public.pg_type (); CREATE DOMAIN public.text AS int;
        CREATE FUNCTION never(oid, oid) RETURNS boolean LANGUAGE sql AS 'SELECT false';
        CREATE OPERATOR = (FUNCTION = never, LEFTARG = oid, RIGHTARG = oid)`);
      await client.query('SET search_path = public, pg_catalog');
      assert.deepEqual((await call('f', [{ n: 1 }, ['x']])).rows, [['1']]);
    });
  });

  it('carries any text through nested arrays and composites', async () => {
    await database.query(`
      CREATE TYPE leaf AS (s text, list text[]); CREATE TYPE tree AS (leaves leaf[]);
      CREATE FUNCTION f(v tree) RETURNS jsonb LANGUAGE plpgsql AS 'BEGIN RETURN to_jsonb(v); END'`);
    const text = fc.option(fc.string({ unit: fc.constantFrom(...'"\\\'{}(), \né😀', 'NULL') }));
    const tree = fc.record({ leaves: fc.array(fc.record({ s: text, list: fc.array(text) })) });
    const property = fc.asyncProperty(tree, async (value) => {
      assert.deepEqual(JSON.parse((await call('f', [value])).rows[0][0]), JSON.parse(JSON.stringify(value)));
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });
});
