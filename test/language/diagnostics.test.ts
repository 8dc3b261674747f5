import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { catches, CONDITIONS } from '../../src/language/conditions';
import { SqlDocument } from '../../src/language/document';
import { diagnose } from '../../src/language/features/diagnostics';
import { foldsOf } from '../../src/language/features/folding';
import { highlightsOf } from '../../src/language/features/highlights';
import { outlineOf, type OutlineItem } from '../../src/language/features/outline';
import { loadSqlParser } from '../../src/language/uses';
import { damaged, seeded, soup } from './arbitrary';
import { routine, unmarked, withMarks } from './marked';

function findingsIn(document: SqlDocument) {
  return document.statements.flatMap((statement) =>
    diagnose(document, statement).map((each) => ({
      ...each,
      start: statement.start + each.start,
      end: statement.start + each.end,
    })),
  );
}

/** The findings must be just where the marks are. */
function check(marked: string, ...messages: string[]) {
  const document = unmarked(marked);
  const findings = findingsIn(document);
  const listed = findings.map(({ severity, message }) => `${severity}: ${message}`);
  assert.equal(
    withMarks(document.text, findings),
    marked,
    `${withMarks(document.text, findings)}\n${listed.join('\n')}`,
  );
  if (messages.length > 0) assert.deepEqual(listed, messages);
}

describe('diagnostics', () => {
  before(loadSqlParser);

  it('puts an SQL error on its token, after any characters', () => {
    check('SELECT 1; SELECT * FROM t WHERE «ORDER» BY 1; SELECT 2', 'error: Syntax error at "ORDER".');
    check(`\uFEFFSELECT 'é😀', "名前", /* ü */ 1 FROM größe AS g «größe»;`, 'error: Syntax error at "größe".');
    check('SELECT $é$ $à$ $é$ «FROM»', 'error: Syntax error after "FROM": more must follow.');
    check(`SELECT «'open»`, `error: Unterminated quoted string at "'open".`);
    check(`CREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT ''😀''; SELECT 1 «2»';`);
  });

  it('checks the SQL in every part of a body', () => {
    for (const statement of [
      `PERFORM '😀', «,» 1;`,
      'SELECT 1 INTO a FROM t «SELECT» 1;',
      'SELECT «,» 1 INTO STRICT a;',
      '«SELEC» 1;',
      'a := 1 «+»;',
      'a[1 «2»] := 1;',
      'IF a = «=» 1 THEN END IF;',
      'FOR a IN SELECT FROM «WHERE» LOOP END LOOP;',
      `RAISE NOTICE '%', a «1»;`,
      `EXECUTE 'not sql' USING a «||»;`,
      'DECLARE n int\n«m» int; BEGIN END;',
      'DECLARE n t%ROWTYPE\n«m» int; BEGIN END;',
    ]) {
      check(routine(`BEGIN ${statement} END`));
    }
    check(`DO 'BEGIN PERFORM ''é'', ''''; PERFORM 1 «''x''»; END';`);
  });

  it('reports each PL/pgSQL mistake once', () => {
    check(routine('BEGIN IF true THEN NULL; «END» LOOP; END'), 'error: Expected END IF, but found END LOOP.');
    check(routine('BEGIN a := «(»1 + 2; END'));
    check(routine('BEGIN\n a := 1\n«END»'));
    check(routine('BEGIN NULL«;»'), 'error: Expected END, but found the end of the body.');
    check(routine('BEGIN EXCEPTION WHEN «unique_violaton» OR others THEN RAISE «nonsense»; END'));
    check(routine('BEGIN EXIT f; EXIT «g»; END'));
    check(routine('DECLARE c CONSTANT int := 1; BEGIN «c» := c; END'));
    check(routine('DECLARE «n» int; «n» text; BEGIN RETURN n; END'));
  });

  it('reports a half-typed field once, on its dot', () => {
    for (const typed of [
      'r«.»',
      'a := r«.»',
      'PERFORM r«.»',
      'RETURN r«.»',
      `RAISE NOTICE '%', r«.»`,
      'SELECT 1 INTO r«.»',
    ]) {
      for (const next of [' ', '\n', '\nIF a THEN NULL; END IF;\n', '\nRETURN 1;\n', '\nBEGIN NULL; END;\n']) {
        for (const [open, close] of [
          ['', ''],
          ['LOOP', 'END LOOP;'],
          ['BEGIN', 'END;'],
        ]) {
          check(
            routine(`DECLARE r record; BEGIN ${open} ${typed}${next}${close} END`),
            'error: Expected a name after this dot.',
          );
        }
      }
    }
    check(routine('DECLARE r record; BEGIN r.\nopen := r.\nend; RETURN r.\nloop; END'));
  });

  it('names a character that only looks like a space', () => {
    const advice = 'as part of a name. Delete it, or type a plain space.';
    const nbsp = `PostgreSQL reads a non-breaking space (U+00A0) ${advice}`;
    check('CREATE«\u00A0»FUNCTION f() RETURNS int RETURN 1;', `error: ${nbsp}`);
    check('CREATE FUNCTION f() RETURNS int AS $$ BEGIN END $$ LANGUAGE«\u00A0»plpgsql;', `error: ${nbsp}`);
    check('CREATE TABLE t«\u00A0»(a int);', `warning: ${nbsp}`);
    check('SELECT a«\u2003»b;', `warning: PostgreSQL reads a Unicode space (U+2003) ${advice}`);
    check(routine('BEGIN\n«\u00A0\u00A0»RETURN«\u200B» 1; END'));
    check(routine(`BEGIN RETURN '\u00A0' AS "\u00A0"; /* \u00A0 */ END`));
    check('DO LANGUAGE plperl $$ a\u00A0b $$;');
  });

  it('reports a name that no column can explain', () => {
    check(routine('BEGIN «totl» := «$3»; END'), 'error: "totl" is not declared.', 'error: There is no parameter $3.');
    check(routine('BEGIN SELECT x INTO «y» FROM t; RETURN f.«b» + «r».id + (SELECT z FROM t); END'));
    check(routine('BEGIN INSERT INTO t (x) VALUES («x») RETURNING x INTO a; RETURN «NEW»; END'));
    check(routine('BEGIN FOR i IN 1..«i» LOOP a := i; END LOOP; a := «i»; RAISE NOTICE USING hint = «sqlerrm»; END'));
    check(routine('BEGIN FOR «r» IN SELECT 1 LOOP END LOOP; CLOSE «c»; END'));
  });

  it('reports unused variables', () => {
    check(
      routine(`DECLARE «n» int; «m» int; t int; BEGIN SELECT t.n AS n INTO m FROM u t WHERE x = t ORDER BY n; END`),
      'warning: "n" is never used.',
      'hint: "m" is assigned but never read.',
    );
    check(routine('DECLARE «n» int; BEGIN DECLARE n int; m n%TYPE; BEGIN RETURN m; END; END'));
  });

  it('accepts what is valid', () => {
    for (const body of [
      'DECLARE r s.t%ROWTYPE; n t.id%TYPE; BEGIN r.id := n; SELECT 1, 2 INTO r.id, r.x; RETURN r.id; END',
      `DECLARE m mood; n public.mood; BEGIN SELECT 'ok', 'sad' INTO m, n; RETURN m = n; END`,
      'BEGIN CREATE TEMP TABLE x (n int CHECK (n > 0)); INSERT INTO x SELECT n FROM x; PREPARE p AS SELECT $7; END',
      'DECLARE n ALIAS FOR $1; s ALIAS FOR $2; BEGIN s := n; END',
      'DECLARE r @extschema@.t%ROWTYPE; v @extschema@.ty; BEGIN a:=@extschema@.g(r, v) FROM @extschema:x@.t; END',
      '<<o>> DECLARE n int; BEGIN DECLARE o int; BEGIN o.n := f.a + o; RETURN o.n; END; END o',
      'DECLARE c CURSOR (k int) FOR SELECT c.k; BEGIN OPEN c(k := 1); MOVE FORWARD a FROM c; FETCH LAST IN c INTO a; END',
      'DECLARE c refcursor; BEGIN DELETE FROM t WHERE CURRENT OF c; END',
      'DECLARE desc text; BEGIN RETURN desc; END',
      'BEGIN PERFORM 1 AS x UNION SELECT 2 ORDER BY x; a := count(*) FROM t WHERE id = a; PERFORM; END',
      'BEGIN CASE a WHEN 1, 2 THEN a[1].x := current_date; END CASE; a := extract(year FROM now()); END',
      'BEGIN INSERT INTO t VALUES (1) ON CONFLICT (id) DO UPDATE SET x = excluded.x; CALL p(n => a); END',
      'BEGIN MERGE INTO t USING u ON t.id = u.id WHEN NOT MATCHED THEN INSERT VALUES (id); END',
      'BEGIN SELECT 1\nend INTO a; RETURN found; EXCEPTION WHEN transaction_timeout THEN RETURN sqlstate; END',
      'BEGIN {{ statements }} RETURN ${value}; END',
    ]) {
      check(routine(body));
    }
    check(routine('DECLARE r ALIAS FOR $0; BEGIN r := $1; RETURN $0; END', 'f(anyelement) RETURNS anyelement'));
    check(routine('BEGIN $2 := 1; n := $3; END', 'f(int) RETURNS TABLE (m int, n int)'));
    check(routine('BEGIN NEW.x := OLD.x || TG_ARGV[0]; RETURN NEW; END', 'f() RETURNS pg_catalog.TRIGGER'));
    check(routine('BEGIN RETURN n; END', 'f(:parameters) RETURNS int'));
    check(`CREATE FUNCTION f() RETURNS text AS 'BEGIN RETURN ''it''''s''; END' LANGUAGE 'plpgsql';`);
    check(
      `\\set t 1\nSELECT :a, :'b' FROM :"t" :rest; :whole; SELECT 1 AS n \\gset\nCREATE TABLE t_:n (); SELECT :{?x};`,
    );
    check('SELECT 1\n\\if :x\nFROM a\n\\else\nFROM b\n\\endif\n;');
    check('CREATE TABLE t (system_user text); CREATE FUNCTION json_value(json) RETURNS int RETURN 1;');
    check('COPY t FROM stdin;\nnot sql\n\\.\nDO LANGUAGE plperl $$ my $x; $$;');
  });

  it('passes over SQL that is too large or too deep, and goes on working', async () => {
    check(`SELECT ${'('.repeat(5000)}1;`);
    check(`INSERT INTO t VALUES ${'(1), '.repeat(6000)};`);
    check(`SELECT ${'1 + '.repeat(9000)}1;`);
    await loadSqlParser();
    check('SELECT 3 «4»');
  });

  it('stays within the text, and never throws, on any cut or mutated source', () => {
    const source = `CREATE TABLE t (id int);\n${routine(readFileSync(`${__dirname}/every-statement.plpgsql`, 'utf8'))}`;
    const quoted = `DO '${source.replaceAll("'", "''").split('$body$')[1]}'`;
    const cut = fc.nat(source.length).map((length) => source.slice(0, length));
    const inBody = soup.map((text) => routine(`DECLARE x int; BEGIN ${text} END`));
    const isNested = (item: OutlineItem, start: number, end: number): boolean =>
      start <= item.start &&
      item.start <= item.nameRange.start &&
      item.nameRange.end <= item.end &&
      item.end <= end &&
      item.children.every((child) => isNested(child, item.start, item.end));
    fc.assert(
      fc.property(fc.oneof(soup, inBody, cut, damaged(source), damaged(quoted)), (text) => {
        const document = new SqlDocument(text);
        for (const { start, end } of findingsIn(document)) assert.ok(start >= 0 && start <= end && end <= text.length);
        for (const { first, last } of foldsOf(document))
          assert.ok(first < last && last <= document.lines.lineAt(text.length));
        for (const { analysis } of document.statements) {
          highlightsOf(analysis).forEach(({ start }, index, all) => assert.ok(start >= (all[index - 1]?.end ?? 0)));
          const item = outlineOf(analysis);
          assert.ok(!item || isNested(item, 0, analysis.text.length));
        }
      }),
      { ...seeded, numRuns: 400 },
    );
  });
});

describe('conditions', () => {
  const name = (value: string) => ({ kind: 'name', value }) as const;

  it('catch their own codes, and a class catches all of its own', () => {
    assert.deepEqual(CONDITIONS.get('null_value_not_allowed'), ['22004', '39004']);
    assert.ok(catches(name('null_value_not_allowed'), '39004'));
    assert.ok(catches(name('data_exception'), '22012'));
    assert.ok(catches({ kind: 'sqlstate', value: 'AB000' }, 'AB123'));
    assert.ok(!catches(name('division_by_zero'), '22000'));
  });

  it('leave a cancel and a failed assertion out of OTHERS', () => {
    const caught = ['P0001', '57014', 'P0004'].map((code) => catches(name('others'), code));
    assert.deepEqual(caught, [true, false, false]);
    assert.ok(catches(name('operator_intervention'), '57014'));
  });
});
