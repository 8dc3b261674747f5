import assert from 'node:assert/strict';
import { capabilities } from '../../src/engine/capabilities';
import { debug, engine, launch, needing, type Debuggee } from '../support/debuggee';

const types = 'CREATE TYPE item AS (id int, "Odd Field" text, tags text[]);';
const copy = async (run: Debuggee, expression = '') => (await run.evaluate(expression, 'clipboard')).result;

describe('completions', () => {
  needing('records').it('offer variables, and after a dot fields, quoted where they must be', async () => {
    const run = await debug(
      `<<main>> DECLARE "Big" int; "order" int; items item[] := ARRAY[ROW(1, 'a', '{}')]; r record; unset record;
       BEGIN
         SELECT 1 AS a, items[1] AS inner_item INTO r;
         RETURN 1; -- @here
       END`,
      { setup: types, parameters: 'n int', launch: { args: [1] } },
    );
    await run.runTo('here');
    const frameId = (await run.stack())[0].id;
    const complete = async (marked: string) => {
      const before = marked.split('‸')[0].split('\n');
      const place = { line: before.length, column: before.at(-1)!.length + 1 };
      return (await run.client.request('completions', { frameId, text: marked.replace('‸', ''), ...place })).targets;
    };
    const labels = async (marked: string) => (await complete(marked)).map(({ label }) => label).join(' ');

    assert.equal(await labels('‸'), 'n FOUND "Big" "order" items r unset');
    assert.equal(await labels('SELECT 1,\n  R.‸ FROM t'), 'a inner_item');
    assert.equal(await labels('abs(r.inner_item.ta‸'), 'id "Odd Field" tags');
    assert.equal(await labels('1 + (items[n]).‸'), 'id "Odd Field" tags');
    assert.equal(await labels('main.‸'), '"Big" "order" items r unset');
    for (const nothing of ['unset.‸', 'alias.‸', 'n.‸', "'it‸", '-- it‸', '1.‸', '.‸']) {
      assert.equal(await labels(nothing), '', nothing);
    }
    const [, odd] = await complete('items[1]."Odd F‸');
    assert.deepEqual(odd, { label: '"Odd Field"', type: 'field', detail: 'text', start: 10, length: 6 });
  });
});

if (capabilities[engine].evaluate) {
  describe('Copy Value', () => {
    it('gives all of a value, as SQL that gives it back', async () => {
      const run = await debug(
        `DECLARE n numeric := -1.50; nan float8 := 'NaN'; yes boolean := true; nothing text; day date := '2024-02-29';
           odd text := 'it''s \\ é'; long text := repeat('aé', 50000); doc jsonb := '{"a": [1, "it''s"]}';
           one item := ROW(1, 'a "b"', '{x,NULL}'); grid int[] := '[0:1][1:2]={{1,2},{3,4}}';
           many int[] := ARRAY(SELECT generate_series(1, 30000)); r record; spot point := '(1,2)';
         BEGIN
           SELECT 1::int8 AS a, day AS b, one AS c, NULL::text AS d INTO r;
           DECLARE long int[] := '{5}';
           BEGIN
             RETURN 1; -- @here
           END;
         END`,
        { setup: types },
      );
      await run.runTo('here');
      const copyRow = async (...names: string[]) => copy(run, (await run.variable(names)).evaluateName);
      const expected = {
        n: '-1.50',
        nan: "'NaN'",
        yes: 'true',
        nothing: 'NULL',
        odd: "E'it''s \\\\ é'",
        doc: `'{"a": [1, "it''s"]}'`,
        one: `'(1,"a ""b""","{x,NULL}")'::item`,
        grid: "'[0:1][1:2]={{1,2},{3,4}}'::integer[]",
        'long (line 3)': `'${'aé'.repeat(50000)}'`,
      };
      for (const [name, literal] of Object.entries(expected)) assert.equal(await copyRow(name), literal, name);
      assert.equal(await copyRow('grid', '[1]'), "'{3,4}'::integer[]");
      assert.equal(await copyRow('doc', 'a'), `'[1, "it''s"]'`);
      for (const name of ['r', 'many', 'day', 'odd']) {
        assert.equal(await run.hover(`${name} IS NOT DISTINCT FROM ${await copyRow(name)}`), 'true', name);
      }

      assert.equal(await run.hover('spot[1]'), '2');
      assert.equal((await run.evaluate('n * 2')).result, '-3.00');
      await run.set('n', '1');
      assert.equal(await copy(run, 'n * 2'), '2');

      const shown = await run.evaluate('ARRAY[random()]', 'repl');
      const [element] = await run.children(shown);
      assert.equal(await copy(run, element.evaluateName), element.value);
      assert.equal(await copy(run, 'ARRAY[random()]'), `'{${element.value}}'::double precision[]`);
      const table = await run.evaluate('SELECT random()', 'repl');
      await run.evaluate('n := 2', 'repl');
      assert.equal(await copy(run, 'SELECT random()'), table.result);
    });
  });

  describe('a query that is about to run', () => {
    it('has a plan with the current values, and the text of an EXECUTE can be seen', async () => {
      const run = await debug(
        `DECLARE wanted int := 42; tab text := 'orders'; n int;
         BEGIN
           SELECT count(*) INTO n FROM orders -- @query
            WHERE id = wanted;                -- @rest
           EXECUTE format('DELETE FROM %I WHERE id = $1', tab) USING wanted + 1; -- @execute
           EXECUTE 'SELECT ' || nextval('tickets'); -- @volatile
           GET DIAGNOSTICS n = ROW_COUNT;     -- @plain
           RETURN concat_ws(' ', currval('tickets'), (SELECT count(*) FROM orders));
         END`,
        { setup: 'CREATE TABLE orders AS SELECT 42 AS id UNION SELECT 44; CREATE SEQUENCE tickets;' },
      );
      const explain = async (line?: number) =>
        run.client.request('pgstep/explain', { frameId: (await run.stack())[0].id, line });
      await run.runTo('query');
      assert.match((await explain()).plan.join('\n'), /Seq Scan on orders[^]*id = 42/);
      assert.deepEqual(await explain(run.locate('rest').line), await explain());
      await run.set('wanted', '41');
      const { query, dynamic, plan } = await explain(run.locate('execute').line);
      assert.deepEqual([query, dynamic], ['DELETE FROM orders WHERE id = $1', true]);
      assert.match(plan.join('\n'), /Delete on orders[^]*id = 42/);
      await assert.rejects(explain(run.locate('plain').line), /holds no query/);
      for (const line of [1, 500, -3]) await assert.rejects(explain(line), /holds no statement/);
      await run.set('wanted', '0');
      assert.deepEqual(await run.scope('Statement'), { ROW_COUNT: '0' });

      await run.stepOver();
      const row = await run.variable('EXECUTE');
      assert.equal(row.presentationHint?.lazy, true);
      assert.deepEqual(await run.expand(row), { EXECUTE: 'DELETE FROM orders WHERE id = $1' });
      await run.stepOver();
      assert.match((await run.children(await run.variable('EXECUTE')))[0].value, /^\(not known before it runs/);
      assert.deepEqual((await run.finish()).rows, [['1 2']]);
    });
  });
}

describe('the Statement scope', () => {
  const schema = `${types}
    CREATE FUNCTION twice(n int) RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN n * 2; END';
    CREATE FUNCTION make(n int) RETURNS item LANGUAGE plpgsql AS $$ BEGIN
      RETURN ROW(n, 'made'::text, '{a}'::text[]); -- @make
    END $$;
    CREATE FUNCTION caller() RETURNS void LANGUAGE plpgsql AS $$ DECLARE n int; BEGIN
      n := twice(1) + twice(2); -- @calls
      PERFORM make(x) FROM generate_series(7, 7) x;
      PERFORM generate_series(1, 3);
      n := 0;
    END $$;`;

  needing('specialVariables').it('shows the row count of the last statement', async () => {
    const run = await launch({ routine: 'caller' }, { schema });
    await run.runTo('calls');
    const counts = [];
    for (let step = 0; step < 3; step++) {
      await run.stepOver();
      counts.push((await run.scope('Statement')).ROW_COUNT);
    }
    assert.deepEqual(counts, ['0', '1', '3']);
  });

  needing('returnedValues').it('shows what a step over or out returned, and the row count', async () => {
    const run = await launch({ routine: 'caller' }, { schema });
    await run.runTo('calls');
    await run.stepOver();
    assert.deepEqual(await run.scope('Statement'), {
      'twice() returned': '2',
      'twice() returned (2)': '4',
      ROW_COUNT: '0',
    });
    assert.equal(await run.hover('twice() returned (2)'), '4');
    assert.deepEqual(await run.locals(), { n: '6' });
    await assert.rejects(run.set('twice() returned', '0'), /cannot be set/);

    assert.equal(await run.stepIn(), 'make');
    await run.stepOut();
    assert.deepEqual(await run.scope('Statement'), {
      'make() returned': { id: '7', 'Odd Field': "'made'", tags: { '[1]': "'a'" } },
      ROW_COUNT: '1',
    });
    assert.equal(await copy(run, 'make() returned'), "'(7,made,{a})'::item");
    assert.equal(await run.hover((await run.variable(['make() returned', 'tags', '[1]'])).evaluateName!), "'a'");
    await run.stepOver();
    assert.deepEqual(await run.scope('Statement'), { ROW_COUNT: '3' });
  });
});
