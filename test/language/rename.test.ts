import assert from 'node:assert/strict';
import { applyEdits, rename } from '../../src/language/features/rename';
import { loadSqlParser } from '../../src/language/uses';
import { routine, unmarked } from './marked';

/** Renames what is at the first mark. */
function renamed(marked: string, newName: string) {
  const { text, statements } = unmarked(marked);
  return applyEdits(text, rename(statements[0]!.analysis, marked.indexOf('«'), newName));
}

function check(marked: string, newName = 'z', spelling = newName) {
  assert.equal(
    renamed(marked, newName),
    marked.replace(/«.*?»/g, () => spelling),
  );
}

describe('rename', () => {
  before(loadSqlParser);

  it('changes a variable, and nothing else of its name', () => {
    check(
      routine(
        `<<o>> DECLARE «n» int; m «n»%TYPE := «N»; BEGIN
        SELECT n.n, 'n', n("«n»"), g(n => «n») n INTO «n» FROM n, n.n x ORDER BY n; -- n
        INSERT INTO n (n) VALUES («n»); UPDATE t SET n = «n»;
        DECLARE n int := «n»; BEGIN n := o.«n»; END;
      END`.replace('"«n»"', '«"n"»'),
      ),
    );
    check(routine('DECLARE «r» record; BEGIN FOR «r» IN SELECT 1 r LOOP «r».r := («r».*).r; END LOOP; END'));
  });

  it('changes parameters, labels and the parameters of cursors', () => {
    check(routine('BEGIN RETURN «a» + f.«a» + $1; END', 'f(IN «a» a) RETURNS a'));
    check(routine('BEGIN <<«l»>> FOR i IN 1..2 LOOP EXIT «l» WHEN «l».i > 1; END LOOP «l»; END'));
    check(routine('DECLARE c CURSOR («k» int) FOR SELECT «k»; BEGIN OPEN c(«k» := 1); END'));
    check(routine('DECLARE «c» CURSOR (k int) FOR SELECT «c».k; BEGIN OPEN «c»(1); END'));
  });

  it('quotes the name where it must, for the kind of string that the body is', () => {
    const body = 'DECLARE «n» int; BEGIN «n» := 1; END';
    check(routine(body), 'myTotal');
    check(routine(body), 'Loop', '"loop"');
    check(routine(body), 'order', '"order"');
    check(routine(body), '"Odd"');
    check(routine(body), `it's "x"`, `"it's ""x"""`);
    check(`DO '${body}'`, `it's\\`, `"it''s\\"`);
    check(`DO E'\\n${body}'`, `it's\\`, `"it''s\\\\"`);
  });

  it('refuses a name that would change what anything means', () => {
    const body = routine('DECLARE «n» int; m int; BEGIN DECLARE k int; BEGIN PERFORM id, n, a FROM t; END; END');
    for (const name of ['m', 'k', 'a', 'id', '$body$']) assert.throws(() => renamed(body, name), /already means/);
    assert.throws(() => renamed(routine('BEGIN END', 'f(«a» int, b int) RETURNS int'), 'b'), /already means/);
    assert.throws(() => renamed(body, ' '), /empty/);
    assert.throws(() => renamed(body, 'é'.repeat(32)), /63 bytes/);
  });

  it('refuses what it cannot rename safely', () => {
    const refuses = (body: string, reason: RegExp) => assert.throws(() => renamed(routine(body), 'z'), reason);
    refuses('BEGIN RETURN «found»; END', /given by PL\/pgSQL/);
    refuses('BEGIN RETURN «$1»; END', /not at its number/);
    refuses('BEGIN RETURN «g»(); END', /Only the variables/);
    refuses('BEGIN RETURN «a»; PERFORM a a a; END', /cannot be parsed/);
    refuses('#variable_conflict use_column\nBEGIN PERFORM «a» FROM t; END', /may mean a column/);
  });
});
