import assert from 'node:assert/strict';
import fc from 'fast-check';
import { splitScript, statementAt } from '../../src/language/script';
import { seeded, soup } from './arbitrary';

const texts = (script: string) => splitScript(script).map(({ text }) => text);

describe('splitting a script', () => {
  const statements = [
    `SELECT ';', ";", $a$;$$;$a$, E'\\';' /* ; */ -- ;\n;`,
    'CREATE RULE r AS ON INSERT TO t DO (SELECT 1; SELECT 2);',
    'CREATE OR REPLACE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN a THEN t.end END; SELECT 2; END;',
    'BEGIN;',
    'END;',
    'SELECT (1;',
    "COPY t FROM 'stdin';",
    "\\set a 'b;\\\\c'",
  ];

  it('gives back statements that were joined', () => {
    const script = fc.array(fc.tuple(fc.constantFrom(...statements), fc.constantFrom('\n', '\r\n', '\n;; -- x\n')));
    const splits = (parts: string[][]) =>
      assert.deepEqual(
        texts(parts.flat().join('')),
        parts.map(([statement]) => statement),
      );
    fc.assert(fc.property(script, splits), seeded);
  });

  it('keeps a statement whole around a meta-command', () => {
    assert.deepEqual(texts('DELETE FROM t\n\\echo\nWHERE a;'), ['\\echo', 'DELETE FROM t\n     \nWHERE a;']);
  });

  it('ends a statement at \\gset, and a meta-command at two backslashes', () => {
    assert.deepEqual(texts('SELECT 1 \\gset\n\\x \\\\ SELECT 2'), ['SELECT 1', '\\gset', '\\x ', 'SELECT 2']);
  });

  it('does not read COPY rows as SQL', () => {
    const script = "COPY t FROM STDIN; SELECT 1;\r\nit's;\r\n\\.\r\n\\copy t from stdin\n$$\n\\.\nSELECT 2;";
    const rows = splitScript(script).map(({ copyData }) => copyData && script.slice(copyData.start, copyData.end));
    assert.deepEqual(rows, ["it's;\r\n", undefined, '$$\n', undefined]);
  });

  it('gives the leading words', () => {
    assert.deepEqual(splitScript('/* x */ Commit and CHAIN;')[0].words, ['commit', 'and', 'chain']);
  });

  it('finds the statement that a cursor means', () => {
    const at = (marked: string) => statementAt(marked.replace('|', ''), marked.indexOf('|'))?.text;
    assert.equal(at('a; b|b; c;'), 'bb;');
    assert.equal(at('a; -- x|\nb;'), 'a;');
    assert.equal(at('a;\n-- about| b\nb;'), 'b;');
    assert.equal(at('a;\n\n|'), 'a;');
    assert.equal(at('-- |'), undefined);
  });

  it('splits any text into ordered statements inside it', () => {
    const ordered = (script: string) => {
      let offset = 0;
      for (const { start, end, text } of splitScript(script).filter(({ kind }) => kind === 'sql')) {
        assert.ok(offset <= start && start < end && end <= script.length);
        assert.equal(text.length, end - start);
        offset = end;
      }
    };
    fc.assert(fc.property(soup, ordered), seeded);
  });
});
