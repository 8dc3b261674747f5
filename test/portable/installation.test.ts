import assert from 'node:assert/strict';
import pg from 'pg';
import { Installation } from '../../src/engine/portable/installation';
import { SteppedOver } from '../../src/engine/portable/installation/stepped-over';
import { rewrite } from '../../src/engine/portable/rewrite';
import type { Runner } from '../../src/engine/portable/runner';
import { ServerRefusal } from '../../src/engine/server-refusal';
import { plainDatabase } from './stage';

const fn = (head: string, body = '', rest = '') =>
  `CREATE FUNCTION ${head} LANGUAGE plpgsql ${rest} AS $$ BEGIN ${body} END $$;`;
const leaf = (name: string, rest = '') => fn(`${name}(n int) RETURNS int`, 'RETURN n;', `IMMUTABLE ${rest}`);
const trigger = (name: string, when: string, kind = '') =>
  `${fn(`${name}() RETURNS trigger`, 'RETURN NEW;')} CREATE ${kind} TRIGGER ${name} ${when} FOR EACH ROW EXECUTE FUNCTION ${name}();`;

describe('What the portable engine installs', () => {
  let client: pg.Client;
  let queries = 0;
  let warnings: string[];
  let installation: Installation;
  const said: string[] = [];

  const run: Runner = async (sql, { keep }) => {
    queries++;
    try {
      await client.query(`SAVEPOINT runner; ${sql}; ${keep ? '' : 'ROLLBACK TO runner;'} RELEASE runner`);
      return said.splice(0);
    } catch (error) {
      said.length = 0;
      await client.query('ROLLBACK TO runner; RELEASE runner');
      throw new ServerRefusal(error as pg.DatabaseError);
    }
  };

  before(async () => {
    client = await (await plainDatabase()).connect();
    client.on('notice', ({ severity, message }) => severity === 'INFO' && said.push(message!));
    await client.query(`SET ROLE dev; ${fn('pg_temp.pgstep_say(text) RETURNS void', "RAISE INFO '%', $1;")}`);
  });
  beforeEach(() => begin('rollback'));
  afterEach(() => client.query('ROLLBACK'));

  async function begin(transaction: 'rollback' | 'commit') {
    await client.query('BEGIN');
    warnings = [];
    installation = new Installation({
      key: 7,
      transaction,
      rewrite,
      omissions: new SteppedOver((line) => warnings.push(line)),
    });
  }

  const prepare = (sql: string, ...names: string[]) =>
    installation.prepare(run, sql, { routines: names.map((name) => ({ name })), errors: 'none' });

  const asOther = (sql: string) => client.query(`SET ROLE other; ${sql}; SET ROLE dev`);

  async function rewritten() {
    const { rows } = await client.query(`
      SELECT CASE WHEN pronamespace = pg_my_temp_schema() THEN 'copy of ' || proname ELSE oid::regproc::text END AS name
      FROM pg_proc WHERE prosrc LIKE '/*pgstep:%' OR prosrc LIKE '%:copy'`);
    return rows.map(({ name }) => name).sort();
  }

  /** What one statement has rewritten, starting from nothing. */
  async function reachOf(sql: string, ...names: string[]) {
    await client.query('SAVEPOINT test');
    await prepare(sql, ...names);
    const found = await rewritten();
    await prepare('ROLLBACK TO test');
    await client.query('ROLLBACK TO test');
    return found;
  }

  it('follows calls through PL/pgSQL and SQL, and strings only where one can be run', async () => {
    await client.query(`${leaf('c')} ${leaf('unused')} ${leaf('"Odd Name"')}
      CREATE FUNCTION b() RETURNS int LANGUAGE sql AS 'SELECT c(1)';
      ${fn('a() RETURNS int', "RAISE NOTICE 'unused(1)'; /* unused(2) */ RETURN B();")}
      ${fn('dynamic(text) RETURNS void', "EXECUTE format('SELECT %I(1)', $1);")}`);
    assert.deepEqual(await reachOf('SELECT a()'), ['a', 'c']);
    assert.deepEqual(await reachOf("SELECT dynamic('Odd Name')"), ['"Odd Name"', 'dynamic']);
    assert.deepEqual(await reachOf("SELECT 'unused(1)' AS unused"), []);
    assert.deepEqual(await reachOf('SELECT 1', 'a'), ['a', 'c']);
    assert.deepEqual(await reachOf("CREATE FUNCTION d() RETURNS int LANGUAGE sql AS 'SELECT a()'"), []);
  });

  it('looks where the search path leads', async () => {
    await client.query(`CREATE SCHEMA s1; CREATE SCHEMA s2; ${leaf('s1.g')} ${leaf('s2.g')}
      ${fn('inherits() RETURNS int', 'RETURN g(1);')}
      ${fn('pinned() RETURNS int', 'RETURN inherits();', 'SET search_path = s2, public')}
      ${fn('moving() RETURNS int', 'SET search_path = s1; RETURN g(1);')}`);
    assert.deepEqual(await reachOf('SELECT s1.g(1), g(1)'), ['s1.g']);
    assert.deepEqual(await reachOf('SELECT inherits(), pinned()'), ['inherits', 'pinned', 's2.g']);
    assert.deepEqual(await reachOf('SELECT moving()'), ['moving', 's1.g', 's2.g']);
  });

  it('follows a write to triggers, partitions, cascades, defaults, checks and indexes, and a read to none', async () => {
    await client.query(`${['by_default', 'by_check', 'by_index', 'by_generation'].map((name) => leaf(name)).join('')}
      CREATE TABLE t (id int PRIMARY KEY DEFAULT by_default(1) CHECK (by_check(id) > 0)) PARTITION BY LIST (id);
      CREATE TABLE part PARTITION OF t DEFAULT;
      CREATE INDEX ON part (by_index(id));
      CREATE TABLE child (id int REFERENCES t ON DELETE CASCADE, twice int GENERATED ALWAYS AS (by_generation(id)) STORED);
      CREATE TABLE bystander (id int REFERENCES t);
      CREATE VIEW v AS TABLE t;
      ${trigger('on_part', 'BEFORE INSERT ON part')} ${trigger('on_bystander', 'BEFORE DELETE ON bystander')}
      ${trigger('on_child', 'AFTER DELETE ON child INITIALLY DEFERRED', 'CONSTRAINT')}`);
    const all = ['by_check', 'by_default', 'by_generation', 'by_index', 'on_child', 'on_part'];
    assert.deepEqual(await reachOf('DELETE FROM ONLY public.t'), all);
    assert.deepEqual(await reachOf('UPDATE v SET id = 1'), all);
    assert.deepEqual(await reachOf('SELECT * FROM t, v FOR UPDATE'), []);
    assert.deepEqual(await reachOf('INSERT INTO bystander SELECT id FROM t'), ['on_bystander']);
  });

  it('follows views, rules, policies, domains, operators, casts, aggregates, fields and default arguments', async () => {
    await client.query(`${['in_view', 'in_rule', 'in_policy', 'in_domain', 'in_operator', 'in_argument'].map((name) => leaf(name)).join('')}
      CREATE VIEW v AS SELECT in_view(1);
      CREATE TABLE ruled (n int); CREATE RULE r AS ON INSERT TO ruled DO ALSO SELECT in_rule(1);
      CREATE TABLE guarded (n int); CREATE POLICY p ON guarded USING (in_policy(n) > 0);
      CREATE DOMAIN d AS int CHECK (in_domain(VALUE) > 0); CREATE TABLE typed (ds d[]);
      CREATE OPERATOR @@@ (RIGHTARG = int, FUNCTION = in_operator);
      CREATE TYPE pair AS (a int); ${fn('in_cast(pair) RETURNS int')} CREATE CAST (pair AS int) WITH FUNCTION in_cast;
      ${fn('in_aggregate(int, int) RETURNS int')} CREATE AGGREGATE total (int) (SFUNC = in_aggregate, STYPE = int);
      ${fn('as_field(ruled) RETURNS int')} ${fn('f(n int = in_argument(1)) RETURNS int')}`);
    for (const [sql, ...expected] of [
      ['TABLE v', 'in_view'],
      ['INSERT INTO ruled VALUES (1)', 'in_rule'],
      ['TABLE guarded', 'in_policy'],
      ["INSERT INTO typed VALUES ('{1}')", 'in_domain'],
      ['SELECT @@@ 1', 'in_operator'],
      ['SELECT ROW(1)::pair::int', 'in_cast'],
      ['SELECT total(1)', 'in_aggregate'],
      ['SELECT r.as_field FROM (TABLE guarded) r', 'as_field', 'in_policy', 'in_rule'],
      ['SELECT f()', 'f', 'in_argument'],
    ]) {
      assert.deepEqual(await reachOf(sql), expected, sql);
    }
  });

  it('finds event triggers for DDL alone, and fires none where the role can prevent it', async () => {
    await client.query(`RESET ROLE; CREATE TABLE fired ();
      ${fn('on_ddl() RETURNS event_trigger', 'INSERT INTO public.fired DEFAULT VALUES;')}
      CREATE EVENT TRIGGER e ON ddl_command_end EXECUTE FUNCTION on_ddl()`);
    assert.deepEqual(await reachOf('SELECT 1'), []);
    await prepare('CREATE TABLE t ()');
    assert.deepEqual(await rewritten(), ['on_ddl']);
    assert.equal((await client.query('TABLE fired')).rowCount, 0);
    assert.deepEqual((await client.query('SHOW session_replication_role')).rows, [
      { session_replication_role: 'origin' },
    ]);
  });

  it('changes nothing of a routine but its body, and no setting', async () => {
    await client.query(`CREATE TYPE mood AS ENUM ('ok');
      ${fn("f(t text, m mood = 'ok', OUT o anyelement, e anyelement = 1) ", '/* $q$ $function$ */', 'STABLE STRICT PARALLEL SAFE SECURITY DEFINER COST 7 SET work_mem = \'9MB\' SET search_path = "A b", public')}
      REVOKE ALL ON FUNCTION f FROM public; GRANT EXECUTE ON FUNCTION f TO other; SET lock_timeout = '9s'`);
    const state = async () =>
      (
        await client.query(`
          SELECT to_jsonb(p) - 'prosrc' - 'proargdefaults', pg_get_function_arguments(oid), pg_get_functiondef(oid) LIKE '%pgstep%' AS rewritten,
                 ARRAY(SELECT setting FROM pg_settings ORDER BY name) AS settings
          FROM pg_proc p WHERE proname = 'f'`)
      ).rows[0];
    const before = await state();
    await prepare("SELECT f('')");
    assert.deepEqual(await state(), { ...before, rewritten: true });
    assert.equal(installation.all()[0].original.routine.signature, 'public.f(text,public.mood,anyelement)');
  });

  it('takes the catalog for the truth after a replacement and a rollback', async () => {
    await client.query(`${leaf('f')} SAVEPOINT s`);
    const wishes = { routines: [], errors: 'none' as const };
    await prepare('SELECT f(1)');
    assert.equal(await installation.update(run, wishes), false);
    await client.query('ROLLBACK TO s');
    assert.equal(await installation.update(run, wishes), true);
    assert.equal(await installation.update(run, { ...wishes, errors: 'all' }), true);

    const replacement = fn('f(n int) RETURNS int', 'RETURN 2;').replace('CREATE', 'CREATE OR REPLACE');
    await client.query(await prepare(replacement));
    await prepare('SELECT f(1)');
    assert.deepEqual(
      installation.all().map(({ original }) => original.body.trim()),
      ['BEGIN RETURN n; END', 'BEGIN RETURN n; END', 'BEGIN RETURN 2; END'],
    );
  });

  it('takes the nearest of very many routines, and those with a breakpoint', async () => {
    await client.query(
      Array.from({ length: 100 }, (_, n) => fn(`f${n}() RETURNS int`, `RETURN f${n + 1}();`)).join(''),
    );
    const found = await reachOf('SELECT f0()', 'f98');
    assert.deepEqual(
      ['f0', 'f40', 'f70', 'f98', 'f99'].filter((name) => found.includes(name)),
      ['f0', 'f40', 'f98', 'f99'],
    );
    assert.match(warnings.join(), /^This statement can reach so many routines/);
  });

  it('sends no query for further statements that name nothing new', async () => {
    await client.query(`CREATE TABLE t (name text); ${trigger('on_t', 'BEFORE INSERT ON t')}`);
    await prepare("INSERT INTO t VALUES ('first')");
    const before = queries;
    for (let row = 0; row < 100; row++) await prepare(`INSERT INTO t VALUES ('name${row}')`);
    assert.equal(queries, before);
  });

  it('notices what dynamic SQL has changed, and otherwise asks little before each query that may run some', async () => {
    await client.query(`${leaf('f')} ${fn('run(text) RETURNS void', 'EXECUTE $1;')}`);
    await prepare("SELECT f(1), run('SELECT 1 AS first')");
    const before = queries;
    await prepare(String.raw`SELECT f(1), run('SELECT 1 AS second, E''\0\ud800'', U&"\0000"')`);
    assert.deepEqual([queries - before, warnings], [2, []]);
    await client.query(`DROP FUNCTION f; ${leaf('f')}`);
    await prepare("SELECT f(1), run('SELECT 1 AS first')");
    assert.deepEqual(await rewritten(), ['f', 'run']);
  });

  describe('for routines of another role', () => {
    const copy = (name: string, qualifier = 0) => `pg_temp/*${qualifier}*/.${name}`;

    it('copies a whole family of overloads, and the SQL functions on the way to it', async () => {
      await asOther(`${leaf('f')} CREATE FUNCTION f(text) RETURNS int LANGUAGE sql AS 'SELECT 0';
        CREATE FUNCTION via() RETURNS int LANGUAGE sql AS 'SELECT f(1)'`);
      const sql = 'SELECT via(), public.f(1), nonsense';
      const given = await prepare(sql);
      assert.equal(given, `SELECT ${copy('via')}(), ${copy('f', 1)}(1), nonsense`);
      assert.equal(installation.originalOffset(given.indexOf('nonsense')), sql.indexOf('nonsense'));
      assert.deepEqual(await rewritten(), ['copy of f', 'copy of f', 'copy of via']);
      assert.deepEqual(warnings, []);
    });

    it('keeps calls of one name in two schemas apart, from one query to the next', async () => {
      await client.query('CREATE SCHEMA s; GRANT ALL ON SCHEMA s TO other');
      await asOther(`${fn('f() RETURNS int', 'RETURN 1;')} ${fn('s.f() RETURNS int', 'RETURN 2;')}`);
      for (const [call, value] of [
        ['f', 1],
        ['f', 1],
        ['s.f', 2],
        ['f', 1],
        ['s.f', 2],
        ['s.f', 2],
      ]) {
        assert.match(await prepare(`SELECT ${call}()`), /pg_temp/);
        const { rows } = await client.query("SELECT prosrc FROM pg_proc WHERE prosrc LIKE '%:copy'");
        assert.match(rows[0].prosrc, new RegExp(`RETURN ${value};`));
      }
    });

    it('redirects nothing but calls, and none that would be stored or could mean another routine', async () => {
      await client.query('CREATE SCHEMA s; GRANT ALL ON SCHEMA s TO other; SET search_path = public, s');
      await asOther(`${leaf('f')} ${leaf('lower')} ${leaf('twin')} ${fn('s.twin(text) RETURNS int')}`);
      for (const sql of [
        'INSERT INTO f (n) VALUES (1) ON CONFLICT (f(n)) DO NOTHING',
        'WITH f(n) AS (SELECT 1), f(n) AS (SELECT 2) SELECT * FROM (TABLE f) f(n), t AS f(n)',
        'CREATE MATERIALIZED VIEW v AS SELECT f(1)',
        'EXPLAIN ANALYZE CREATE MATERIALIZED VIEW v AS SELECT f(1)',
        'PREPARE p AS SELECT f(1)',
        'SELECT lower(1), twin(1)',
      ]) {
        assert.equal(await prepare(sql), sql);
      }
      assert.doesNotMatch(await prepare('DO $$ BEGIN CREATE VIEW v AS SELECT f(1); END $$'), /\.f\(/);
      assert.doesNotMatch(await prepare('DO $$ BEGIN DROP FUNCTION f; PERFORM f(1); END $$'), /\.f\(/);
      assert.equal(await prepare('SELECT s.twin(1), public.twin(1)'), `SELECT ${copy('twin')}(1), public.twin(1)`);
    });

    it('says once why it steps over each of the rest', async () => {
      await asOther(`${leaf('definer', 'SECURITY DEFINER')} ${leaf('secret')} REVOKE ALL ON FUNCTION secret FROM public;
        ${leaf('in_view')} CREATE VIEW v AS SELECT in_view(1); CREATE TABLE t (); ${trigger('on_t', 'AFTER DELETE ON t')}`);
      for (const sql of ['SELECT definer(1)', 'SELECT secret(definer(1))', 'TABLE v', 'DELETE FROM t'])
        await prepare(sql);
      const line = (name: string, why: string) =>
        `Stepping over \`public.${name}\`: the role dev does not own it, and ${why}. To stop there, connect as other or as a member of that role.`;
      assert.deepEqual(warnings, [
        line('definer(integer)', 'it is SECURITY DEFINER, so a temporary copy would run with other privileges'),
        line('secret(integer)', 'dev may not execute it'),
        line('in_view(integer)', 'a view, default, constraint or the like cannot call a temporary copy'),
        line('on_t()', 'a trigger cannot call a temporary copy'),
      ]);
      assert.deepEqual(await rewritten(), []);
    });

    it('withdraws its copies before a DROP that they would hinder', async () => {
      await client.query(`CREATE TYPE pair AS (a int); ${fn('mine() RETURNS int', 'RETURN f(NULL);')}`);
      await asOther(`${fn('f(pair) RETURNS int')}`);
      await prepare('SELECT mine()');
      assert.deepEqual(await rewritten(), ['copy of f', 'mine']);
      await prepare('DROP TYPE pair CASCADE');
      assert.deepEqual(await rewritten(), ['mine']);
      assert.doesNotMatch(
        (await client.query("SELECT prosrc FROM pg_proc WHERE proname = 'mine'")).rows[0].prosrc,
        /\.f\(/,
      );
    });
  });
});
