import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { cancelBackend, connect, PasswordError } from '../../src/database/connect';
import { resolveConnection } from '../../src/database/connection-options';
import { serverAccount } from '../../src/sandbox/cluster';
import { startSandbox } from '../../src/sandbox/sandbox';
import { sharedCluster } from '../support/cluster';

const HBA = `
local     all all         scram-sha-256
hostssl   all tls_only    127.0.0.1/32 trust
hostnossl all plain_only  127.0.0.1/32 trust
hostssl   all by_cert     127.0.0.1/32 cert
host      all tls_only,plain_only,by_cert 127.0.0.1/32 reject
host      all all         127.0.0.1/32 scram-sha-256
`;

describe('connecting', () => {
  let folder, sandbox, env;
  const file = (name) => join(folder, name);
  const open = (spec, extra = {}) => connect(resolveConnection(spec, { ...env, ...extra }));

  async function ask(sql, spec, extra = {}) {
    const client = await open(spec, extra);
    const { rows } = await client.query({ text: sql, rowMode: 'array' });
    await client.end();
    return rows[0][0];
  }
  const usesTls = (spec, extra = {}) => ask('SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()', spec, extra);
  const refused = (spec, message, extra = {}) => assert.rejects(open(spec, extra), { name: 'UserError', message });

  function openssl(command) {
    execFileSync('openssl', command.split(' '), { cwd: folder, stdio: 'pipe' });
  }

  function certify(name, subject, authority?) {
    const request = `req -newkey rsa:2048 -nodes -keyout ${name}.key -subj /CN=${subject}`;
    openssl(authority ? `${request} -out ${name}.csr` : `${request} -x509 -out ${name}.crt`);
    if (authority) openssl(`x509 -req -in ${name}.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out ${name}.crt`);
    chmodSync(file(`${name}.key`), 0o600);
    chmodSync(file(`${name}.crt`), 0o644);
  }

  async function listen(onConnection) {
    const server = createServer(onConnection).listen(0, '127.0.0.1').unref();
    await once(server, 'listening');
    return { server, port: server.address().port };
  }

  before(async () => {
    folder = mkdtempSync(join(serverAccount ? '/tmp' : tmpdir(), 'pgstep-tls-'));
    chmodSync(folder, 0o755);
    certify('ca', 'authority');
    certify('stranger', 'stranger');
    certify('server', 'db.test', 'ca');
    certify('client', 'by_cert', 'ca');
    if (serverAccount) chownSync(file('server.key'), serverAccount.uid, serverAccount.gid);
    writeFileSync(file('hba.conf'), HBA);
    chmodSync(file('hba.conf'), 0o644);
    sandbox = await startSandbox({
      engine: 'portable',
      settings: {
        ssl: 'on',
        ssl_cert_file: file('server.crt'),
        ssl_key_file: file('server.key'),
        ssl_ca_file: file('ca.crt'),
        hba_file: file('hba.conf'),
      },
    });
    const { username, password } = new URL(sandbox.url);
    const server = { PGHOST: '127.0.0.1', PGPORT: String(sandbox.port), PGDATABASE: 'postgres' };
    env = { ...server, HOME: folder, PGUSER: username, PGPASSWORD: password };
    const client = await open(undefined);
    await client.query('CREATE USER tls_only; CREATE USER plain_only; CREATE USER by_cert');
    await client.end();
  });

  after(async () => {
    await sandbox?.stop();
    rmSync(folder, { recursive: true });
  });

  it('uses TLS as each sslmode says', async () => {
    assert.equal(await usesTls(undefined), true);
    for (const [mode, expected] of Object.entries({ disable: false, allow: false, prefer: true, require: true })) {
      assert.equal(await usesTls(`sslmode=${mode}`), expected, mode);
    }
  });

  it('falls back to the other transport under allow and prefer alone', async () => {
    assert.equal(await usesTls('user=tls_only sslmode=allow'), true);
    assert.equal(await usesTls('user=plain_only sslmode=prefer'), false);
    assert.equal(await usesTls(`sslmode=prefer sslrootcert=${file('stranger.crt')}`), false);
    await refused('user=plain_only sslmode=require', /pg_hba\.conf/);
    await refused('user=tls_only sslmode=disable', /pg_hba\.conf/);
  });

  it('goes without TLS on a server that has none, unless it is required', async () => {
    const { url } = await sharedCluster();
    assert.equal(await usesTls(url), false);
    await refused(`${url}?sslmode=require`, /does not offer TLS/);
  });

  it('verifies the chain, and under verify-full the name', async () => {
    const trusted = `sslrootcert=${file('ca.crt')}`;
    assert.equal(await usesTls(`sslmode=verify-ca ${trusted}`), true);
    assert.equal(await usesTls(`sslmode=verify-full ${trusted} host=db.test hostaddr=127.0.0.1`), true);
    await refused(`sslmode=verify-full ${trusted}`, /is for another name/);
    await refused(`sslmode=verify-ca sslrootcert=${file('stranger.crt')}`, /is not trusted/);
    await refused(`sslmode=require sslrootcert=${file('stranger.crt')}`, /is not trusted/);
    await refused('sslrootcert=system', /is not trusted/);
    await refused('sslmode=verify-ca', /root\.crt does not exist/);
  });

  it('presents a client certificate', async () => {
    const spec = `user=by_cert sslmode=require sslcert=${file('client.crt')}`;
    assert.equal(await ask('SELECT current_user', `${spec} sslkey=${file('client.key')}`), 'by_cert');
    await refused('user=by_cert sslmode=require', /requires a valid client certificate/);
    await refused(spec, /has no key at/);

    openssl('rsa -in client.key -aes128 -passout pass:phrase -out locked.key');
    chmodSync(file('locked.key'), 0o600);
    assert.equal(await usesTls(`${spec} sslkey=${file('locked.key')} sslpassword=phrase`), true);
    await refused(`${spec} sslkey=${file('locked.key')}`, /`sslpassword`/);
    chmodSync(file('locked.key'), 0o644);
    await refused(`${spec} sslkey=${file('locked.key')} sslpassword=phrase`, /chmod 600/);
  });

  it('enforces channel_binding=require', async () => {
    assert.equal(await usesTls('channel_binding=require'), true);
    await refused('channel_binding=require sslmode=disable', /needs TLS and SCRAM/);
    await refused('channel_binding=require user=tls_only', /needs TLS and SCRAM/);
  });

  it('connects by a socket, with its password from .pgpass and no TLS', async () => {
    const entry = `${sandbox.socketDirectory}:${sandbox.port}:*:*:${env.PGPASSWORD}\n`;
    writeFileSync(file('passwords'), entry, { mode: 0o600 });
    const extra = { PGHOST: sandbox.socketDirectory, PGPASSWORD: undefined, PGPASSFILE: file('passwords') };
    assert.equal(await ask('SELECT inet_client_addr()', 'sslmode=require', extra), null);
  });

  it('tells a missing password from a wrong one, and shows neither', async () => {
    const failure = (extra) => open(undefined, extra).catch((error) => error);
    const [missing, wrong] = [await failure({ PGPASSWORD: undefined }), await failure({ PGPASSWORD: 'hunter2' })];
    assert.ok(missing instanceof PasswordError && wrong instanceof PasswordError);
    assert.deepEqual([missing.reason, wrong.reason], ['missing', 'wrong']);
    assert.doesNotMatch(wrong.message, /hunter2/);
  });

  it('passes options, the application name and the time zone', async () => {
    assert.equal(await ask('SHOW search_path', "options='-c search_path=billing'"), 'billing');
    assert.equal(await ask('SHOW application_name', undefined), 'pgstep');
    assert.equal(await ask('SHOW application_name', undefined, { PGAPPNAME: 'mine' }), 'mine');
    assert.equal(await ask('SHOW datestyle', undefined, { PGDATESTYLE: 'SQL, DMY' }), 'SQL, DMY');
    assert.equal(await ask('SHOW timezone', undefined, { PGTZ: 'Asia/Tokyo' }), 'Asia/Tokyo');
  });

  it('tries each server of a list until one is of the right kind', async () => {
    assert.equal(await ask('SELECT 1', `host=${folder},127.0.0.1 target_session_attrs=prefer-standby`), 1);
    await refused(`host=${folder},127.0.0.1 target_session_attrs=standby`, /no socket[^]*is a read-write primary/);
  });

  it('gives up on a silent server after connect_timeout', async () => {
    const { server, port } = await listen((socket) => socket.resume());
    await refused(`port=${port} connect_timeout=1`, /no answer in 1 s/);
    server.close();
  });

  it('says so when something else is on the port', async () => {
    const { server, port } = await listen((socket) => socket.resume().end('HTTP/1.1 400 Bad Request\r\n\r\n'));
    await refused(`port=${port}`, /those of a PostgreSQL server/);
    server.close();
  });

  it('cancels a statement over TCP and over a socket', async () => {
    for (const host of ['127.0.0.1', sandbox.socketDirectory]) {
      const client = await open(`host=${host}`);
      client.once('notice', () => void cancelBackend(client));
      await assert.rejects(client.query("DO $$BEGIN RAISE INFO 'in'; PERFORM pg_sleep(60); END$$"), { code: '57014' });
      await client.end();
    }
  });

  it("gives the server's reason for ending a connection, although queries were written after it", async () => {
    for (const spec of ['host=127.0.0.1 sslmode=disable', 'sslmode=require', `host=${sandbox.socketDirectory}`]) {
      const client = await open(spec);
      const { pid } = (await client.query('SELECT pg_backend_pid() AS pid')).rows[0];
      const lost = once(client, 'error');
      // Nothing is read while this blocks, so the query is written to a closed socket.
      execFileSync('sh', ['-c', `kill ${pid}; tail --pid=${pid} --sleep-interval=0.01 -f /dev/null`]);
      await assert.rejects(client.query('SELECT $1::text', ['x']), /administrator command/);
      assert.match((await lost)[0].message, /administrator command/);
    }
  });
});
