import assert from 'node:assert/strict';
import { capabilities } from '../../src/engine/capabilities';
import { createDatabase, type TestDatabase } from '../support/cluster';
import { can, debug, engine, launch, type Debuggee } from '../support/debuggee';
import { hold, requests, untilNone } from './held-call';

const inConsole = async (run: Debuggee, text: string, frame = 0) => (await run.evaluate(text, 'repl', frame)).result;
const watch = async (run: Debuggee, text: string, frame = 0) => (await run.evaluate(text, 'watch', frame)).result;
const lines = (...all: string[]) => all.join('\n');

const schema = `
CREATE TABLE orders (id int PRIMARY KEY, total numeric, note text);
CREATE SEQUENCE tickets;
CREATE FUNCTION add_order(n int) RETURNS int LANGUAGE plpgsql AS $$ BEGIN
  RAISE NOTICE 'adding %', n;
  INSERT INTO orders VALUES (n, 0); -- @adding
  RETURN n;
END $$;
CREATE FUNCTION work(n int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE rec record; total int := 1; changed bigint; start int := 7; list int[] := '{1,2,3}';
BEGIN
  CREATE TEMP TABLE scratch ON COMMIT DROP AS SELECT 'temporary' AS word;
  SELECT 2 AS id, 'unmentioned' AS tag INTO rec;
  INSERT INTO orders VALUES (1, 10, 'one'), (2, 20.5, NULL);
  GET DIAGNOSTICS changed = ROW_COUNT; -- @held
  RETURN concat_ws(' ', FOUND, changed, total, (SELECT count(*) FROM orders));
END $$;`;
const untouched = 't 2 1 2';

for (const request of requests) {
  if (!capabilities[engine].evaluate || (request === 'attach' && !capabilities[engine].attach)) continue;

  describe(`evaluation under ${request}`, () => {
    it("sees the frame's variables, uncommitted rows and temp tables", async () => {
      const { run, result } = await hold(request, { schema });
      assert.equal(await run.hover('upper(rec.tag) || n + total'), "'UNMENTIONED21'");
      assert.deepEqual(await run.hover('ROW(rec, list[total + 1:])'), {
        f1: { id: '2', tag: "'unmentioned'" },
        f2: { '[1]': '2', '[2]': '3' },
      });
      assert.equal(await watch(run, '(SELECT word FROM scratch)'), "'temporary'");
      assert.equal(
        await inConsole(run, 'SELECT * FROM orders WHERE id = rec.id;'),
        lines(' id | total | note', '----+-------+------', '  2 |  20.5 | NULL', '(1 row)'),
      );
      assert.match(
        await inConsole(run, 'select generate_series(1, 1e9)'),
        / 200\n\(the first 200 rows; there are more\)$/,
      );
      assert.equal(await inConsole(run, 'start + 1 -- a variable, and no START TRANSACTION'), '8');
      assert.deepEqual([await watch(run, 'NULL'), await inConsole(run, ' ; ')], ['NULL', '']);

      await assert.rejects(run.hover('SELECT'), /no variable SELECT/);

      assert.equal(await watch(run, 'SELECT count(*) FROM orders'), '2');
      assert.equal(await watch(run, 'SELECT id, note FROM orders WHERE id = 1'), "{id: 1, note: 'one'}");
      assert.equal(await watch(run, 'SELECT id FROM orders WHERE false'), '(0 rows)');
      assert.equal(await watch(run, 'SELECT generate_series(1, 1e9)'), '(the first 200 rows)');
      assert.deepEqual(await run.hover('SELECT id FROM orders ORDER BY id'), {
        '[1]': { id: '1' },
        '[2]': { id: '2' },
      });
      await run.go();
      assert.equal(await result(), untouched);
    });

    it('keeps what the console changes, and stops at no breakpoint meanwhile', async () => {
      const { run, result } = await hold(request, { schema });
      await run.breakAt('adding');
      assert.equal(await inConsole(run, 'total := total + 1'), '2');
      assert.deepEqual((await run.client.nextEvent('invalidated')).body.areas, ['variables']);
      assert.equal((await run.locals()).total, '2');
      assert.equal(await inConsole(run, 'DELETE FROM orders WHERE id = 1'), 'DELETE 1');
      assert.equal(await inConsole(run, 'add_order(3)'), '3');
      assert.match(run.output, /NOTICE: {2}adding 3\n$/);
      assert.match(await inConsole(run, 'PERFORM add_order(4)'), / 4\n\(1 row\)$/);
      assert.equal(await inConsole(run, "total := add_order(5) + nextval('tickets')"), '6');
      assert.match(await inConsole(run, "UPDATE orders SET note = 'x' WHERE id > 3 RETURNING id"), /\nUPDATE 2$/);
      await run.go();
      assert.equal(await result(), 't 2 6 4');
      assert.equal(run.client.bodies('stopped').length, 1);
    });

    it('changes nothing through a hover, a watch, Copy Value or a mistake', async () => {
      const { run, result } = await hold(request, { schema });
      const changes = ['add_order(3)', "nextval('tickets')", 'DELETE FROM orders', 'total := 5', 'COMMIT'];
      changes.push('WITH gone AS (DELETE FROM orders RETURNING id) SELECT * FROM gone', 'SELECT 1; DELETE FROM orders');
      for (const context of ['hover', 'watch', 'clipboard']) {
        for (const text of changes) await assert.rejects(run.evaluate(text, context), { showUser: false }, text);
      }
      await inConsole(run, "CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM scratch RETURNING 1'");
      assert.deepEqual([await watch(run, 'wipe()'), await watch(run, 'SELECT count(*) FROM scratch')], ['1', '1']);
      await assert.rejects(run.hover('random()'), /does not call volatile functions/);
      assert.equal(await watch(run, "set_config('search_path', 'nowhere', false)"), "'nowhere'");
      await assert.rejects(watch(run, 'total / 0'), { message: 'division by zero. (SQLSTATE 22012)' });

      for (const text of [
        'COMMIT',
        'rollback;',
        'SAVEPOINT s',
        'BEGIN',
        'start transaction',
        'DELETE FROM orders; END',
      ]) {
        await assert.rejects(inConsole(run, text), /transaction control is not allowed/, text);
      }
      await assert.rejects(inConsole(run, 'INSERT INTO orders VALUES (3), (1)'), {
        message: /^ERROR: {2}duplicate key.*\nSQLSTATE: {2}23505\nDETAIL: {2}Key \(id\)=\(1\) already exists\.$/,
      });
      await assert.rejects(inConsole(run, 'nope(1)'), /SQLSTATE: {2}42883\n(.*\n)?HINT: /);
      assert.match(await inConsole(run, 'SELECT 1 WHERE false'), /\(0 rows\)$/);
      await run.go();
      assert.equal(await result(), untouched);
      assert.equal((await run.database.query('SELECT is_called FROM tickets')).rows[0].is_called, false);
    });

    it('is cancelled, and the call goes on', async () => {
      const { run, result } = await hold(request, { schema });
      const frameId = (await run.stack())[0].id;
      const slowly = (expression: string) => run.client.request('evaluate', { expression, frameId, context: 'repl' });

      const assignment = assert.rejects(slowly('total := length(pg_sleep(60)::text)'), /57014/);
      assert.deepEqual((await run.client.nextEvent('pgstep/evaluating')).body, { running: true });
      await run.client.request('pgstep/cancelEvaluation');
      await assignment;
      assert.deepEqual((await run.client.nextEvent('pgstep/evaluating')).body, { running: false });

      const statement = assert.rejects(slowly('DELETE FROM orders; SELECT pg_sleep(60)'), { message: 'cancelled' });
      const requestId = run.client.lastRequestId;
      await untilAsleep(run.database);
      await run.client.request('cancel', { requestId });
      await statement;

      const overtaken = assert.rejects(slowly('pg_sleep(60)'), { showUser: false });
      await untilAsleep(run.database);
      await run.go();
      await overtaken;
      assert.equal(await result(), untouched);
    });
  });
}

async function untilAsleep(database: TestDatabase) {
  const sleepers = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
  await untilNone(database, `SELECT WHERE NOT EXISTS (${sleepers})`);
}

if (capabilities[engine].evaluate) {
  describe('evaluation', () => {
    it('times out in a hover and in a watch', async () => {
      const slow = `CREATE FUNCTION slow() RETURNS int STABLE LANGUAGE plpgsql AS 'BEGIN LOOP PERFORM pg_sleep(1); END LOOP; END';`;
      const { run, result } = await hold('launch', { schema: schema + slow });
      await assert.rejects(run.hover('slow()'), /due to timeout/);
      await assert.rejects(watch(run, 'slow()'), /due to timeout/);
      await run.go();
      assert.equal(await result(), untouched);
    });

    it('sees transition tables, or says that it cannot', async () => {
      const trigger = `
        CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
          RETURN NULL; -- @audit
        END $$;
        CREATE TRIGGER audited AFTER INSERT ON orders REFERENCING NEW TABLE AS added EXECUTE FUNCTION audit();`;
      const run = await launch({ sql: 'SELECT work(1)' }, { schema: schema + trigger });
      await run.runTo('audit');
      if (can.transitionTables) {
        assert.equal(await watch(run, '(SELECT sum(added.total) FROM added)'), '30.5');
        assert.match(await inConsole(run, 'TABLE added'), /\(2 rows\)$/);
      } else {
        await assert.rejects(inConsole(run, 'TABLE added'), /HINT: .* cannot query a trigger's transition tables/);
      }
      await assert.rejects(watch(run, '(SELECT count(*) FROM added)', 1), /"added" does not exist/);
    });

    it("has the selected frame's variables, role and search_path", async () => {
      const database = await createDatabase();
      await database.urlFor('evaluating_owner');
      const run = await debug('DECLARE n int := 1; BEGIN PERFORM callee(2); RETURN n; END', {
        database,
        schema: `
          CREATE SCHEMA private AUTHORIZATION evaluating_owner;
          CREATE TABLE private.place AS SELECT 'private' AS name;
          CREATE TABLE public.place AS SELECT 'public' AS name;
          GRANT SELECT ON private.place TO evaluating_owner;
          CREATE FUNCTION callee(n int) RETURNS int SECURITY DEFINER SET search_path = private LANGUAGE plpgsql AS $$ BEGIN
            RETURN n; -- @here
          END $$;
          ALTER FUNCTION callee OWNER TO evaluating_owner;`,
      });
      await run.runTo('here');
      const whereAmI = "concat_ws(' ', n, current_user = session_user, (SELECT name FROM place))";
      assert.equal(await watch(run, whereAmI), "'2 f private'");
      if (can.callerRoleSql) assert.equal(await watch(run, whereAmI, 1), "'1 t public'");
      else await assert.rejects(watch(run, whereAmI, 1), /cannot run SQL in a caller's frame that has another role/);
      assert.equal(await watch(run, 'current_user'), "'evaluating_owner'");
      await assert.rejects(inConsole(run, 'TABLE public.place'), /permission denied/);
      await inConsole(run, can.callerRoleSql ? 'n := n + 40' : 'n := 41', 1);
      assert.equal(await watch(run, 'n'), '2');
      assert.deepEqual((await run.finish()).rows, [['41']]);
    });

    it('assigns to fields and elements, and refuses what is none', async () => {
      const { run } = await hold('launch', { schema });
      const frameId = (await run.stack())[0].id;
      await inConsole(run, 'rec.tag := rec.tag || 1;');
      await inConsole(run, 'list[total + 1] := (SELECT max(id) * 10 FROM orders)');
      await run.client.request('setExpression', { frameId, expression: 'list[3]', value: 'list[2] + n' });
      await inConsole(run, '$1 := 0');
      assert.deepEqual((await run.stack())[0].name, 'work(n => 0)');

      const refusals = {
        'list[4] := NULL': /list\[4\] does not exist/,
        'nope := 1': /no variable nope/,
        'rec.nope := 1': /no field nope/,
        'abs(total) := 1': /cannot be set/,
        'total :=': /Enter an SQL expression/,
        "total := 'many'": /SQLSTATE: {2}22P02/,
      };
      for (const [text, message] of Object.entries(refusals)) await assert.rejects(inConsole(run, text), message, text);
      const { variablesReference } = await run.evaluate('list || 1');
      await assert.rejects(
        run.client.request('setVariable', { variablesReference, name: '[1]', value: '0' }),
        /cannot be set/,
      );
      assert.equal(await watch(run, "concat_ws(' ', rec.tag, list, total)"), "'unmentioned1 {1,20,40} 1'");
    });

    if (capabilities[engine].errorStops) {
      it('only reads at an error stop, and says so', async () => {
        const run = await launch({ sql: 'SELECT add_order(1), add_order(1)' }, { schema });
        await run.client.request('setExceptionBreakpoints', { filters: ['uncaught'] });
        assert.equal(await run.start(), 'adding');
        assert.match(await inConsole(run, 'SELECT id FROM orders WHERE id = n'), /^ id\n-+\n +1\n/);
        for (const text of ['DELETE FROM orders', 'add_order(2)', 'n := add_order(2)']) {
          await assert.rejects(inConsole(run, text), /HINT: {2}At an error stop SQL can only read/, text);
        }
        assert.equal(await inConsole(run, 'n := n + 1'), '2');
        assert.match(await inConsole(run, "SET work_mem = '8MB'"), /^SET\nUndone\. At an error stop/);
        assert.equal((await run.finish()).outcome.error.sqlstate, '23505');
      });
    }
  });
}
