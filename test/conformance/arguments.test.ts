import assert from 'node:assert/strict';
import { createDatabase } from '../support/cluster';
import { launch } from '../support/debuggee';

describe('arguments', () => {
  let database;
  let routines = 0;

  before(async () => {
    database = await createDatabase();
    await database.query(`
      CREATE TYPE mood AS ENUM ('sad', 'so so');
      CREATE DOMAIN positive AS integer CHECK (VALUE > 0);
      CREATE TYPE item AS (id integer, dropped integer, "Odd Name" text, tags text[], extra jsonb);
      ALTER TYPE item DROP ATTRIBUTE dropped;
      CREATE DOMAIN items AS item[]`);
  });

  const create = (head, expression) =>
    database.query(`CREATE FUNCTION ${head} RETURNS text LANGUAGE plpgsql AS $$BEGIN RETURN ${expression}; END$$`);

  async function rowsOf(attributes) {
    const { exitCode, output, rows } = await (await launch(attributes, { database })).finish();
    assert.equal(exitCode, 0, output);
    return rows;
  }

  /** What `expression` comes to in a new function with these parameters. */
  async function received(parameters, expression, attributes) {
    const routine = `f${++routines}`;
    await create(`${routine}(${parameters})`, expression);
    return (await rowsOf({ routine, ...attributes }))[0][0];
  }

  /** Passes all cases in one call. Each is a type, a JSON value, and the text of what must arrive. */
  async function check(...cases) {
    const parameters = cases.map(([type]) => type).join(', ');
    const texts = cases.map(
      (_, index) => `CASE WHEN num_nulls($${index + 1}) = 0 THEN format('%s', $${index + 1}) END`,
    );
    const arrived = await received(parameters, `to_json(ARRAY[${texts}])`, { args: cases.map(([, value]) => value) });
    assert.deepEqual(
      JSON.parse(arrived),
      cases.map(([, , text]) => text),
    );
  }

  it('tells 0, false, the empty string, a blank and NULL apart', () =>
    check(
      ['integer', 0, '0'],
      ['boolean', false, 'f'],
      ['text', '', ''],
      ['text', ' ', ' '],
      ['text', null, null],
      ['text', 'NULL', 'NULL'],
      ['integer[]', null, null],
      ['jsonb', null, null],
    ));

  it('keeps text as text', () => {
    const texts = [`it's "x"`, "'); DROP TABLE t; --", '\\n $1 $$ \n\t', 'żółw 😀'];
    return check(...texts.map((text) => ['text', text, text]));
  });

  it('keeps every digit of a number in a string', () =>
    check(
      ['bigint', '9223372036854775807', '9223372036854775807'],
      ['numeric', '12345678901234567890.12345678901234567890', '12345678901234567890.12345678901234567890'],
      ['numeric', 0.1, '0.1'],
      ['double precision', 1e300, '1e+300'],
    ));

  it('does not cut char(n) or bit(n)', () =>
    check(['char(5)', 'abc', 'abc'], ['bit(4)', '1010', '1010'], ['char(2)[]', ['ab'], '{ab}'], ['"char"', 'x', 'x']));

  it("reads a string as the type's text input", () =>
    check(
      ['bytea', '\\x00ff27', '\\x00ff27'],
      ['mood', 'so so', 'so so'],
      ['positive', 7, '7'],
      ['int4range', '[1,3]', '[1,4)'],
      ['integer[]', '[0:1]={5,6}', '[0:1]={5,6}'],
      ['item', '(1,a,,)', '(1,a,,)'],
    ));

  it('builds arrays', () =>
    check(
      ['integer[]', [], '{}'],
      ['integer[]', [[1], [null]], '{{1},{NULL}}'],
      ['text[]', ['a,b', '', 'NULL', null, '"\\'], '{"a,b","","NULL",NULL,"\\"\\\\"}'],
      ['mood[]', ['so so'], '{"so so"}'],
      ['box[]', ['(1,1),(0,0)', '(2,2),(0,0)'], '{(1,1),(0,0);(2,2),(0,0)}'],
    ));

  it('builds composites by field name or position', () =>
    check(
      ['item', { 'Odd Name': '', ID: 1, tags: ['a'], extra: [1] }, '(1,"",{a},[1])'],
      ['item', [2, 'b', null, null], '(2,b,,)'],
      ['items', [{ id: 1 }, null, [2, 'b', null, null]], '{"(1,,,)",NULL,"(2,b,,)"}'],
    ));

  it('builds json, and reads a string as JSON text', () =>
    check(
      ['jsonb', { a: [1, 'two', null] }, '{"a": [1, "two", null]}'],
      ['json', [true], '[true]'],
      ['jsonb', '{"n": 9007199254740993}', '{"n": 9007199254740993}'],
      ['jsonb', '"hello"', '"hello"'],
      ['jsonb', 'null', 'null'],
      ['jsonb[]', [[1], { a: 1 }], '{[1],"{\\"a\\": 1}"}'],
    ));

  it('takes 25 parameters', () => check(...Array.from({ length: 25 }, (_, n) => ['integer', n, String(n)])));

  it('takes defaults for what is left out, but not for null', async () => {
    const parameters = "a int DEFAULT 1, b text DEFAULT 'two', c int DEFAULT 3";
    assert.equal(await received(parameters, 'ROW(a, b, c)', {}), '(1,two,3)');
    assert.equal(await received(parameters, 'ROW(a, b, c)', { args: { c: 9, a: null } }), '(,two,9)');
    assert.equal(await received(parameters, 'ROW(a, b, c)', { sqlArgs: ['DEFAULT', "'x'"] }), '(1,x,3)');
  });

  it('skips a default among unnamed parameters', async () => {
    const attributes = { args: { $1: 7, $3: 9 } };
    assert.equal(await received("int, mood DEFAULT 'sad', int DEFAULT 3", 'ROW($1, $2, $3)', attributes), '(7,sad,9)');
  });

  it('evaluates sqlArgs once, beside args', async () => {
    await database.query('CREATE SEQUENCE counter');
    const attributes = { args: { b: 'now()' }, sqlArgs: { a: "nextval('counter') -- next", c: "'ab' || 'c'" } };
    assert.equal(await received('a int, b text, c char(3)', 'ROW(a, b, c)', attributes), '(1,"now()",abc)');
  });

  it('passes VARIADIC arguments spread out or as an array', async () => {
    const parameters = "a int DEFAULT 0, VARIADIC rest text[] DEFAULT '{z}'";
    for (const [attributes, expected] of [
      [{ args: [1, 'x', 'y'] }, '1{x,y}'],
      [{ args: [1, 'x'] }, '1{x}'],
      [{ args: [1, []] }, '1{}'],
      [{ args: [1] }, '1{z}'],
      [{ args: { rest: ['x'] } }, '0{x}'],
      [{ sqlArgs: ['1', "'x'", "lower('Y')"] }, '1{x,y}'],
    ]) {
      assert.equal(await received(parameters, 'concat(a, rest)', attributes), expected);
    }
  });

  it('gives polymorphic parameters the type of their values', async () => {
    const types = "concat_ws(' ', pg_typeof(a), pg_typeof(b))";
    for (const [parameters, attributes, expected] of [
      ['a anyelement, b anyarray', { args: ['x', []] }, 'text text[]'],
      ['a anyelement, b anyarray', { args: [1, [2.5]] }, 'numeric numeric[]'],
      ['a anyelement, b anycompatible', { args: [{ a: 1 }, 2 ** 40] }, 'jsonb bigint'],
      ['a anyenum, b anyarray', { sqlArgs: { a: "'sad'::mood" }, args: { b: ['sad'] } }, 'mood mood[]'],
    ]) {
      assert.equal(await received(parameters, types, attributes), expected);
    }
  });

  it('returns OUT and INOUT parameters, and takes no value for OUT', async () => {
    const rest = '(OUT twice int, n int, INOUT tag text) LANGUAGE plpgsql AS $$BEGIN twice := 2 * n; END$$';
    await database.query(`CREATE FUNCTION out_function${rest}`);
    assert.deepEqual(await rowsOf({ routine: 'out_function', args: [4, 'a'] }), [['8', 'a']]);

    // Procedures have had OUT parameters since PostgreSQL 14.
    const { rows } = await database.query("SELECT current_setting('server_version_num')::int >= 140000 AS has_out");
    await database.query(`CREATE PROCEDURE out_procedure${rows[0].has_out ? rest : rest.replace('OUT', 'INOUT')}`);
    const args = { tag: 'a', ...(!rows[0].has_out && { twice: null }) };
    assert.deepEqual(await rowsOf({ routine: 'out_procedure', args, sqlArgs: { n: '(SELECT 4)' } }), [['8', 'a']]);
  });

  it('calls exactly the chosen overload', async () => {
    const overloads = [
      ['a smallint', 'smallint', [1]],
      ['a integer', 'int', [1]],
      ['a text', 'text', [1]],
      ['a varchar', 'varchar', [null]],
      ['x integer, y integer DEFAULT 0', 'int, int', [1]],
      ['VARIADIC a integer[]', 'int[]', [1]],
      ['a anyelement', 'anyelement', [true]],
    ];
    for (const [parameters, types] of overloads) await create(`many(${parameters})`, `'${types}'`);
    for (const [, types, args] of overloads) {
      assert.deepEqual(await rowsOf({ routine: `many(${types})`, args }), [[types]]);
    }
    await assert.rejects(rowsOf({ routine: 'many(anyelement)', args: [1] }), /would call `public\.many\(integer\)`/);
  });

  it('refuses a polymorphic call that an overload would take by its defaults or as VARIADIC', async () => {
    for (const parameters of ['anyelement', 'text, int DEFAULT 0', 'VARIADIC bool[]'])
      await create(`any_of(${parameters})`, 1);
    await assert.rejects(rowsOf({ routine: 'any_of(anyelement)', args: ['a'] }), /would call `public\.any_of\(text,/);
    await assert.rejects(rowsOf({ routine: 'any_of(anyelement)', args: [true] }), /would call `public\.any_of\(bool/);
  });

  it('refuses a polymorphic call that fits only another polymorphic overload', async () => {
    const overloads = {
      anyarray: ['ARRAY[1]'],
      anyenum: ["'sad'::mood"],
      anyrange: ['int4range(1, 2)'],
      'anyelement,anyarray': ['1', 'ARRAY[1]'],
      'anycompatible,anycompatible': ['1', '2.5'],
    };
    for (const types of Object.keys(overloads)) await create(`poly(${types})`, `'${types}'`);
    for (const [chosen, { length }] of Object.entries(overloads)) {
      for (const [fitting, sqlArgs] of Object.entries(overloads).filter(([, values]) => values.length === length)) {
        const rows = rowsOf({ routine: `poly(${chosen})`, sqlArgs });
        if (chosen === fitting) assert.deepEqual(await rows, [[chosen]]);
        else await assert.rejects(rows, new RegExp(`would call .public.poly\\(${fitting.replace(',', ', ?')}`));
      }
    }
  });

  it('takes quoted, mixed-case and non-ASCII names', async () => {
    await database.query('CREATE SCHEMA "My ""Schema"""');
    await create(
      '"My ""Schema"""."Größe(x).y"("A b" int DEFAULT 1, żółw int DEFAULT 2, "select" int DEFAULT 3)',
      '$1 + $2 + $3',
    );
    const routine = '"My ""Schema"""."Größe(x).y"';
    assert.deepEqual(await rowsOf({ routine, args: { 'A b': 10, select: 30 } }), [['42']]);
    assert.deepEqual(await rowsOf({ routine: `${routine}(int, int, int)`, args: { żółw: 20 } }), [['24']]);
  });

  it('shows the arguments at the first statement', async () => {
    await create('shown(n bigint, s text, nothing text)', 's');
    const args = ['9007199254740993', "it's", null];
    const run = await launch({ routine: 'shown', args, stopOnEntry: true }, { database });
    await run.start();
    assert.deepEqual(await run.scope('Arguments'), { n: '9007199254740993', s: "'it''s'", nothing: 'NULL' });
  });
});
