import assert from 'node:assert/strict';
import { can, debug, launch, needing } from '../support/debuggee';

/** Stopped just after these declarations. */
async function declare(declarations: string, options = {}) {
  const run = await debug(`DECLARE ${declarations}\nBEGIN\n  RETURN 1; -- @here\nEND`, options);
  await run.runTo('here');
  return run;
}

const types = `
  CREATE TYPE point2 AS (x integer, y integer);
  CREATE TYPE shape AS (name text, corners point2[], "Odd Field" jsonb);`;
const shape = `s shape := ROW('line', ARRAY[ROW(1, 2), ROW(3, 4)]::point2[], '{"Tags": ["a", 1]}');`;

describe('variables in scope', () => {
  it('shows arguments by name, by number where unnamed, and by alias', async () => {
    const run = await declare('amount ALIAS FOR $2; who ALIAS FOR name;', {
      parameters: 'name text, numeric',
      launch: { args: ['Ann', 1.5] },
    });
    assert.deepEqual(await run.scope('Arguments'), { name: "'Ann'", who: "'Ann'", $2: '1.5', amount: '1.5' });
    if (can.specialVariables) assert.deepEqual(await run.scope('Locals'), { FOUND: 'false' });
    assert.deepEqual(
      [await run.hover('$1'), await run.hover('amount'), await run.hover('f.name')],
      ["'Ann'", '1.5', "'Ann'"],
    );
  });

  it("shows a block's and a loop's variables only inside them", async () => {
    const run = await debug(`
      DECLARE a int := 1;
      BEGIN
        PERFORM 1;         -- @before
        FOR i IN 5..5 LOOP
          DECLARE b int := 2; c ALIAS FOR a;
          BEGIN
            PERFORM 1;     -- @inside
          END;
        END LOOP;
        PERFORM 1;         -- @after
      END`);
    assert.deepEqual(await run.localsAt('before'), { a: '1' });
    assert.deepEqual(await run.localsAt('inside'), { a: '1', c: '1', i: '5', b: '2' });
    assert.deepEqual(await run.localsAt('after'), { a: '1' });
    await assert.rejects(run.hover('b'), /no variable b in scope/);
  });

  it('tells shadowed variables apart', async () => {
    const run = await debug(
      `<<top>> DECLARE x int := 1;
       BEGIN
         DECLARE x int := 2; -- @middle
         BEGIN
           DECLARE x int := 3;
           BEGIN
             RETURN x;       -- @here
           END;
         END;
       END`,
      { parameters: 'x int', launch: { args: [0] } },
    );
    const middle = `x (line ${run.locate('middle').line})`;
    assert.deepEqual(await run.localsAt('here'), { 'x (top)': '1', [middle]: '2', x: '3' });
    assert.deepEqual(await run.scope('Arguments'), { 'x (argument)': '0' });
    assert.deepEqual([await run.hover('x'), await run.hover('top.x'), await run.hover('f.x')], ['3', '1', '0']);
    await run.set(middle, '20');
    assert.deepEqual(await run.locals(), { 'x (top)': '1', [middle]: '20', x: '3' });
  });

  it('keeps an alias on the variable that it was declared for', async () => {
    const run = await debug(`
      DECLARE x int := 1;
        first ALIAS FOR x;
      BEGIN
        DECLARE x int := 2;
        BEGIN
          RETURN x; -- @here
        END;
      END`);
    await run.runTo('here');
    assert.equal(await run.hover('first'), '1');
  });

  needing('specialVariables').it('shows cursors, FOUND, and the value that a CASE is testing', async () => {
    const run = await debug(`
      DECLARE c refcursor := 'mine'; n int;
      BEGIN
        OPEN c FOR SELECT 7;
        FETCH c INTO n;
        CASE n + 1 WHEN 8 THEN
          n := 0; -- @branch
        END CASE;
        RETURN n; -- @after
      END`);
    await run.runTo('branch');
    const subject = can.caseSubject && { CASE: '8' };
    assert.deepEqual(await run.scope('Locals'), { FOUND: 'true', c: "'mine'", n: '7', ...subject });
    await assert.rejects(run.set('CASE', '1'), subject ? /cannot be set/ : /no variable CASE/);
    assert.deepEqual(await run.localsAt('after'), { c: "'mine'", n: '0' });
  });

  it('shows SQLSTATE and SQLERRM only in a handler', async () => {
    const run = await debug(`
      BEGIN
        PERFORM 1 / 0; -- @try
      EXCEPTION WHEN OTHERS THEN
        RETURN 1;      -- @handler
      END`);
    await run.runTo('try');
    assert.deepEqual(
      (await run.scopes()).map(({ name }) => name),
      ['Locals', 'Arguments', 'Statement'],
    );
    await run.runTo('handler');
    assert.equal(await run.hover('sqlstate'), "'22012'");
    if (!can.specialVariables) return;
    assert.deepEqual(await run.scope('Error'), { SQLSTATE: "'22012'", SQLERRM: "'division by zero'" });
    assert.equal(await run.hover('sqlerrm'), "'division by zero'");
  });

  needing('records').it('shows NEW, OLD and TG_* in a trigger, and a change to NEW reaches the row', async () => {
    const schema = `
      CREATE TABLE orders (id int, total numeric);
      INSERT INTO orders VALUES (1, 10);
      CREATE FUNCTION check_order() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        RETURN NEW; -- @here
      END $$;
      CREATE TRIGGER checked BEFORE UPDATE ON orders FOR EACH ROW EXECUTE FUNCTION check_order('strict');`;
    const run = await launch({ sql: 'UPDATE orders SET total = 20 RETURNING total' }, { schema });
    await run.runTo('here');
    const { NEW, OLD, TG_OP, TG_TABLE_NAME, TG_ARGV } = await run.scope('Trigger');
    assert.deepEqual(
      [NEW, OLD],
      [
        { id: '1', total: '20' },
        { id: '1', total: '10' },
      ],
    );
    assert.deepEqual([TG_OP, TG_TABLE_NAME, TG_ARGV], ["'UPDATE'", "'orders'", { '[0]': "'strict'" }]);
    assert.deepEqual([await run.hover('NEW.total'), await run.hover('tg_argv[0]')], ['20', "'strict'"]);
    await run.set(['NEW', 'total'], '99');
    assert.deepEqual((await run.finish()).rows, [['99']]);
  });
});

describe('values', () => {
  it('writes scalars as SQL does, with their types', async () => {
    const run = await declare(`
      big numeric(30, 2) := 12345678901234567890123.45; yes boolean := true; nothing text; word varchar(9) := 'NULL';
      quoted text := 'it''s \\ é'; empty text := ''; bytes bytea := '\\x00ff'; day date := '2024-02-29';`);
    assert.deepEqual(await run.locals(), {
      big: '12345678901234567890123.45',
      yes: 'true',
      nothing: can.exactValues ? 'NULL' : "NULL (or 'NULL')",
      word: can.exactValues ? "'NULL'" : "NULL (or 'NULL')",
      quoted: "'it''s \\ é'",
      empty: "''",
      bytes: "'\\x00ff'",
      day: "'2024-02-29'",
    });
    assert.equal((await run.variable('big')).type, can.exactValues ? 'numeric(30,2)' : 'numeric');
    assert.equal((await run.variable('word')).type, can.exactValues ? 'character varying(9)' : 'character varying');
  });

  needing('records').it('shows the fields of a record once it is assigned', async () => {
    const run = await debug(`
      DECLARE r record;
      BEGIN
        SELECT 1 AS id, 'a' AS tag INTO r;  -- @before
        RETURN r.id;                        -- @after
      END`);
    assert.deepEqual(await run.localsAt('before'), { r: '(not assigned)' });
    await assert.rejects(run.hover('r.id'), /r is not assigned yet/);
    assert.deepEqual(await run.localsAt('after'), { r: { id: '1', tag: "'a'" } });
    assert.equal((await run.variable('r')).value, "{id: 1, tag: 'a'}");
    assert.equal((await run.variable(['r', 'id'])).type, 'integer');
  });

  needing('records').it('tells fields of the same name apart', async () => {
    const run = await debug('DECLARE r record; BEGIN SELECT 1 AS a, 2 AS a INTO r;\n RETURN 1; -- @here\n END');
    assert.deepEqual(await run.localsAt('here'), { r: { a: '1', 'a (2)': '2' } });
    await run.set(['r', 'a (2)'], '5');
    assert.deepEqual(await run.hover('r'), { a: '1', 'a (2)': '5' });
  });

  needing('records').it('shows a %ROWTYPE without its dropped columns', async () => {
    const run = await declare('r t%ROWTYPE;', { setup: 'CREATE TABLE t (a int, b int, c text); ALTER TABLE t DROP b' });
    assert.deepEqual(await run.locals(), { r: { a: 'NULL', c: 'NULL' } });
  });

  needing('records').it('expands records, arrays and JSON within each other', async () => {
    const run = await declare(shape, { setup: types });
    assert.deepEqual(await run.hover('s'), {
      name: "'line'",
      corners: { '[1]': { x: '1', y: '2' }, '[2]': { x: '3', y: '4' } },
      'Odd Field': { Tags: { '[0]': '"a"', '[1]': '1' } },
    });
  });

  it('shows arrays of any dimensions and bounds', async () => {
    const run = await declare(
      `grid int[] := '[0:1][-1:0]={{1,2},{3,NULL}}'; empty int[] := '{}'; list text[] := '{a,b}';`,
    );
    assert.deepEqual(await run.hover('grid'), {
      '[0]': { '[-1]': '1', '[0]': '2' },
      '[1]': { '[-1]': '3', '[0]': 'NULL' },
    });
    assert.deepEqual([(await run.variable('empty')).value, (await run.variable('list')).value], ['[]', "['a', 'b']"]);
    assert.equal(await run.hover('grid[1][-1]'), '3');
  });

  for (const type of ['json', 'jsonb']) {
    it(`shows the leaves of ${type} as JSON writes them`, async () => {
      const run = await declare(
        `j ${type} := '{"n": 12345678901234567890.5, "t": true, "z": null, "s": "null", "e": {}}';`,
      );
      assert.deepEqual(await run.hover('j'), {
        n: '12345678901234567890.5',
        t: 'true',
        z: 'null',
        s: '"null"',
        e: '{}',
      });
    });
  }
});

describe('big values', () => {
  /** Opens a value that is loaded lazily, as the editor does on a click. */
  const load = async (run, row) => (row.presentationHint?.lazy ? (await run.children(row))[0] : row);
  const million = 'big int[] := ARRAY(SELECT generate_series(1, 1000000));';

  it('pages through a million elements', async () => {
    const run = await declare(million);
    const big = await load(run, await run.variable('big'));
    assert.equal(big.indexedVariables, 1_000_000);
    assert.match(big.value, /^\[1, 2, .*…\] \(1,000,000 elements\)$/);
    const page = await run.children(big, { filter: 'indexed', start: 999_998, count: 100 });
    assert.deepEqual(
      page.map(({ name, value }) => `${name} ${value}`),
      ['[999999] 999999', '[1000000] 1000000'],
    );
    assert.deepEqual(await run.children(big, { filter: 'named' }), []);
    assert.equal(await run.hover('big[777777]'), '777777');
  });

  it('gives ranges to a client that does not page', async () => {
    const run = await declare(million, { client: { supportsVariablePaging: false } });
    const outer = await run.children(await load(run, await run.variable('big')));
    const inner = await run.children(outer.at(-1)!);
    assert.deepEqual([outer.length, inner.at(-1)!.name], [100, '[999001:1000000]']);
    assert.equal((await run.children(inner.at(-1)!)).at(-1)!.value, '1000000');
  });

  needing('lazyValues').it('shows the size of 100 MB of text, and reads it by the page', async () => {
    const run = await declare("big text := repeat('0123456789', 10 * 1024 * 1024) || 'end';");
    const row = await run.variable('big');
    assert.match(row.value, /\(100 MB\)$/);
    assert.ok(row.value.length < 5000);
    const big = await load(run, row);
    const [last] = await run.children(big, { filter: 'indexed', start: big.indexedVariables - 1, count: 1 });
    assert.match(last.value, /end'$/);
  });

  it('loses no character between the pages of a long text', async () => {
    const run = await declare("long text := repeat('aé日', 20000);");
    const pages = await run.children(await load(run, await run.variable('long')));
    assert.equal(pages.map(({ value }) => value.slice(1, -1)).join(''), 'aé日'.repeat(20000));
  });

  needing('lazyValues').it('leaves a big stored value unread until it is opened', async () => {
    const run = await declare('doc json := (SELECT doc FROM docs);', {
      setup: `CREATE TABLE docs AS
              SELECT json_build_object('items', json_agg(md5(n::text))) AS doc FROM generate_series(1, 100000) n`,
    });
    const row = await run.variable('doc');
    assert.deepEqual([row.presentationHint?.lazy, (await run.evaluate('doc')).presentationHint?.lazy], [true, true]);
    const doc = await load(run, row);
    assert.match(doc.value, /^\{.* \(\d+ kB\)$/);
    assert.equal((await load(run, (await run.children(doc))[0])).indexedVariables, 100_000);
    assert.equal(await run.hover('doc.items[0]'), '"c4ca4238a0b923820dcc509a6f75849b"');
  });

  it('finds a key in a big JSON object', async () => {
    const run = await declare("j jsonb := (SELECT jsonb_object_agg('k' || n, n) FROM generate_series(1, 20000) n);");
    assert.equal(await run.hover("j['k2500']"), '2500');
  });
});

needing('records').describe('hover and watch', () => {
  it('resolve names as PL/pgSQL does', async () => {
    const run = await declare(`${shape} "Odd Name" int := 5; i int := 2;`, { setup: types });
    const expected = {
      '"Odd Name"': '5',
      'S.Name': "'line'",
      '(s).name;': "'line'",
      's.corners[i].y': '4',
      's.corners[3]': 'NULL',
      's."Odd Field".Tags[-1]': '1',
      Found: 'false',
    };
    for (const [expression, value] of Object.entries(expected))
      assert.equal(await run.hover(expression), value, expression);
  });

  it('understand the expression that each row offers for Add to Watch', async () => {
    const run = await declare(shape, { setup: types });
    const check = async (row) => {
      assert.equal((await run.evaluate(row.evaluateName)).result, row.value, row.evaluateName);
      if (row.variablesReference) for (const child of await run.children(row)) await check(child);
    };
    await check(await run.variable('s'));
  });

  it('say what is wrong, without a popup, and change nothing', async () => {
    const run = await declare(shape, { setup: `${types} CREATE SEQUENCE counter;` });
    const expected = {
      nope: /no variable nope/,
      's.nope': /s has no field nope/,
      's.name[1]': /s\.name is of type text/,
      's.corners[s.name]': /must be an integer/,
      "nextval('counter')": /does not call volatile/,
    };
    for (const [expression, message] of Object.entries(expected)) {
      await assert.rejects(run.hover(expression), { message, showUser: false });
    }
    assert.equal((await run.database.query('SELECT is_called FROM counter')).rows[0].is_called, false);
  });
});

describe('Set Variable', () => {
  needing('records').it('sets scalars, fields and elements, and the call goes on with them', async () => {
    const run = await debug(
      `DECLARE n int := 1; t text := 'a'; list int[] := '{1,2}'; ${shape}
       BEGIN
         RETURN concat_ws(' ', n, t, list, s.name, (s.corners[2]).x); -- @here
       END`,
      { setup: types },
    );
    await run.runTo('here');
    assert.equal((await run.set('n', '6 * 7')).value, '42');
    assert.equal((await run.set('t', 'NULL')).value, 'NULL');
    await run.set(['list', '[2]'], '9');
    await run.set(['s', 'name'], "'it''s'");
    await run.set(['s', 'corners', '[2]', 'x'], '30');
    assert.deepEqual((await run.finish()).rows, [["42 {1,9} it's 30"]]);
  });

  it('leaves nothing stale: previews, aliases, or the name of the frame', async () => {
    const run = await declare("other ALIAS FOR n; list int[] := '{1}';", {
      parameters: 'n int',
      launch: { args: [1] },
    });
    assert.deepEqual(await run.expand(await run.set('list', 'ARRAY[4, 5]')), { '[1]': '4', '[2]': '5' });
    await run.set(['list', '[2]'], '6');
    assert.equal((await run.variable('list')).value, '[4, 6]');
    assert.deepEqual((await run.client.nextEvent('invalidated')).body.areas, ['variables']);
    await run.set('other', '2');
    assert.deepEqual(await run.scope('Arguments'), { n: '2', other: '2' });
    assert.equal((await run.stack())[0].name, 'f(n => 2)');
    assert.deepEqual(run.client.bodies('invalidated').at(-1).areas, ['stacks', 'variables']);
  });

  needing('setInCallers').it('sets a variable of an outer frame', async () => {
    const run = await debug('DECLARE n int := 1; BEGIN PERFORM callee(); RETURN n; END', {
      schema: 'CREATE FUNCTION callee() RETURNS int LANGUAGE plpgsql AS $$ BEGIN\n RETURN 0; -- @here\n END $$;',
    });
    await run.runTo('here');
    await run.set('n', '5', 1);
    assert.deepEqual((await run.finish()).rows, [['5']]);
  });

  needing('records').it(
    'refuses what the type, the domain, NOT NULL or CONSTANT forbids, and changes nothing',
    async () => {
      const run = await declare(
        `n int := 1; code varchar(2) := 'ab'; p positive := 1; k CONSTANT int := 1; must int NOT NULL := 1;
       list positive[] := '{1}'; span ordered := ROW(1, 2); fixed CONSTANT point2 := ROW(1, 2);`,
        {
          setup: `${types} CREATE DOMAIN positive AS int CHECK (VALUE > 0);
                CREATE DOMAIN ordered AS point2 CHECK ((VALUE).x < (VALUE).y);`,
        },
      );
      const before = await run.locals();
      const refusals: [string | string[], string, RegExp][] = [
        ['n', "'abc'", /invalid input syntax/],
        ['n', '1 +', /syntax error/],
        ['n', ' ', /Enter an SQL expression/],
        ['code', "'abc'", /too long/],
        ['p', '-1', /positive/],
        ['k', '2', /CONSTANT/i],
        ['must', 'NULL', /NOT NULL/i],
        [['list', '[1]'], '0', /positive/],
        [['span', 'x'], '5', /ordered/],
        [['fixed', 'x'], '5', /CONSTANT/i],
      ];
      for (const [name, value, message] of refusals) await assert.rejects(run.set(name, value), message, `${name}`);
      await run.set('n', '1');
      assert.deepEqual(await run.locals(), before);
      assert.equal((await run.finish()).exitCode, 0);
    },
  );
});
