import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createDatabase } from '../support/cluster';
import { cliPath } from '../support/debug-client';
import { engine, needing } from '../support/debuggee';

const schema = `
CREATE TABLE log (n integer);
CREATE FUNCTION twice(n integer) RETURNS integer LANGUAGE plpgsql AS $$
BEGIN
  RETURN n * 2;
END $$;
CREATE FUNCTION tally(start integer) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE r record;
BEGIN
  SELECT start AS a, 'x' AS b INTO r;
  r.a := twice(r.a) + twice(10);
  RAISE NOTICE 'a is %', r.a;
  RETURN r.a;
END $$;`;

describe('pgstep trace', () => {
  let database;
  before(async () => {
    database = await createDatabase();
    await database.query(schema);
  });

  function start(...args: string[]) {
    const child = spawn(process.execPath, [
      cliPath,
      'trace',
      '--connection',
      database.url,
      '--engine',
      engine,
      ...args,
    ]);
    const printed = { stdout: '', stderr: '' };
    child.stdout.on('data', (chunk) => (printed.stdout += chunk));
    child.stderr.on('data', (chunk) => (printed.stderr += chunk));
    return { child, done: once(child, 'close').then(([code]) => ({ code, ...printed })) };
  }
  const trace = (...args: string[]) => start(...args).done;

  needing('records').it('prints each call, each statement and what it changed', async () => {
    const stdout = `\
tally(start => 1)
   4  SELECT start AS a, 'x' AS b INTO r;
        FOUND = true
        r = {a: 1, b: 'x'}
   5  r.a := twice(r.a) + twice(10);
    twice(n => 1)
       3  RETURN n * 2;
    twice(n => 10)
       3  RETURN n * 2;
        r.a = 22
   6  RAISE NOTICE 'a is %', r.a;
NOTICE:  a is 22
   7  RETURN r.a;
 tally
-------
    22
(1 row)
Rolled back.
`;
    assert.deepEqual(await trace('SELECT tally(1)'), { code: 0, stdout, stderr: '' });
  });

  it('exits with 1 after an error', async () => {
    const { code, stdout, stderr } = await trace('SELECT twice(2000000000)');
    assert.equal(code, 1);
    assert.match(stdout, /RETURN n \* 2;\n$/);
    assert.match(stderr, /integer out of range\nSQLSTATE: {2}22003/);
  });

  it('commits only when told to', async () => {
    await trace('INSERT INTO log VALUES (twice(1))');
    await trace('INSERT INTO log VALUES (twice(2))', '--transaction', 'commit');
    assert.deepEqual((await database.query('TABLE log')).rows, [{ n: 4 }]);
  });

  it('stops on Ctrl-C', async () => {
    const { child, done } = start('DO $$ BEGIN LOOP PERFORM 1; END LOOP; END $$');
    await once(child.stdout, 'data');
    child.kill('SIGINT');
    const { code, stdout, stderr } = await done;
    assert.deepEqual([code, stderr], [130, '']);
    assert.match(stdout, /Stopped\. Rolled back\.\n$/);
  });
});
