import assert from 'node:assert/strict';
import { createDatabase } from '../support/cluster';
import { launch, onlyOn, openSession } from '../support/debuggee';
import { startServer } from '../support/server';
import { assertDebuggable, hold, preloading, requests, schema } from './held-call';

const { describe } = onlyOn('native');

/** How to make each plugin record, and how many lines of `work` it saw run. */
const plugins = {
  plpgsql_check: {
    start: "SELECT set_config('plpgsql_check.profiler', 'on', false)",
    linesRun: "SELECT count(*) FROM plpgsql_profiler_function_statements_tb('work(integer)') WHERE exec_stmts = 1",
  },
  plprofiler: {
    start: 'SELECT pl_profiler_set_enabled_local(true)',
    linesRun: 'SELECT count(*) FROM pl_profiler_linestats_local() WHERE exec_count = 1 AND line_number > 0',
  },
};

const advice = /plprofiler was loaded after pgstep.*'plprofiler, pgstep'/;

describe('beside another PL/pgSQL plugin', () => {
  const workingOrders = [
    ['plprofiler', 'plprofiler, pgstep'],
    ['plpgsql_check', 'plpgsql_check, pgstep'],
    ['plpgsql_check', 'pgstep, plpgsql_check'],
  ];
  for (const [plugin, order] of workingOrders) {
    const { start, linesRun } = plugins[plugin];
    const setup = `CREATE EXTENSION ${plugin}`;

    it(`launch: both work in the order ${order}`, async () => {
      const sql = `${start}; SELECT work(20); ${linesRun}`;
      const { run } = await hold('launch', { database: await preloading(order), setup, sql });
      assert.equal(await run.stepOver(), 'return');
      const { results } = await run.finish();
      assert.deepEqual([results[1].rows, results[2].rows], [[['41']], [['4']]]);
    });

    it(`attach: both work in the order ${order}`, async () => {
      const sql = `SELECT work(20) FROM (${start}) AS started`;
      const held = await hold('attach', { database: await preloading(order), setup, sql });
      await assertDebuggable(held);
      assert.deepEqual((await held.caller!.query(linesRun)).rows, [{ count: '4' }]);
    });
  }

  for (const request of requests) {
    it(`${request}: names the conflict and the load order when plprofiler comes last`, async () => {
      const run = await openSession({ schema, database: await preloading('pgstep, plprofiler') });
      await assert.rejects(request === 'launch' ? run.launch({ sql: 'SELECT work(20)' }) : run.attach(), advice);
    });
  }

  it('goes on working when the launched SQL loads plpgsql_check', async () => {
    await assertDebuggable(await hold('launch', { sql: "LOAD 'plpgsql_check'; SELECT work(20)" }));
  });

  it('says why nothing stopped when the launched SQL loads plprofiler', async () => {
    const run = await launch({ sql: "LOAD 'plprofiler'; SELECT work(20)" }, { schema });
    await run.breakAt('held');
    const { rows, output } = await run.finish();
    assert.deepEqual(rows, [['41']]);
    assert.match(output, advice);
  });

  for (const plugin of Object.keys(plugins)) {
    it(`works after ${plugin} in shared_preload_libraries`, async () => {
      const server = await startServer({ settings: { shared_preload_libraries: `${plugin}, pgstep` } });
      try {
        for (const request of requests) {
          const held = await hold(request, { database: await createDatabase({}, server) });
          await assertDebuggable(held);
          assert.doesNotMatch(held.run.output, /preload|reconnect/);
        }
      } finally {
        await server.stop();
      }
    });
  }
});
