import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { pipeline } from 'node:stream';
import { needing, openSession } from '../support/debuggee';

const schema = `
CREATE FUNCTION spin(integer) RETURNS void LANGUAGE plpgsql AS $$
DECLARE step ALIAS FOR $1; total bigint := 0; r record;
BEGIN
  LOOP
    total := total + step;
    EXECUTE $q$SELECT $1 AS total, 'x' AS tag$q$ INTO r USING total;
  END LOOP;
END $$;`;

/** What the adapter asks by the clock, however many steps are taken. */
const POLL = /pg_blocking_pids|pgstep_wait/;

/** Stands between the adapter and the server, and counts the times that the adapter speaks. */
async function countingProxy(serverUrl: string) {
  const url = new URL(serverUrl);
  const server = { host: url.hostname, port: Number(url.port) };
  let writes = 0;
  const proxy = createServer({ noDelay: true }, (socket) => {
    pipeline(socket, connect({ ...server, noDelay: true }), socket, () => {});
    socket.on('data', (data) => (writes += POLL.test(data.toString()) ? 0 : 1));
  });
  await once(proxy.listen(0, '127.0.0.1').unref(), 'listening');
  url.port = String((proxy.address() as AddressInfo).port);
  return { url: url.href, writes: () => writes };
}

needing('longRuns', 'pause').describe('a step', () => {
  for (const [where, fixture] of Object.entries({ 'a file': { schema }, 'the server alone': { setup: schema } })) {
    it(`takes one round trip with its stack, variables and inline values, for a routine in ${where}`, async () => {
      const run = await openSession(fixture);
      const proxy = await countingProxy(run.database.url);
      await run.launch({ connection: proxy.url, routine: 'spin', args: [1], stopOnEntry: true });
      await run.start();
      await run.stepOver();

      const before = proxy.writes();
      for (let step = 0; step < 20; step++) {
        await run.stepOver();
        for (const scope of await run.scopes()) await run.children(scope);
        await run.evaluate('total');
        const [frame] = await run.stack();
        await run.client.request('pgstep/inlineValues', { frameId: frame!.id, paths: [['step'], ['r', 'tag']] });
      }
      assert.equal(proxy.writes() - before, 20);
    });
  }

  it('may be asked for faster than it is taken, and be overtaken by Stop', async () => {
    const run = await openSession({ schema });
    await run.launch({ routine: 'spin', args: [1], stopOnEntry: true });
    await run.start();
    const { threadId } = run;
    const look = () => run.locals().catch((refusal) => assert.equal(refusal.showUser, false, refusal.message));
    const looks = [];
    for (let round = 0; round < 200; round++) {
      looks.push(look());
      await run.client.request(['next', 'continue', 'pause'][round % 3], { threadId });
    }
    await Promise.all([...looks, look(), run.client.request('terminate')]);
    assert.equal(run.output, 'Stopped. Rolled back.\n');
    assert.deepEqual(run.client.bodies('exited'), [{ exitCode: 0 }]);
  });
});
