import assert from 'node:assert/strict';
import fc from 'fast-check';
import pg from 'pg';
import { PAGE_BYTES } from '../../src/engine/client-side/text-values/pages';
import { MAX_LEVELS, render, renderChildren } from '../../src/engine/client-side/text-values/render';
import { TEXT } from '../../src/engine/client-side/text-values/text-type';
import { TextValue } from '../../src/engine/client-side/text-values/text-value';
import { parseCapture, SHOW_FUNCTION } from '../../src/engine/portable/inspection/capture';
import { expressionOf } from '../../src/engine/portable/inspection/sql-text';
import { Types } from '../../src/engine/portable/inspection/types';
import { createDatabase } from '../support/cluster';

const JSON_TYPE = { kind: 'json', name: 'json' } as const;
const seeded = { seed: 6, numRuns: 100 };

const childrenOf = (value: TextValue) =>
  Array.from({ length: value.children?.length ?? 0 }, (_, at) => value.child(at));

/** Children as `[name, tree]`, and leaves as their text. */
function tree(value: TextValue) {
  return value.text === null || !value.children
    ? value.text
    : childrenOf(value).map((child) => [child.name, tree(child)]);
}

const awkward = fc.string({ unit: fc.constantFrom(...'"\\,(){}[]:;= \n\'aé日😀', 'NULL', 'null'), maxLength: 5 });
const leaf = fc
  .option(awkward)
  .map((text) => ({ sql: `${text === null ? 'NULL' : pg.escapeLiteral(text)}::text`, tree: text }));

const rowOf = (parts, names: string[], cast = '') =>
  fc.tuple(...parts).map((fields: { sql: string; tree: unknown }[]) => ({
    sql: `ROW(${fields.map(({ sql }) => sql).join()})${cast}`,
    tree: fields.map((field, at) => [names[at], field.tree]),
  }));

/** Of one to three dimensions, with any bounds. */
const arrayOf = (element, type: string) =>
  fc
    .array(fc.tuple(fc.integer({ min: -2, max: 2 }), fc.integer({ min: 1, max: 2 })), { minLength: 1, maxLength: 3 })
    .chain((bounds) => {
      const size = bounds.reduce((product, [, length]) => product * length, 1);
      return fc.array<{ sql: string; tree: unknown }>(element, { minLength: size, maxLength: size }).map((elements) => {
        const left = [...elements];
        const build = (depth: number) => {
          if (depth === bounds.length) return left.shift();
          const parts = Array.from({ length: bounds[depth][1] }, () => build(depth + 1));
          return {
            sql: `ARRAY[${parts.map(({ sql }) => sql).join()}]`,
            tree: parts.map((part, at) => [`[${bounds[depth][0] + at}]`, part.tree]),
          };
        };
        const built = build(0);
        const prefix = bounds.map(([lower, length]) => `[${lower}:${lower + length - 1}]`).join('');
        return { sql: `('${prefix}=' || ${built.sql}::text)::${type}[]`, tree: built.tree };
      });
    });

const pair = rowOf([leaf, arrayOf(leaf, 'text')], ['a', 'Odd "b"'], '::pair');
const box = fc.nat(9).map((n) => ({ sql: `'(${n},${n}),(0,0)'::box`, tree: `(${n},${n}),(0,0)` }));
const anyValue = fc.oneof(
  leaf,
  pair,
  arrayOf(pair, 'pair'),
  arrayOf(box, 'box'),
  rowOf([pair, rowOf([leaf, leaf], ['f1', 'f2']), arrayOf(leaf, 'text')], ['f1', 'f2', 'f3']),
);

describe("values read from a server's text", () => {
  let client: pg.Client;
  let types: Types;
  let exchanges = 0;

  before(async () => {
    client = await (await createDatabase({ extension: false })).connect();
    await client.query(`${SHOW_FUNCTION};
      CREATE FUNCTION pg_temp.pgstep_say(text) RETURNS text LANGUAGE sql AS 'SELECT $1';
      CREATE TYPE pair AS (a text, "Odd ""b""" text[]);`);
    types = new Types(async (text) => {
      exchanges++;
      return (await client.query({ text, rowMode: 'array' })).rows.flat();
    });
  });

  async function capture(sql: string, most = 1e9) {
    return parseCapture((await client.query(`SELECT pg_temp.pgstep_show(${sql}, ${most}) AS shown`)).rows[0].shown);
  }

  async function read(sql: string) {
    const captured = await capture(sql);
    return new TextValue('v', (await types.of([captured]))(captured), captured.text ?? null);
  }

  async function inRolledBack(sql: string, check: () => Promise<void>) {
    await client.query(`BEGIN; ${sql}`);
    await check().finally(() => client.query('ROLLBACK'));
  }

  it('have the fields, elements and bounds that went in, and can be written back', () =>
    fc.assert(
      fc.asyncProperty(anyValue, async (given) => {
        const value = await read(given.sql);
        assert.deepEqual(tree(value), given.tree);
        assert.deepEqual(await read(expressionOf(value)).then(tree), given.tree);
      }),
      seeded,
    ));

  it('change in one place only when a part is replaced', () =>
    fc.assert(
      fc.asyncProperty(
        arrayOf(pair, 'pair'),
        fc.option(awkward),
        fc.infiniteStream(fc.nat()),
        async (given, text, dice) => {
          const value = await read(given.sql);
          const expected = structuredClone(given.tree);
          const steps: number[] = [];
          let place = ['', expected];
          for (; Array.isArray(place[1]); place = place[1][steps.at(-1)!])
            steps.push(dice.next().value % place[1].length);
          place[1] = text;
          assert.deepEqual(await read(expressionOf(value.with(steps, text))).then(tree), expected);
        },
      ),
      { ...seeded, numRuns: 50 },
    ));

  it('have the members that the server finds in JSON', () =>
    fc.assert(
      fc.asyncProperty(
        fc.dictionary(awkward, fc.oneof(awkward, fc.jsonValue({ maxDepth: 2 }))),
        fc.nat(2),
        async (object, indent) => {
          const sql = pg.escapeLiteral(` ${JSON.stringify(object, null, indent)} `);
          for (const type of ['json', 'jsonb']) {
            const { rows } = await client.query(`SELECT key, value::text FROM ${type}_each(${sql})`);
            const members = childrenOf(await read(`${sql}::${type}`)).map(({ name, text }) => ({
              key: name,
              value: text,
            }));
            assert.deepEqual(members, rows);
          }
        },
      ),
      seeded,
    ));

  it('tell NULL from an empty text, a row of NULLs and a row of nothing', async () => {
    const trees = [];
    for (const sql of ['NULL::text', "''::text", 'NULL::pair', 'ROW(NULL, NULL)::pair', 'ROW(NULL::int)', 'ROW()']) {
      trees.push(tree(await read(sql)));
    }
    const nulls = (...names: string[]) => names.map((name) => [name, null]);
    assert.deepEqual(trees, [null, '', null, nulls('a', 'Odd "b"'), nulls('f1'), []]);
  });

  it('name the fields of records within an array within a record', async () => {
    const inner =
      'SELECT n, CASE n WHEN 2 THEN (SELECT d FROM (SELECT true AS deep) d) END AS r FROM generate_series(1, 2) n';
    const value = await read(`(SELECT o FROM (SELECT ARRAY(SELECT i FROM (${inner}) i) AS list) o)`);
    const { name, type, text } = render(value.descendant([0, 1, 1, 0]), [0]);
    assert.deepEqual([name, type, text], ['deep', 'boolean', 'true']);
  });

  it('keep the names of fields whose type has no binary form', async () => {
    const value = await read("(SELECT r FROM (SELECT 1 AS n, makeaclitem(0, 10, 'SELECT', false) AS grant) r)");
    assert.deepEqual(
      childrenOf(value).map(({ name }) => name),
      ['n', 'grant'],
    );
    assert.throws(() => expressionOf(value), /cannot use v in SQL.*no binary form/);
  });

  it("never run a user's cast to json", () =>
    inRolledBack(
      `CREATE TYPE mood AS ENUM ('ok'); CREATE DOMAIN feeling AS mood; CREATE SEQUENCE casts;
       CREATE FUNCTION as_json(mood) RETURNS json LANGUAGE sql AS $$ SELECT to_json(nextval('casts')) $$;
       CREATE CAST (mood AS json) WITH FUNCTION as_json(mood);`,
      async () => {
        for (const type of ['mood', 'feeling']) {
          assert.deepEqual(tree(await read(`(SELECT r FROM (SELECT 'ok'::${type} AS m) r)`)), [['f1', 'ok']]);
        }
        assert.deepEqual(tree(await read('(SELECT r FROM (SELECT 1 AS n) r)')), [['n', '1']]);
        assert.equal((await client.query('SELECT is_called FROM casts')).rows[0].is_called, false);
      },
    ));

  it('follow a table that is altered, and ask about its type only then', () =>
    inRolledBack('CREATE TABLE t (a varchar(3)[], b bit)', async () => {
      const columns = async () => childrenOf(await read('NULL::t')).map(({ name, type }) => `${name} ${type.name}`);
      assert.deepEqual(await columns(), ['a character varying(3)[]', 'b bit(1)']);
      const before = exchanges;
      await columns();
      assert.equal(exchanges, before);
      await client.query('ALTER TABLE t RENAME a TO c');
      assert.deepEqual(await columns(), ['c character varying(3)[]', 'b bit(1)']);
    }));

  it('are the same under a search_path that hides the built-in names', () =>
    inRolledBack(
      `CREATE SCHEMA odd; CREATE DOMAIN odd.oid AS date; CREATE DOMAIN odd.text AS date; CREATE TYPE odd.one AS (n int);
       CREATE FUNCTION odd.never(oid, oid) RETURNS bool LANGUAGE sql AS 'SELECT 1 / 0 = 1';
       CREATE OPERATOR odd.= (FUNCTION = odd.never, LEFTARG = oid, RIGHTARG = oid);
       CREATE OPERATOR odd.< (FUNCTION = odd.never, LEFTARG = oid, RIGHTARG = oid);
       SET LOCAL search_path = odd, pg_catalog`,
      async () => assert.deepEqual(tree(await read('ROW(ROW(1)::one)')), [['f1', [['n', '1']]]]),
    ));

  it('are only a size when they are big, also if they compress well', () =>
    inRolledBack("CREATE TABLE packed AS SELECT repeat('x', 100000) AS body", async () => {
      const { text, size } = await capture('(SELECT body FROM packed)', 65536);
      assert.deepEqual([text, size], [undefined, 100000]);
    }));
});

describe('values read from text', () => {
  it('keep JSON numbers and repeated keys as they are written', () => {
    const value = new TextValue('j', JSON_TYPE, '{"a": 1.50e400, "a" : [ ], "\\u00e9:": -0}');
    assert.deepEqual(tree(value), [
      ['a', '1.50e400'],
      ['a', []],
      ['é:', '-0'],
    ]);
  });

  it('lose nothing between pages, whatever the widths of the characters', () =>
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom(...'aé日😀'), minLength: 1 }), (unit) => {
        const text = unit.repeat(PAGE_BYTES + 1);
        const value = new TextValue('t', TEXT, text);
        const pages = renderChildren(value, [0], { start: 0, count: Infinity });
        assert.equal(pages.map((page) => page.text).join(''), text);
        assert.deepEqual([render(value, [0]).text, render(value, [0]).size], [pages[0].text, Buffer.byteLength(text)]);
      }),
      seeded,
    ));

  it('open JSON of any depth, and expand it up to a limit', () => {
    const value = new TextValue('j', JSON_TYPE, '['.repeat(10_000) + ']'.repeat(10_000));
    const expand = (levels: number) => {
      const path = Array<number>(levels).fill(0);
      return renderChildren(value.descendant(path.slice(1)), path, { start: 0, count: 5 });
    };
    assert.equal(expand(MAX_LEVELS - 1).length, 1);
    assert.throws(() => expand(MAX_LEVELS), /at most 256 levels/);
    assert.throws(() => value.child(1), /has no part number 1/);
  });
});
