import assert from 'node:assert/strict';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findInstallations } from '../../src/sandbox/installation';
import { packageRoot } from '../../src/sandbox/package-root';
import { environmentWithoutLibpq, runProgram } from '../../src/sandbox/programs';
import { startSandbox } from '../../src/sandbox/sandbox';
import { emptyFolder } from '../cli/pgstep';

describe('server-ext', () => {
  it('passes every file of its pg_regress suite', async function () {
    this.timeout(180_000);
    const copy = emptyFolder();
    cpSync(join(packageRoot, 'server-ext'), copy, { recursive: true, filter: (path) => !path.endsWith('/results') });
    const sandbox = await startSandbox({ engine: 'native' });
    const { pgConfig } = (await findInstallations()).find(({ major }) => major === sandbox.major)!;
    const { hostname, port, username, password } = new URL(sandbox.url);
    const env = {
      ...environmentWithoutLibpq(),
      PGHOST: hostname,
      PGPORT: port,
      PGUSER: username,
      PGPASSWORD: password,
    };
    try {
      await runProgram('make', ['installcheck', `PG_CONFIG=${pgConfig}`], { cwd: copy, env });
    } catch (error) {
      const diffs = join(copy, 'regression.diffs');
      assert.fail(`${(error as Error).message}\n${existsSync(diffs) ? readFileSync(diffs, 'utf8') : ''}`);
    } finally {
      await sandbox.stop();
    }
    const outputs = readdirSync(join(copy, 'sql')).map((name) => name.replace(/\.sql$/, '.out'));
    assert.deepEqual(readdirSync(join(copy, 'results')), outputs);
  });
});
