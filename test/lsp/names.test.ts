import assert from 'node:assert/strict';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { readServerSource } from '../../src/sources/server-source';
import { body, SHOP } from '../language/shop';
import { createDatabase, type TestDatabase } from '../support/cluster';
import { LspClient } from '../support/lsp-client';

describe('names from a real database, over LSP', () => {
  let database: TestDatabase;
  let client: LspClient;
  const ask = async (method: string, marked: string, to = client) =>
    to.request(`textDocument/${method}`, await to.open(marked));
  const labels = async (marked: string) =>
    (await ask('completion', marked)).items.map(({ label }: { label: string }) => label);

  before(async () => {
    database = await createDatabase({ extension: false });
    await database.query(`${SHOP}
      COMMENT ON FUNCTION billing.charge IS '[Pay](command:x) <b>now</b>';
      CREATE TABLE fence ("\`\`\`" int);
      CREATE FUNCTION "a/b"(s status, n int[]) RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 42; END'`);
    client = await LspClient.start({ connection: database.url, serverSources: true });
    await client.status('ready');
  });
  after(() => client.stop());

  it('completes the fields of a record in a loop, in the order of the table', async () => {
    const { items } = await ask('completion', body('FOR r IN SELECT * FROM orders LOOP\n r.‸\n END LOOP;'));
    const shown = items.map(({ sortText, label, detail }: Record<string, string>) => `${sortText} ${label} ${detail}`);
    assert.deepEqual(shown, ['00000 id integer', '00001 customer_id integer', '00002 total numeric']);
  });

  it('completes NEW from the tables that the trigger is on', async () => {
    const found = await labels('CREATE OR REPLACE FUNCTION audit() RETURNS trigger AS $$ BEGIN NEW.‸');
    assert.deepEqual(found.sort(), ['customer_id', 'due', 'id', 'number', 'total']);
  });

  it("puts the user's objects before the server's own", async () => {
    assert.equal((await labels('SELECT p‸'))[0], 'pay');
    assert.doesNotMatch((await labels('SELECT * FROM ‸'))[0], /^pg_/);
  });

  it("follows edits that change or only move the document's objects", async () => {
    const { textDocument, position } = await client.open('CREATE TABLE fresh (a int);\nSELECT f.‸a FROM fresh f;');
    const request = (method: string, line: number) =>
      client.request(`textDocument/${method}`, { textDocument, position: { ...position, line } });
    const columns = async (line: number) => (await request('completion', line)).items.map(({ label }) => label);
    assert.deepEqual(await columns(1), ['a']);
    await client.edit(textDocument.uri, { line: 0, character: 25 }, ', b int');
    assert.deepEqual(await columns(1), ['a', 'b']);
    await client.edit(textDocument.uri, { line: 0, character: 0 }, '\n');
    assert.deepEqual(await columns(2), ['a', 'b']);
    assert.deepEqual((await request('definition', 2))[0].range.start, { line: 1, character: 20 });
  });

  it('shows a signature with its comment', async () => {
    const { signatures, activeParameter } = await ask('signatureHelp', 'SELECT billing.charge(amount => ‸');
    assert.equal(signatures[0].parameters[activeParameter].label, 'amount numeric DEFAULT 0');
    assert.equal(signatures[0].documentation, '[Pay](command:x) <b>now</b>');
  });

  it('keeps names and comments from being read as Markdown', async () => {
    const routine = await ask('hover', 'SELECT billing.‸charge(1)');
    assert.equal(routine.contents.value.split('\n').at(-1), String.raw`\[Pay\]\(command\:x\) \<b\>now\<\/b\>`);
    const table = await ask('hover', 'TABLE ‸fence');
    assert.equal(table.contents.value, '````plpgsql\nTABLE public.fence (\n  "```" integer\n)\n````');
  });

  it("goes to the debugger's document for a routine", async () => {
    const [{ uri }] = await ask('definition', 'SELECT ‸"a/b"()');
    const session = await database.connect();
    assert.match(await readServerSource(session, uri).finally(() => session.end()), /RETURN 42/);
  });

  it('goes to a column in an outline of its table', async () => {
    const [{ uri, range }] = await ask('definition', 'SELECT ‸total FROM orders');
    assert.equal(readFileSync(fileURLToPath(uri), 'utf8').split('\n')[range.start.line], '  total numeric');
  });

  it('gives other editors a read-only file, which goes when the server does', async () => {
    const other = await LspClient.start({ connection: database.url });
    let file;
    try {
      await other.status('ready');
      file = fileURLToPath((await ask('definition', 'SELECT ‸"a/b"()', other))[0].uri);
      assert.match(readFileSync(file, 'utf8'), /RETURN 42/);
      assert.equal(statSync(file).mode & 0o222, 0);
    } finally {
      await other.stop();
    }
    assert.equal(existsSync(file), false);
  });
});
