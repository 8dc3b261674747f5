import assert from 'node:assert/strict';
import { debug, launch } from '../support/debuggee';

describe('the Debug Console', () => {
  it('shows a notice as it is raised, with its detail and hint', async () => {
    const run = await debug(`
      BEGIN
        RAISE WARNING 'low on %', 'stock' USING DETAIL = 'Two left.', HINT = 'Order more.';
        PERFORM pg_sleep(600);
      END`);
    await run.go();
    await run.waitForOutput(/low on/);
    assert.equal(run.output, 'WARNING:  low on stock\nDETAIL:  Two left.\nHINT:  Order more.\n');
  });

  it('shows rows as a table, and that the run was rolled back', async () => {
    const run = await launch({ sql: "SELECT * FROM (VALUES ('日本', 1), (NULL, 200)) AS t (name, n)" });
    const table = [' name |   n', '------+-----', ' 日本 |   1', ' NULL | 200', '(2 rows)', 'Rolled back.', ''];
    assert.equal((await run.finish()).output, table.join('\n'));
  });

  it('says that there is no value', async () => {
    const run = await debug('BEGIN END');
    assert.equal((await run.finish()).output, 'Returned no value.\nRolled back.\n');
  });

  it('says how many rows it left out', async () => {
    const run = await launch({ sql: 'SELECT generate_series(1, 20000)' });
    assert.match((await run.finish()).output, /\(20000 rows, of which the first \d+ are shown\)/);
  });

  it('shows command tags, and that the run was committed', async () => {
    const run = await launch(
      { sql: 'INSERT INTO t VALUES (1)', transaction: 'commit' },
      { setup: 'CREATE TABLE t (n int)' },
    );
    assert.equal((await run.finish()).output, 'INSERT 0 1\nCommitted.\n');
    assert.equal((await run.database.query('TABLE t')).rowCount, 1);
  });

  it('shows an error with its SQLSTATE, detail and hint, linked to its line', async () => {
    const run = await debug(`
      BEGIN
        RAISE 'no credit' USING ERRCODE = 'P0123', DETAIL = 'Limit is 5.', HINT = 'Pay first.'; -- @raise
      END`);
    assert.equal((await run.finish()).exitCode, 1);
    const error = run.client.bodies('output').find(({ category }) => category === 'stderr');
    assert.match(
      error.output,
      /^ERROR: {2}no credit\nSQLSTATE: {2}P0123\nDETAIL: {2}Limit is 5.\nHINT: {2}Pay first.\n/,
    );
    assert.deepEqual({ path: error.source.path, line: error.line }, run.locate('raise'));
    assert.match(run.output, /Rolled back\.\n$/);
  });

  it("says when a program's encoding is a guess", async () => {
    const run = await launch({ program: 'old.sql' }, { files: { 'old.sql': Buffer.from("SELECT 'café'", 'latin1') } });
    const { output, rows } = await run.finish();
    assert.match(output, /old\.sql is not UTF-8, and was read as Windows-1252/);
    assert.deepEqual(rows, [['café']]);
  });

  it("links an error in a program's plain SQL to its line", async () => {
    const files = { 'job.sql': 'SELECT 1;\r\n\r\nSELECT *\r\nFROM nowhere; -- @bad\r\n' };
    const run = await launch({ program: 'job.sql' }, { files });
    await run.finish();
    const error = run.client.bodies('output').find(({ category }) => category === 'stderr');
    assert.deepEqual({ path: error.source.path, line: error.line }, run.locate('bad'));
  });
});
