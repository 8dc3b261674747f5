import assert from 'node:assert/strict';
import { existsSync, statSync } from 'node:fs';
import pg from 'pg';
import { hasMicromamba } from '../../src/sandbox/conda-server';
import { runProgram } from '../../src/sandbox/programs';
import { startSandbox, type Sandbox, type SandboxOptions } from '../../src/sandbox/sandbox';
import { leftovers } from '../cli/leftovers';
import { emptyFolder } from '../cli/pgstep';
import { createDatabase, sharedCluster } from '../support/cluster';

async function inSandbox(options: SandboxOptions, check: (value, sandbox: Sandbox) => Promise<void>) {
  const sandbox = await startSandbox(options);
  const client = new pg.Client(sandbox.url);
  try {
    await client.connect();
    await check(async (text) => (await client.query({ text, rowMode: 'array' })).rows[0]?.[0], sandbox);
  } finally {
    await client.end();
    await sandbox.stop();
  }
  assert.ok(!existsSync(sandbox.socketDirectory));
}

const extensions = "SELECT string_agg(extname, ' ' ORDER BY extname) FROM pg_extension";

describe('the sandbox', () => {
  it("offers our extension beside the system's own", async () => {
    const database = await createDatabase();
    await database.query('CREATE EXTENSION pgtap; CREATE EXTENSION plperl');
    assert.equal((await database.query(extensions)).rows[0].string_agg, 'pgstep pgtap plperl plpgsql');
  });

  it('listens on loopback only, and knows letters beyond ASCII', async () => {
    const database = await createDatabase({ extension: false });
    const { rows } = await database.query("SELECT current_setting('listen_addresses') AS address, upper('é')");
    assert.deepEqual(rows, [{ address: '127.0.0.1', upper: 'É' }]);
  });

  it('asks for the password on the socket too, and keeps it in no file', async () => {
    const { url, port, socketDirectory } = await sharedCluster();
    for (const host of ['127.0.0.1', socketDirectory]) {
      await assert.rejects(new pg.Client({ host, port, user: 'postgres', password: 'no' }).connect(), {
        code: '28P01',
      });
    }
    assert.equal(statSync(socketDirectory).mode & 0o077, 0);
    const search = [
      '-c',
      'grep -rlsF --exclude-dir=base -e "$1" "$2"; true',
      'sh',
      new URL(url).password,
      socketDirectory,
    ];
    assert.equal(await runProgram('sh', search), '');
  });

  it('has nothing installed for the portable engine', () =>
    inSandbox({ engine: 'portable' }, async (value) => {
      assert.equal(await value(extensions), 'plpgsql');
      assert.equal(await value("SELECT name FROM pg_available_extensions WHERE name = 'pgstep'"), undefined);
    }));

  it('has pldebugger loaded for the pldbgapi engine', () =>
    inSandbox({ engine: 'pldbgapi' }, async (value) => {
      assert.equal(await value(extensions), 'pldbgapi plpgsql');
      assert.equal(await value('SELECT pldbg_create_listener()'), 1);
    }));

  it('fetches a version that is not installed, and builds the extension for it', async function () {
    this.timeout(300_000);
    await inSandbox({ pg: 18, engine: 'native', preload: true }, async (value) => {
      assert.match(await value('SELECT version()'), hasMicromamba() ? /^PostgreSQL 18\..*conda/ : /^PostgreSQL 18\./);
      assert.equal(await value("SELECT (timestamptz '2020-01-01 00:00Z' AT TIME ZONE 'Asia/Tokyo')::time"), '09:00:00');
      assert.equal(await value(extensions), 'pgstep plpgsql');
    });
  });

  it("quotes the server's complaint and leaves nothing when it cannot start", async () => {
    const [before, folder] = [process.env.TMPDIR ?? '', emptyFolder()];
    process.env.TMPDIR = folder;
    try {
      await assert.rejects(startSandbox({ settings: { work_mem: 'plenty' } }), {
        name: 'UserError',
        message: /did not start[^]*"work_mem": "plenty"/,
      });
    } finally {
      process.env.TMPDIR = before;
    }
    assert.deepEqual(leftovers(folder), []);
  });

  it('holds examples that do what their comments say', () =>
    inSandbox({ examples: true }, async (value) => {
      const pangram = "'The quick brown fox jumps over the lazy dog.'";
      assert.equal(await value(`SELECT count_vowels(${pangram})`), 11);
      assert.equal(await value(`SELECT count_vowels_by_letter(${pangram})`), 11);
      assert.equal(await value('SELECT billing.order_total(1)'), '405.00');
      assert.equal(await value('SELECT total FROM billing.bill_order(1)'), '486.00');
      assert.equal(await value('SELECT balance FROM billing.customers WHERE id = 1'), '486.00');
    }));
});
