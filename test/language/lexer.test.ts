import assert from 'node:assert/strict';
import fc from 'fast-check';
import { namePathAt, parseNamePath, quoteIdentifier, quoteLiteral } from '../../src/language/identifiers';
import { tokenFrom, tokenize } from '../../src/language/lexer';
import { StringLiteral } from '../../src/language/string-literal';
import { seeded, soup } from './arbitrary';

const values = (text: string) => tokenize(text).map(({ value }) => value);
const literal = (text: string) => new StringLiteral(text, tokenize(text)[0]);

describe('the lexer', () => {
  const cases: [string, string[]][] = [
    ['Ab "Ab" "a""b" ÉA U&"\\00e9"', ['ab', 'Ab', 'a"b', 'Éa', 'é']],
    ['1..10 1.5e-3 .5 1_000', ['1', '..', '10', '1.5e-3', '.5', '1_000']],
    ['x:=-1 a::b c=-d e@-f', ['x', ':=', '-', '1', 'a', '::', 'b', 'c', '=', '-', 'd', 'e', '@-', 'f']],
    ['a+--b\nc*/* /* */ */d', ['a', '+', 'c', '*', 'd']],
    ['$1 a$b$ $a$ $$ $a$', ['$1', 'a$b$', '$a$ $$ $a$']],
    [`E'\\'' '\\' 'a''b'`, [`E'\\''`, `'\\'`, `'a''b'`]],
    [`'a' -- c\n 'b' 'c'`, [`'a' -- c\n 'b'`, `'c'`]],
    ['é'.repeat(40), ['é'.repeat(31)]],
  ];
  for (const [text, expected] of cases)
    it(`reads ${JSON.stringify(text)}`, () => assert.deepEqual(values(text), expected));

  it('marks what is never closed', () => {
    for (const text of ["'a", '"a', '$x$a$y$', '/* /* */', "E'\\'"]) assert.ok(tokenize(text)[0].unterminated, text);
  });

  it('covers all of any text but its white space', () => {
    const covers = (text: string) => {
      let offset = 0;
      for (let token; (token = tokenFrom(text, offset)); offset = token.end) {
        assert.ok(offset <= token.start && token.start < token.end && token.end <= text.length);
        assert.equal(text.slice(offset, token.start).trim(), '');
      }
      assert.equal(text.slice(offset).trim(), '');
    };
    fc.assert(fc.property(soup, covers), seeded);
  });
});

describe('a string literal', () => {
  it('decodes every kind of quoting', () => {
    assert.equal(literal(`$a$'\\n''$a$`).text, `'\\n''`);
    assert.equal(literal(`'a''\\n'\n'b'`).text, `a'\\nb`);
    assert.equal(literal(String.raw`e'\n\'''\\\101\x41\303\251\u00e9\U0001F600\q'`).text, `\n''\\AAéé😀q`);
    assert.equal(literal(String.raw`U&'\00e9\+01F600\\'`).text, 'é😀\\');
  });

  it('maps offsets both ways', () => {
    const text = String.raw`E'a\tb''c'`;
    const body = literal(text);
    for (const letter of 'abc') {
      assert.equal(body.toFile(body.text.indexOf(letter)), text.indexOf(letter));
      assert.equal(body.fromFile(text.indexOf(letter)), body.text.indexOf(letter));
    }
  });

  it('reads back whatever was quoted', () => {
    fc.assert(
      fc.property(soup, (text) => literal(quoteLiteral(text)).text === text),
      seeded,
    );
  });
});

describe('names', () => {
  it('quotes only where it must', () => {
    assert.deepEqual(['a_1', 'user', 'A', 'a"b'].map(quoteIdentifier), ['a_1', '"user"', '"A"', '"a""b"']);
  });

  it('reads a path and nothing else', () => {
    assert.deepEqual(parseNamePath(' NEW."Odd Name" . x'), ['new', 'Odd Name', 'x']);
    assert.deepEqual(parseNamePath('$1.a'), ['$1', 'a']);
    for (const text of ['', 'a.', 'a b', 'a + 1', 'f(a)', '"a', '""', 'a.$1'])
      assert.equal(parseNamePath(text), undefined);
  });

  it('finds what a hover means', () => {
    const hover = (marked: string) => {
      const line = marked.replace('‸', '');
      const span = namePathAt(line, marked.indexOf('‸'));
      return span && line.slice(span.start, span.end);
    };
    assert.equal(hover('x := r‸ec.a.b;'), 'rec');
    assert.equal(hover('x := rec.‸a.b;'), 'rec.a');
    assert.equal(hover('NEW."Odd‸ Name" := 1'), 'NEW."Odd Name"');
    assert.equal(hover('AS $$ BEGIN RETURN $‸1; END $$'), '$1');
    assert.equal(hover("end of a string' || to‸tal"), 'total');
    assert.equal(hover(`x := '"' || to‸tal || '"';`), 'total');
    assert.equal(hover(`x := '--' || to‸tal;`), 'total');
    assert.equal(hover('FOR i IN 1..‸n LOOP'), 'n');
    assert.equal(hover('x := 1; -- to‸tal'), undefined);
    assert.equal(hover('x := 1‸2;'), undefined);
  });
});
