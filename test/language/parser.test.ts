import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { MAX_NESTING, parseBody } from '../../src/language/parser';
import { parseUpTo } from '../../src/language/parser/up-to';
import { aliasesAt, bindingsAt } from '../../src/language/scopes';
import { allStatements, childrenOf } from '../../src/language/syntax';
import { damaged, seeded, soup } from './arbitrary';

const everyStatement = readFileSync(join(__dirname, 'every-statement.plpgsql'), 'utf8');
const kinds = (body: string) => allStatements(parseBody(body).block).map(({ kind }) => kind);

/** The one statement of a block, with each piece of SQL and each name as its text. */
function shape(statement: string) {
  const body = `BEGIN ${statement} END`;
  const { block, problems } = parseBody(body);
  assert.deepEqual(problems, []);
  const asText = (key: string, value) => {
    if (['start', 'end', 'keyword'].includes(key)) return undefined;
    const isLeaf = value?.firstToken !== undefined || value?.path || typeof value?.value === 'string';
    return isLeaf ? body.slice(value.start, value.end) : value;
  };
  return JSON.parse(JSON.stringify(block.body[0], asText));
}

describe('the parser', () => {
  it('knows every kind of statement', () => {
    assert.deepEqual(parseBody(everyStatement).problems, []);
    const expected = `assert assign block call case close commit continue do execute exit fetch forCursor forExecute forQuery
      forRange foreach getDiagnostics if loop move null open openExecute openQuery perform raise return returnExecute
      returnNext returnQuery rollback sql while`;
    assert.deepEqual([...new Set(kinds(everyStatement))].sort(), expected.split(/\s+/));
  });

  it('reads options and declarations', () => {
    const { options, block } = parseBody(everyStatement);
    assert.deepEqual(
      options.map(({ name, value }) => `${name} ${value}`),
      ['variable_conflict use_column', 'print_strict_params on'],
    );
    assert.equal(block.label?.value, 'main');
    assert.deepEqual(
      shape('DECLARE a CONSTANT numeric(1, 2) NOT NULL = 1; b ALIAS FOR $1; c CURSOR (p int) FOR TABLE t; BEGIN END;')
        .declarations,
      [
        { kind: 'variable', name: 'a', constant: true, type: 'numeric(1, 2)', notNull: true, value: '1' },
        { kind: 'alias', name: 'b', target: '$1' },
        { kind: 'cursor', name: 'c', parameters: [{ name: 'p', type: 'int' }], query: 'TABLE t' },
      ],
    );
  });

  const shapes: [string, object][] = [
    ['r.a[i = 1].b = x = y;', { kind: 'assign', target: 'r.a', subscripts: '[i = 1].b', value: 'x = y' }],
    ['fetch_ := r.end;', { kind: 'assign', target: 'fetch_', value: 'r.end' }],
    [
      'INSERT INTO t SELECT 1 RETURNING a INTO STRICT r.a, b;',
      {
        kind: 'sql',
        sql: 'INSERT INTO t SELECT 1 RETURNING a INTO STRICT r.a, b',
        into: { strict: true, targets: ['r.a', 'b'] },
      },
    ],
    [
      'IMPORT FOREIGN SCHEMA s FROM SERVER x INTO y;',
      { kind: 'sql', sql: 'IMPORT FOREIGN SCHEMA s FROM SERVER x INTO y' },
    ],
    [
      'EXECUTE q USING f(1, 2), 3 INTO r;',
      { kind: 'execute', command: 'q', using: ['f(1, 2)', '3'], into: { strict: false, targets: ['r'] } },
    ],
    [
      'FOR i IN f(1)..r.n BY 2 LOOP END LOOP;',
      { kind: 'forRange', targets: ['i'], reverse: false, from: 'f(1)', to: 'r.n', by: '2', body: [] },
    ],
    ['FOR r IN c(1) LOOP END LOOP;', { kind: 'forCursor', targets: ['r'], cursor: 'c', arguments: ['1'], body: [] }],
    ['MOVE n + 1 IN c;', { kind: 'move', direction: 'n + 1', cursor: 'c' }],
    ["RETURN query || 'x';", { kind: 'return', value: "query || 'x'" }],
  ];
  for (const [text, expected] of shapes) it(`reads ${text}`, () => assert.deepEqual(shape(text), expected));

  // Each has one problem, at the token after the bar, and the statements around it are still found.
  const broken: [string, RegExp, string][] = [
    ['BEGIN x := 1\n|y := 2; END', /Expected ";"/, 'assign assign'],
    ['BEGIN LOOP x := r|.\nEND LOOP; RETURN; END', /a name after this dot/, 'loop assign return'],
    ['BEGIN IF a THEN x := 1 |END IF; RETURN; END', /Expected ";"/, 'if assign return'],
    ['BEGIN x := |; RETURN; END', /an expression/, 'assign return'],
    ['BEGIN x := f|(1; RETURN; END', /never closed/, 'assign return'],
    ['BEGIN x := 1|); RETURN; END', /closes nothing/, 'assign return'],
    ['BEGIN LOOP IF a THEN EXIT; |END LOOP; RETURN; END', /Expected END IF/, 'loop if exit return'],
    ['BEGIN IF a THEN RETURN; |END; RETURN; END', /Expected END IF/, 'if return return'],
    ['BEGIN IF a THEN RETURN; |END', /Expected END IF/, 'if return'],
    ['BEGIN IF a THEN NULL; ELSE NULL; |ELSE RETURN; END IF; END', /a statement/, 'if null null return'],
    ['BEGIN |ELSE RETURN; END', /a statement/, 'return'],
    ['BEGIN RETURN;|; END', /a statement/, 'return'],
    ['BEGIN RETURN; |', /Expected END/, 'return'],
    ['BEGIN END; |x', /nothing after/, ''],
    ['DECLARE x int |BEGIN RETURN; END', /Expected ";"/, 'return'],
    ['DECLARE x int; |IF a THEN END IF; END', /Expected BEGIN/, 'if'],
    ['DECLARE |<<l>> x int; BEGIN END', /before DECLARE/, ''],
    ['<<a>> BEGIN END |b', /differs from "a"/, ''],
    ['BEGIN |CONTINUE; END', /outside any loop/, 'continue'],
    ["BEGIN RAISE |'% %', 1; END", /takes 2 values, not 1/, 'raise'],
    ['BEGIN GET DIAGNOSTICS n = |rowcount; END', /ROW_COUNT/, 'getDiagnostics'],
    ["BEGIN IF a THEN x := |'a; END IF; END", /string is never closed/, 'if assign'],
    ['#variable_conflict |column\nBEGIN END', /USE_COLUMN/, ''],
  ];
  for (const [marked, message, statements] of broken) {
    it(`recovers from ${JSON.stringify(marked)}`, () => {
      const body = marked.replace('|', '');
      const { problems } = parseBody(body);
      assert.deepEqual(
        problems.map(({ start }) => start),
        [marked.indexOf('|')],
      );
      assert.match(problems[0].message, message);
      assert.equal(kinds(body).slice(1).join(' '), statements);
    });
  }

  it('reads up to its nesting limit, and says so past it', () => {
    const nested = (depth: number) => `${'BEGIN '.repeat(depth)}${'END; '.repeat(depth)}`;
    assert.deepEqual(parseBody(nested(MAX_NESTING)).problems, []);
    assert.deepEqual(
      parseBody(nested(50_000)).problems.map(({ message }) => message),
      ['Statements are nested more than 500 deep, which is more than pgstep reads.'],
    );
  });

  it('gives an ordered tree for any text', () => {
    const wellFormed = (body: string) => {
      const { block, problems } = parseBody(body);
      for (const { start, end } of problems) assert.ok(0 <= start && start <= end && end <= body.length);
      for (const statement of allStatements(block)) {
        let offset = statement.start;
        for (const child of childrenOf(statement)) {
          assert.ok(offset <= child.start && child.start < child.end);
          offset = child.end;
        }
        assert.ok(offset <= statement.end && statement.end <= body.length);
      }
      bindingsAt(block, body.length >> 1);
    };
    const bodies = fc.oneof(
      soup.map((text) => `BEGIN ${text}`),
      soup,
      damaged(everyStatement),
    );
    fc.assert(fc.property(bodies, wellFormed), seeded);
  });

  it('gives the same tree when it resumes after any edits as when it reads afresh', () => {
    const inserted = fc.constantFrom('', ';', '$$', "'", '/*', '--', '\n', '(', '.', ':=', ' END ', ' IF ', ' LOOP ');
    const place = fc.noBias(fc.nat(everyStatement.length));
    const property = fc.property(fc.array(fc.tuple(place, fc.nat(9), inserted, place), { maxLength: 4 }), (edits) => {
      let body = everyStatement;
      parseUpTo(body, Infinity);
      for (const [at, length, text, limit] of edits) {
        body = body.slice(0, at) + text + body.slice(at + length);
        const resumed = parseUpTo(body, at + limit);
        const end = resumed.tokens.at(-1)?.end ?? 0;
        assert.equal(JSON.stringify(resumed), JSON.stringify(parseBody(body.slice(0, end).padEnd(body.length))));
      }
    });
    fc.assert(property, { ...seeded, numRuns: Number(process.env.RUNS ?? 150) });
  });

  it('takes over the statements before an edit, and stops after its limit', () => {
    const body = `BEGIN ${'x := 1; '.repeat(10)}`;
    const before = parseUpTo(`${body} y := 1; END`, Infinity).block.body;
    const after = parseUpTo(`${body} y := 2; z := 3; END`, body.length).block.body;
    assert.deepEqual([after[7] === before[7], after.length], [true, 11]);
  });
});

describe('scopes', () => {
  const body = `DECLARE a ALIAS FOR $1; b ALIAS FOR a; c CURSOR (p int) FOR SELECT /*1*/ p; late int;
    BEGIN
      FOR i IN 1../*2*/9 LOOP /*3*/ PERFORM 1; END LOOP;
      DECLARE a int; n ALIAS FOR new; BEGIN PERFORM 1;
      EXCEPTION WHEN OTHERS THEN /*4*/ NULL; END;
      RETURN;
    END`;

  it('gives the names in scope and no others', () => {
    const at = (mark: number) => [...bindingsAt(parseBody(body).block, body.indexOf(`/*${mark}*/`)).keys()].join(' ');
    assert.deepEqual([1, 2, 3, 4].map(at), ['a b p', 'a b c late', 'a b c late i', 'a b c late n sqlstate sqlerrm']);
  });

  it('follows aliases to the variable that the server knows', () => {
    const at = (line: number) => aliasesAt(body, line).map(({ name, target }) => `${name}=${target}`);
    assert.deepEqual(at(4), ['b=$1', 'n=new']);
    assert.deepEqual(at(6), ['a=$1', 'b=$1']);
    assert.equal(aliasesAt(body, 4)[1].line, 4);
  });
});
