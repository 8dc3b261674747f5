import assert from 'node:assert/strict';
import { mkdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findInstallations, hasHeaders, hasServer, readInstallation } from '../../src/sandbox/installation';
import { emptyFolder, pgstep } from './pgstep';

describe('pgstep install', () => {
  async function installInto(destdir: string) {
    const server = (await findInstallations()).find(hasServer)!;
    return { server, ...(await pgstep(['install', '--pg-config', server.pgConfig, '--destdir', destdir])) };
  }

  it('writes the library and the extension where that server looks, and names the next step', async () => {
    const destdir = join(emptyFolder(), "it's a $folder");
    const { server, code, stdout } = await installInto(destdir);
    assert.equal(code, 0);
    assert.equal(statSync(join(destdir, server.moduleDirectory, 'pgstep.so')).mode & 0o777, 0o755);
    assert.equal(statSync(join(destdir, server.shareDirectory, 'extension/pgstep.control')).mode & 0o777, 0o644);
    assert.match(stdout, /CREATE EXTENSION pgstep;/);
  });

  it('replaces a library rather than writing over one that backends may have mapped', async () => {
    const destdir = emptyFolder();
    const { server } = await installInto(destdir);
    const library = join(destdir, server.moduleDirectory, 'pgstep.so');
    const before = statSync(library).ino;
    await installInto(destdir);
    assert.notEqual(statSync(library).ino, before);
  });

  it('names the way out when it cannot write', async () => {
    const file = join(emptyFolder(), 'file');
    writeFileSync(file, '');
    const { code, stderr } = await installInto(file);
    assert.equal(code, 1);
    assert.match(stderr, /Cannot install the extension.*sudo/);
  });

  it('does not build with headers that are newer than the server', async () => {
    const server = (await findInstallations()).find(hasServer)!;
    const headers = join(emptyFolder(), 'server');
    mkdirSync(headers);
    writeFileSync(join(headers, 'plpgsql.h'), '');
    const pgConfig = join(headers, 'pg_config');
    const script = `#!/bin/sh\n'${server.pgConfig}' "$@" | sed 's|^${server.headerDirectory}$|${headers}|'\n`;
    writeFileSync(pgConfig, script, { mode: 0o755 });
    for (const [ahead, usable] of [
      [0, true],
      [1, false],
    ] as const) {
      writeFileSync(
        join(headers, 'pg_config.h'),
        `#define PG_VERSION "${server.major}.${server.serverMinor! + ahead}"`,
      );
      assert.equal(hasHeaders(await readInstallation(pgConfig)), usable);
    }
  });

  for (const [what, pgConfig, message] of [
    ['is missing', '/no/such/pg_config', /Cannot run \/no\/such\/pg_config: it was not found/],
    ['is another program', 'echo', /echo is not pg_config/],
  ] as const) {
    it(`refuses a pg_config that ${what}`, async () => {
      const { code, stderr } = await pgstep(['install', '--pg-config', pgConfig, '--destdir', emptyFolder()]);
      assert.equal(code, 1);
      assert.match(stderr, message);
    });
  }
});
