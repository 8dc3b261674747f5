import assert from 'node:assert/strict';
import { copyFileSync, mkdirSync, mkdtempSync, renameSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import iconv from 'iconv-lite';
import { URI } from 'vscode-uri';
import { createDatabase, open, sharedCluster } from '../support/cluster';
import { LspClient } from '../support/lsp-client';

/** The columns that completion offers for a table. */
async function columns(client, table) {
  const at = await client.open(`SELECT x.‸ FROM ${table} x`);
  const { items } = await client.request('textDocument/completion', at);
  await client.close(at.textDocument.uri);
  return items.map(({ label }) => label).filter((label) => label !== '*');
}

/** The server does not announce a change that it has found for itself. */
async function eventually(read, expected) {
  while (JSON.stringify(await read()) !== JSON.stringify(expected)) await new Promise((next) => setTimeout(next, 50));
}

describe('the language server and the workspace', () => {
  let root, client;
  const uriOf = (name) => URI.file(path.join(root, name)).toString();
  const changed = (...names) =>
    client.notify('workspace/didChangeWatchedFiles', { changes: names.map((name) => ({ uri: uriOf(name), type: 2 })) });

  function write(name, content) {
    mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    writeFileSync(path.join(root, name), content);
  }

  async function symbols(query) {
    return (await client.request('workspace/symbol', { query })).map(({ name, location: { uri, range } }) => {
      const file = path.relative(root, URI.parse(uri).fsPath);
      return `${name} ${file}:${range.start.line}:${range.start.character}`;
    });
  }

  before(async () => {
    root = mkdtempSync(path.join(tmpdir(), 'pgstep lsp-'));
    write('m/V9.sql', 'CREATE TABLE orders (id int);');
    write('m/V10.SQL', 'ALTER TABLE orders ADD total numeric;');
    write('wide.pgsql', iconv.encode('-- é\r\nCREATE TABLE café_wide ();', 'utf16le', { addBOM: true }));
    write('legacy.sql', iconv.encode('CREATE TABLE café_legacy ();', 'windows1252'));
    write('node_modules/x/a.sql', 'CREATE TABLE café_vendored ();');
    write('archive.sql', 'PGDMP\0\0');
    write('dump.sql', 'CREATE TABLE café_dumped ();');
    truncateSync(path.join(root, 'dump.sql'), 9 * 2 ** 20);
    const capabilities = {
      workspace: { workspaceFolders: true, didChangeWatchedFiles: { dynamicRegistration: true } },
    };
    client = await LspClient.start({ root, capabilities });
  });

  after(async () => {
    assert.equal(await client.stop(), 0);
    rmSync(root, { recursive: true });
  });

  it('reads files in any encoding, and logs those that it leaves out', async () => {
    assert.deepEqual(await symbols('CAFé'), ['café_legacy legacy.sql:0:13', 'café_wide wide.pgsql:1:13']);
    const log = client.notifications.filter(({ method }) => method === 'window/logMessage');
    assert.match(
      log.map(({ params }) => params.message).join('\n'),
      /archive.sql .* pg_dump archive.*\n.*dump.sql .* 8 MB.*\n.*legacy.sql .* Windows-1252/,
    );
  });

  it('applies migrations in their order, with no connection', async () => {
    await symbols('');
    assert.deepEqual(await columns(client, 'orders'), ['id', 'total']);
    assert.deepEqual(await client.request('pgstep/refreshCatalog'), { state: 'none' });
  });

  it('takes an open document for its file, until it is closed', async () => {
    const uri = uriOf('m/V9.sql').replace('V9', '%569');
    await client.open('CREATE TABLE orders (key int);', uri);
    await client.edit(uri, { line: 0, character: 0 }, '\n');
    assert.deepEqual(await symbols('ordrs'), ['orders m/V9.sql:1:13']);
    assert.equal((await columns(client, 'orders'))[0], 'key');
    await client.close(uri);
    assert.deepEqual(await columns(client, 'orders'), ['id', 'total']);
  });

  it('follows files and folders that come, move and go', async () => {
    write('new/a.sql', 'CREATE TYPE mood AS ENUM ();');
    await changed('new/a.sql');
    assert.deepEqual(await symbols('mood'), ['mood new/a.sql:0:12']);
    renameSync(path.join(root, 'new'), path.join(root, 'moved'));
    await changed('new', 'moved');
    assert.deepEqual(await symbols('mood'), ['mood moved/a.sql:0:12']);
    rmSync(path.join(root, 'moved/a.sql'));
    await changed('moved/a.sql');
    assert.deepEqual(await symbols('mood'), []);
  });

  it('runs from dist/ alone, as it is packaged', async () => {
    const folder = path.join(root, '.package');
    mkdirSync(folder);
    for (const file of ['cli.js', 'lsp.js', 'libpg-query.wasm']) copyFileSync(`dist/${file}`, path.join(folder, file));
    const packaged = await LspClient.start({
      command: [process.execPath, path.join(folder, 'cli.js'), 'lsp', '--stdio'],
    });
    const published = packaged.next('textDocument/publishDiagnostics');
    await packaged.open('SELECT 1 FROM WHERE;');
    assert.equal((await published).diagnostics[0].range.start.character, 14);
    assert.equal(await packaged.stop(), 0);
  });

  it('forgets a folder that leaves the workspace', async () => {
    const event = { added: [], removed: [{ uri: uriOf(''), name: 'root' }] };
    await client.notify('workspace/didChangeWorkspaceFolders', { event });
    assert.deepEqual(await symbols(''), []);
  });
});

describe('the language server and the database', () => {
  let database, admin, client, connection;
  const states = () =>
    client.notifications.flatMap(({ method, params }) => (method === 'pgstep/status' ? params.state : []));
  const terminate = () =>
    admin.query(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'typist'`);

  before(async () => {
    database = await createDatabase({ extension: false });
    admin = await open((await sharedCluster()).url);
    await database.query('CREATE TABLE t (a int); CREATE SCHEMA app; CREATE TABLE app.t (in_app int)');
    connection = await database.urlFor('typist');
    client = await LspClient.start({ connection });
    await client.status('ready');
  });

  after(() => client.stop());

  it('loads the catalog as a plain role, and names the connection without its password', async () => {
    assert.deepEqual(states(), ['loading', 'ready']);
    assert.match((await client.status('ready')).message, /^typist@[^:]+:\d+\/test_\d+$/);
    assert.deepEqual(await columns(client, 't'), ['a']);
  });

  it("notices another session's DDL", async () => {
    await database.query('ALTER TABLE t ADD b int');
    await eventually(() => columns(client, 't'), ['a', 'b']);
  });

  it('reads everything again on request, the search path too', async () => {
    await database.query(`ALTER DATABASE ${database.name} SET search_path = app`);
    await client.request('pgstep/refreshCatalog');
    assert.deepEqual(await columns(client, 't'), ['in_app']);
    assert.deepEqual(states(), ['loading', 'ready']);
  });

  it('reports a lost connection once, works on meanwhile, and catches up', async () => {
    await admin.query(`ALTER DATABASE ${database.name} ALLOW_CONNECTIONS false`);
    await terminate();
    assert.match((await client.status('lost')).message, /not currently accepting connections/);
    assert.equal((await client.request('pgstep/refreshCatalog')).state, 'lost');
    assert.deepEqual(await columns(client, 't'), ['in_app']);

    await database.query('ALTER TABLE app.t ADD meanwhile int');
    await admin.query(`ALTER DATABASE ${database.name} ALLOW_CONNECTIONS true`);
    await client.status('ready');
    assert.deepEqual(await columns(client, 't'), ['in_app', 'meanwhile']);
    assert.deepEqual(states(), ['loading', 'ready', 'lost', 'ready']);
    assert.deepEqual(
      client.notifications.filter(({ method }) => method.startsWith('window/')),
      [],
    );
  });

  it('says why a connection fails, and takes another', async () => {
    const choose = async (choice, state) => {
      const status = client.next('pgstep/status', (each) => each.state === state);
      await client.notify('pgstep/setConnection', choice);
      return (await status).message;
    };
    const withoutPassword = connection.replace(':typist@', '@');
    assert.match(await choose({ connection: 'hots=x' }, 'lost'), /hots/);
    assert.match(await choose({ connection: withoutPassword, password: 'wrong' }, 'lost'), /password/);
    assert.deepEqual(await columns(client, 't'), []);
    await choose({ connection: withoutPassword, password: 'typist' }, 'ready');
    assert.deepEqual(await columns(client, 't'), ['in_app', 'meanwhile']);
    await choose({}, 'none');
    assert.deepEqual(await columns(client, 't'), []);
  });
});
