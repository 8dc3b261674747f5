import assert from 'node:assert/strict';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { describeConnection, resolveConnection } from '../../src/database/connection-options';
import { lookUpPassword } from '../../src/database/password-file';
import { UserError } from '../../src/language/user-error';

describe('connection options', () => {
  let home;
  beforeEach(() => (home = mkdtempSync(join(tmpdir(), 'pgstep-home-'))));
  afterEach(() => rmSync(home, { recursive: true }));

  const resolve = (spec, env = {}) =>
    resolveConnection(spec, { HOME: home, PGSYSCONFDIR: home, PGHOST: 'env', PGUSER: 'me', ...env });
  const write = (name, text) => writeFileSync(join(home, name), text, { mode: 0o600 });

  for (const [spec, expected] of [
    [undefined, 'me@env:5432/me'],
    ['postgresql://', 'me@env:5432/me'],
    ['postgres://ann:secret@db:6000/shop', 'ann@db:6000/shop'],
    ['postgresql://a%40b:p@ss@db/my%20db', 'a@b@db:5432/my db'],
    ['postgresql://[::1]:6000,second/shop', 'me@[::1]:6000,second:5432/shop'],
    ['postgresql://%2Fsome%2Fdir/shop', 'me@/some/dir:5432/shop'],
    ['postgresql:///shop?host=/some/dir&port=6000&user=a+b', 'a+b@/some/dir:6000/shop'],
    ["  host = db port=6000 dbname='my \\'db' user=a\\ b ", "a b@db:6000/my 'db"],
    ['host=a,b port=6000 keepalives=1', 'me@a:6000,b:6000/me'],
  ]) {
    it(`reads ${spec}`, () => assert.equal(describeConnection(resolve(spec)), expected));
  }

  it('takes the string over its service, and the service over the environment', () => {
    write('.pg_service.conf', '\uFEFF[other]\r\nport=1\r\n[shop]\r\n# ours\r\nhost=svc\r\ndbname=svc\r\n[x]\r\nuser=x');
    const env = { PGPORT: '6000', PGDATABASE: 'env' };
    assert.equal(describeConnection(resolve('service=shop dbname=given', env)), 'me@svc:6000/given');
    assert.equal(describeConnection(resolve(undefined, { ...env, PGSERVICE: 'shop' })), 'me@svc:6000/svc');
  });

  it("falls back to the system's service file", () => {
    write('pg_service.conf', '[shop]\nhost=system\n');
    assert.equal(resolve('service=shop').servers[0].host, 'system');
  });

  for (const [spec, message] of [
    ['hunter2', /not a saved connection, a URL or a keyword string/],
    ['postgresql://ann:hunter2%@db/x', /write % as %25/],
    ['postgresql://ann:12/hunter2@db/x', /\/ as %2F/],
    ['postgresql://ann:hunter2?x@db/x', /\? as %3F/],
    ["password='hunter2", /at character 1/],
    ['password=a hunter2=b', /unknown keyword/],
    ['sslmdoe=require', /Did you mean `sslmode`/],
    ['database=shop', /Did you mean `dbname`/],
    ['sslmode=yes', /Use one of: disable, allow/],
    ['port=70000', /from 1 to 65535/],
    ['host=a,b port=1,2,3', /differ in length/],
    ['connect_timeout=soon', /whole number/],
    ['service=nope', /"nope" is not defined in .*PGSERVICEFILE/],
    ['sslrootcert=system sslmode=require', /verify-full/],
    ['require_auth=scram-sha-256', /cannot enforce `require_auth`/],
  ]) {
    it(`refuses ${spec}, and shows no password`, () => {
      assert.throws(() => resolve(spec), { name: 'UserError', message });
      assert.throws(
        () => resolve(spec),
        (error) => !error.message.includes('hunter2'),
      );
    });
  }

  it('carries any password through both syntaxes', () => {
    const property = fc.property(fc.string({ minLength: 1, unit: 'grapheme' }), (password) => {
      assert.equal(resolve(`postgresql://u:${encodeURIComponent(password)}@h/d`).password, password);
      assert.equal(resolve(`password='${password.replace(/['\\]/g, '\\$&')}' host=h`).password, password);
    });
    fc.assert(property, { seed: 1 });
  });

  it('fails on any other text with a UserError alone', () => {
    const piece = fc.constantFrom('postgres://', 'host=', 'port', 'constructor', ..."='\\ @:/?&%,[]1a\0");
    const property = fc.property(fc.array(piece), (pieces) => {
      try {
        resolve(pieces.join(''));
      } catch (error) {
        assert.ok(error instanceof UserError, error);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });

  describe('.pgpass', () => {
    const lookUp = (spec) => lookUpPassword(resolve(spec), resolve(spec).servers[0]);

    it('takes the first line that fits, with wildcards and escapes', () => {
      write('.pgpass', '#db:*:*:*:no\r\ndb:1:*:*:no\r\n\\:\\:1:*:*:*:six\r\ndb:*:shop:me:a\\:b\\\\\r\n*:*:*:*:last');
      assert.deepEqual(lookUp('host=db dbname=shop'), { password: 'a:b\\' });
      assert.deepEqual(lookUp('host=::1'), { password: 'six' });
      assert.deepEqual(lookUp('host=db'), { password: 'last' });
    });

    it('matches a default socket directory as localhost, and any other by its path', () => {
      write('.pgpass', 'localhost:*:*:*:local\n/some/dir:*:*:*:path\n');
      assert.deepEqual(lookUp('host=/var/run/postgresql'), { password: 'local' });
      assert.deepEqual(lookUp('host=/some/dir'), { password: 'path' });
      assert.deepEqual(lookUp('host=/other/dir'), {});
    });

    it('is ignored when others can read it', () => {
      write('.pgpass', '*:*:*:*:secret\n');
      chmodSync(join(home, '.pgpass'), 0o644);
      assert.match(lookUp('host=db').problem, /chmod 600/);
    });
  });
});
