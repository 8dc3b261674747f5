import assert from 'node:assert/strict';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { decodeSource, detectAndDecode } from '../../src/language/decode';
import { findDefinitions } from '../../src/language/definitions';
import { damaged, seeded } from './arbitrary';

const script = `
  -- CREATE FUNCTION commented() ...
  create or replace function Billing."Charge"(a int, OUT "B" numeric(10, 2), c text[] DEFAULT ARRAY['x', ')'])
  returns setof billing.language SET search_path = language, public as $f$ body $f$ stable language 'plpgsql';
  DO LANGUAGE plperl 'it''s';
  CREATE PROCEDURE @extschema@.p() LANGUAGE plpgsql AS E'a\\nb';
  CREATE FUNCTION t() RETURNS TABLE (id int, at timestamp with time zone) BEGIN ATOMIC SELECT 1 AS language; END;
  DO $$ unfinished`;

describe('finding definitions', () => {
  it('reads each kind', () => {
    const found = findDefinitions(script).map((d) => [d.kind, d.schema, d.name, d.returns, d.language, d.body?.text]);
    assert.deepEqual(found, [
      ['function', 'billing', 'Charge', 'setof billing.language', 'plpgsql', ' body '],
      ['do', undefined, null, undefined, 'plperl', "it's"],
      ['procedure', undefined, 'p', undefined, 'plpgsql', 'a\nb'],
      ['function', undefined, 't', 'TABLE (id int, at timestamp with time zone)', 'sql', undefined],
      ['do', undefined, null, undefined, 'plpgsql', ' unfinished'],
    ]);
  });

  const parameters: [string, (string | undefined)[]][] = [
    ['int', ['in', undefined, 'int', undefined]],
    ['double precision', ['in', undefined, 'double precision', undefined]],
    ['time time with time zone', ['in', 'time', 'time with time zone', undefined]],
    ['interval day to second', ['in', undefined, 'interval day to second', undefined]],
    ['int ARRAY', ['in', undefined, 'int ARRAY', undefined]],
    ['s.t.c%TYPE', ['in', undefined, 's.t.c%TYPE', undefined]],
    ['a IN OUT "T" = f(1, 2)', ['inout', 'a', '"T"', 'f(1, 2)']],
    ['VARIADIC "A b" /* c */ text [] default null', ['variadic', 'A b', 'text []', 'null']],
    ['n int=-1', ['in', 'n', 'int', '-1']],
  ];
  for (const [text, expected] of parameters) {
    it(`reads the parameter ${text}`, () => {
      const found = findDefinitions(`CREATE FUNCTION f(${text})`)[0].parameters;
      assert.deepEqual(
        found.map((p) => [p.mode, p.name, p.type, p.default]),
        [expected],
      );
    });
  }

  it('follows search_path', () => {
    const after = (sql: string) => findDefinitions(`SET search_path = old; ${sql}; CREATE FUNCTION f()`)[0].searchPath;
    assert.deepEqual(after(`SET LOCAL search_path TO A, "B", 'C'`), ['a', 'B', 'C']);
    assert.deepEqual(after(`SET SCHEMA 's'`), ['s']);
    assert.deepEqual(after(`SELECT pg_catalog.set_config('search_path', 'a, "B"', false)`), ['a', 'B']);
    assert.deepEqual(after('SET work_mem = 64'), ['old']);
    for (const sql of ['RESET ALL', 'SET search_path = DEFAULT', 'SET search_path = :s'])
      assert.equal(after(sql), undefined);
  });

  it('keeps every body inside its statement, however the text is damaged', () => {
    const inside = (text: string) =>
      findDefinitions(text).every(
        ({ range, body }) => !body || (range.start <= body.toFile(0) && body.toFile(body.text.length) <= range.end),
      );
    fc.assert(fc.property(damaged(script), inside), seeded);
  });
});

describe('decoding a file', () => {
  const text = "SELECT 'café €';\r\n";
  for (const encoding of ['utf8', 'utf16le', 'utf16be', 'utf32le', 'utf32be'] as const) {
    it(`reads ${encoding} with and without a byte-order mark`, () => {
      for (const addBOM of [true, false]) assert.equal(decodeSource(iconv.encode(text, encoding, { addBOM })), text);
    });
  }

  it('says when Windows-1252 is a guess', () => {
    assert.deepEqual(detectAndDecode(iconv.encode(text, 'windows1252')), { text, guessed: true });
  });

  it('keeps UTF-8 that has a stray byte', () => {
    const bytes = Buffer.concat([Buffer.from(`\uFEFF${text}-- `), Buffer.from([0xe9])]);
    assert.deepEqual(detectAndDecode(bytes), { text: `${text}-- é`, guessed: true });
  });

  it('takes the encoding that a dump declares', () => {
    const dump = "SET client_encoding = 'WIN1251';\nSELECT 'счёт';";
    assert.deepEqual(detectAndDecode(iconv.encode(dump, 'windows1251')), { text: dump, guessed: false });
  });

  it('reads lone CRs as line ends only where there are no others', () => {
    assert.equal(decodeSource(Buffer.from('a\rb\r')), 'a\nb\n');
    assert.equal(decodeSource(Buffer.from("'a\rb'\n")), "'a\rb'\n");
  });

  it('refuses what is not text', () => {
    assert.throws(() => decodeSource(Buffer.from('PGDMP\x01\x0e\0\x04\x08\x01\x01\0\0')), /pg_restore/);
    assert.throws(() => decodeSource(Buffer.alloc(100)), /not SQL text/);
  });
});
