import assert from 'node:assert/strict';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { leftovers, until } from './leftovers';
import { builtCli, emptyFolder, pgstep, startNode } from './pgstep';

function sandbox(args: string[] = [], env = {}) {
  const folder = emptyFolder();
  const command = startNode([builtCli, 'sandbox', '--json', ...args], { TMPDIR: folder, ...env });
  return { ...command, folder, url: async () => JSON.parse(await command.printed(/^(.*)\n/)).url as string };
}

async function valueOf(url: string, sql: string) {
  const client = new pg.Client(url);
  await client.connect();
  const { rows } = await client.query({ text: sql, rowMode: 'array' }).finally(() => client.end());
  return rows[0]?.[0];
}

describe('pgstep sandbox', () => {
  it('prints one line of JSON, serves the examples ready to attach to, and leaves nothing after Ctrl-C', async () => {
    const run = sandbox([], { PGHOST: emptyFolder(), PGSSLMODE: 'require', PGOPTIONS: '-c nonsense=1' });
    const url = await run.url();
    assert.equal(await valueOf(url, "SELECT count_vowels('sandbox')"), 2);
    assert.equal(await valueOf(url, 'SHOW session_preload_libraries'), 'pgstep');
    run.pressCtrlC();
    const { code, stdout } = await run.finished;
    assert.deepEqual({ code, stdout }, { code: 0, stdout: `${JSON.stringify({ url })}\n` });
    assert.deepEqual(leftovers(run.folder), []);
  });

  it('leaves nothing after SIGTERM, even with a query running', async () => {
    const run = sandbox();
    const client = new pg.Client(await run.url()).on('error', () => undefined);
    await client.connect();
    const cutOff = assert.rejects(client.query('DO $$ BEGIN LOOP END LOOP; END $$'));
    run.child.kill('SIGTERM');
    assert.equal((await run.finished).code, 0);
    assert.deepEqual(leftovers(run.folder), []);
    await cutOff;
  });

  it('leaves nothing when it is interrupted during initdb', async () => {
    const run = sandbox();
    await until(() => leftovers(run.folder).some((command) => command.includes('initdb')));
    run.pressCtrlC();
    assert.equal((await run.finished).code, 0);
    assert.deepEqual(leftovers(run.folder), []);
  });

  it('leaves nothing when it is killed', async () => {
    const run = sandbox();
    const url = await run.url();
    process.kill(-run.child.pid!, 'SIGKILL');
    await until(() => leftovers(run.folder).length === 0);
    await assert.rejects(valueOf(url, 'SELECT 1'), { code: 'ECONNREFUSED' });
  });

  it('says so and tidies up when the server stops by itself', async () => {
    const run = sandbox();
    process.kill(await valueOf(await run.url(), "SELECT split_part(pg_read_file('postmaster.pid'), E'\\n', 1)::int"));
    const { code, stderr } = await run.finished;
    assert.equal(code, 1);
    assert.match(stderr, /The sandbox server has stopped[^]*shutdown request/);
    assert.deepEqual(leftovers(run.folder), []);
  });

  it('falls back on the portable engine, and says why, when the extension cannot be built', async () => {
    const notAFolder = join(emptyFolder(), 'file');
    writeFileSync(notAFolder, '');
    const run = sandbox([], { PGSTEP_CACHE: notAFolder });
    assert.equal(await valueOf(await run.url(), "SELECT count(*)::int FROM pg_extension WHERE extname = 'pgstep'"), 0);
    run.pressCtrlC();
    assert.match((await run.finished).stderr, /no native engine.*Set PGSTEP_CACHE/);
  });

  it('builds the extension safely from two commands at once', async function () {
    this.timeout(180_000);
    const cache = emptyFolder();
    const runs = [1, 2].map(() => sandbox(['--engine', 'native'], { PGSTEP_CACHE: cache, COPT: '-O0' }));
    assert.equal(new Set(await Promise.all(runs.map((run) => run.url()))).size, 2);
    for (const run of runs) run.pressCtrlC();
    await Promise.all(runs.map((run) => run.finished));
    assert.match(readdirSync(cache).join(), /^extension-\d+-\w+$/);
  });

  for (const [args, message] of [
    [['--engine', 'turbo'], /choices are auto, native, pldbgapi, portable/],
    [['--pg', '15.2'], /Give a major version/],
    [['--pg', '9'], /PostgreSQL 9 is neither installed.*Choose from 13/],
  ] as const) {
    it(`refuses ${args.join(' ')}`, async () => {
      const { code, stdout, stderr } = await pgstep(['sandbox', ...args]);
      assert.deepEqual({ code, stdout }, { code: 1, stdout: '' });
      assert.match(stderr, message);
    });
  }
});
