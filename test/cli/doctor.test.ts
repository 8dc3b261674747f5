import assert from 'node:assert/strict';
import { createDatabase } from '../support/cluster';
import { leftovers } from './leftovers';
import { emptyFolder, pgstep } from './pgstep';

describe('pgstep doctor', () => {
  it('finds that launching works, and prints no password', async () => {
    const { url } = await createDatabase();
    const { code, stdout } = await pgstep(['doctor', '--connection', url]);
    assert.equal(code, 0);
    assert.match(stdout, /^native launch: works$/m);
    assert.ok(!stdout.includes(new URL(url).password));
  });

  it('says what attaching needs, and then that it works', async () => {
    const database = await createDatabase();
    await database.connect();
    const before = await pgstep(['doctor', '--connection', database.url]);
    const advice = /^native attach: does not work\n.*\n {2}Next: .*(ALTER DATABASE .*;).*must reconnect/m;
    assert.match(before.stdout, advice);
    await database.query(advice.exec(before.stdout)![1]);
    const { stdout } = await pgstep(['doctor', '--connection', database.url]);
    assert.match(stdout, /^native attach: works\n {2}Sessions that connected before .* must reconnect/m);
  });

  it('names the step that a database without the extension needs', async () => {
    const { url } = await createDatabase({ extension: false });
    const { code, stdout } = await pgstep(['doctor', '--connection', url]);
    assert.equal(code, 0);
    assert.match(stdout, /^portable launch: works$/m);
    assert.match(stdout, /^native launch: does not work\n.*\n {2}Next: [^]*CREATE EXTENSION pgstep/m);
  });

  it('names the grant that a role lacks, taking the server from PG* variables', async () => {
    const url = new URL(await (await createDatabase()).urlFor('patient'));
    const { stdout } = await pgstep(['doctor', '--json'], {
      PGHOST: url.hostname,
      PGPORT: url.port,
      PGDATABASE: url.pathname.slice(1),
      PGUSER: url.username,
      PGPASSWORD: url.password,
    });
    const finding = JSON.parse(stdout).findings.find(
      ({ engine, request }) => `${engine} ${request}` === 'native launch',
    );
    assert.equal(finding.works, false);
    assert.match(finding.fix, /patient/);
  });

  it('examines a sandbox, and then removes it', async () => {
    const folder = emptyFolder();
    const { stdout } = await pgstep(['doctor', '--sandbox'], { TMPDIR: folder, PGSSLMODE: 'require' });
    assert.match(
      stdout,
      /^native launch: works\nnative attach: works\nportable launch: works\npldbgapi launch: does not/m,
    );
    assert.deepEqual(leftovers(folder), []);
  });

  it('reports a wrong password in one line, without the password', async () => {
    const url = Object.assign(new URL((await createDatabase()).url), { password: 'hunter2' });
    const { code, stderr } = await pgstep(['doctor', '--connection', url.href]);
    assert.equal(code, 1);
    assert.match(stderr, /^pgstep: .*password.*\n$/i);
    assert.doesNotMatch(stderr, /hunter2/);
  });

  it('refuses both --sandbox and --connection', async () => {
    const { stderr } = await pgstep(['doctor', '--sandbox', '--connection', `host=${emptyFolder()}`]);
    assert.match(stderr, /'--sandbox' cannot be used with option '--connection/);
  });
});
