import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { LspClient } from '../support/lsp-client';

const SOURCE = `-- Totals
-- an order.
CREATE FUNCTION total(wanted int) RETURNS int LANGUAGE plpgsql AS $$
<<main>> DECLARE
  rate CONSTANT int := 2;
  r orders%ROWTYPE;
BEGIN
  IF found THEN
    SELECT * INTO r FROM orders WHERE id = wanted;
  ELSE
    RETURN total(rate);
  END IF;
  RETURN r.id;
END $$;`;

describe('references, outline, folding and semantic tokens', () => {
  let root: string;
  let client: LspClient;
  const at = (word: string) => client.open(SOURCE.replace(word, `‸${word}`), 'untitled:main.sql');
  const references = async (word: string, includeDeclaration = true) => {
    const locations = await client.request('textDocument/references', {
      ...(await at(word)),
      context: { includeDeclaration },
    });
    return locations.map(({ uri, range }) => `${path.basename(uri).replace('untitled:', '')}:${range.start.line + 1}`);
  };

  before(async () => {
    root = mkdtempSync(path.join(tmpdir(), 'pgstep-references-'));
    writeFileSync(
      path.join(root, 'other.sql'),
      `CREATE TABLE Orders (total int);
       SELECT public.TOTAL(total), 'total(1)' FROM public."orders";
       SELECT other.total(1) FROM other.orders;
       WITH orders AS (SELECT 1) SELECT FROM orders;
       DROP FUNCTION IF EXISTS total; DROP TABLE orders;`,
    );
    const capabilities = { textDocument: { documentSymbol: { hierarchicalDocumentSymbolSupport: true } } };
    client = await LspClient.start({ root, capabilities });
  });
  after(async () => {
    await client.stop();
    rmSync(root, { recursive: true });
  });

  it('finds the uses of a variable', async () => {
    assert.deepEqual(await references('r.id'), ['main.sql:6', 'main.sql:9', 'main.sql:13']);
    assert.deepEqual(await references('wanted', false), ['main.sql:9']);
  });

  it('finds the uses of a routine or a table across the workspace', async () => {
    assert.deepEqual(await references('total('), ['main.sql:3', 'main.sql:11', 'other.sql:2', 'other.sql:5']);
    assert.deepEqual(await references('orders', false), ['main.sql:6', 'main.sql:9', 'other.sql:2', 'other.sql:5']);
  });

  it('renames, or says why not', async () => {
    const cursor = await at('rate');
    assert.equal((await client.request('textDocument/prepareRename', cursor)).placeholder, 'rate');
    const { changes } = await client.request('textDocument/rename', { ...cursor, newName: 'tax rate' });
    const edits = changes[cursor.textDocument.uri].map(({ range, newText }) => [
      range.start.line + 1,
      range.start.character,
      newText,
    ]);
    assert.deepEqual(edits, [
      [5, 2, '"tax rate"'],
      [11, 17, '"tax rate"'],
    ]);
    await assert.rejects(client.request('textDocument/rename', { ...cursor, newName: 'r' }), /already means/);
  });

  it('gives an outline', async () => {
    const show = ({ name, detail = '', children }) => [`${name} ${detail}`.trim(), ...children.map(show)];
    const symbols = await client.request(
      'textDocument/documentSymbol',
      await client.open(`${SOURCE} CREATE TEMP TABLE IF NOT EXISTS s.t ();`),
    );
    assert.deepEqual(symbols.map(show), [
      ['total (int) → int', ['main', ['rate int'], ['r orders%ROWTYPE']]],
      ['s.t table'],
    ]);
  });

  it('folds comments, statements, sections and branches', async () => {
    const folds = await client.request('textDocument/foldingRange', await client.open(SOURCE));
    const shown = folds.map(({ startLine, endLine }) => `${startLine + 1}-${endLine + 1}`);
    assert.deepEqual(shown, ['1-2', '3-14', '4-6', '7-13', '8-9', '10-11']);
  });

  it('tells the kinds of name apart', async () => {
    const { data } = await client.request('textDocument/semanticTokens/full', await client.open(SOURCE));
    const { tokenTypes, tokenModifiers } = client.initialized.capabilities.semanticTokensProvider!.legend;
    const tokens: string[] = [];
    for (let index = 0, line = 0, column = 0; index < data.length; index += 5) {
      const [down, right, length, type, bits] = data.slice(index, index + 5);
      line += down;
      column = down > 0 ? right : column + right;
      const style = [tokenTypes[type], ...tokenModifiers.filter((_, bit) => bits & (1 << bit))].join('.');
      tokens.push(`${SOURCE.split('\n')[line]!.slice(column, column + length)}:${style}`);
    }
    assert.equal(
      tokens.join(' '),
      'total:function.declaration wanted:parameter.declaration main:label.declaration ' +
        'rate:variable.declaration.readonly r:variable.declaration orders:class found:variable.defaultLibrary ' +
        'r:variable orders:class wanted:parameter total:function rate:variable.readonly r:variable id:property',
    );
  });
});
