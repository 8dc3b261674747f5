import assert from 'node:assert/strict';
import type { Measurements } from '../../src/engine/measurements';
import { setStage, type Session, type Stage } from './stage';

const routine = (head: string, body: string, options = '') =>
  `CREATE FUNCTION ${head} RETURNS void LANGUAGE plpgsql ${options} AS $$${body}$$;`;

const schema = `
  ${routine('nap()', 'BEGIN PERFORM pg_sleep(0.05); END')}
  ${routine('secret()', 'BEGIN PERFORM nap(); END', 'SECURITY DEFINER')}
  ALTER FUNCTION secret OWNER TO :owner;
  ${routine('front()', 'BEGIN\nPERFORM secret();\nEND')}
  ${routine('quick()', 'BEGIN PERFORM 1; END')}
  ${routine('fails()', 'BEGIN PERFORM 1 / 0; END')}
  ${routine('gated()', 'BEGIN\nFOR i IN 1..3 LOOP\nPERFORM pg_advisory_xact_lock(1);\nEND LOOP;\nEND')}
  ${routine('spins()', 'BEGIN\nWHILE NOT pg_try_advisory_xact_lock(1) LOOP END LOOP;\nPERFORM 1;\nEND')}
  ${routine('slow_head()', "DECLARE n int := 0; BEGIN\nWHILE pg_sleep(0.03)::text = '' AND n < 2 LOOP\nn := n + 1;\nEND LOOP;\nEND")}
  ${routine('late_sleep()', 'BEGIN\nFOR i IN 1..30000 LOOP\nIF i = 25000 THEN\nPERFORM pg_sleep(0.2);\nEND IF;\nEND LOOP;\nEND')}
  ${routine('empty_arms()', 'BEGIN\nFOR i IN 1..6 LOOP\nIF i < 2 THEN NULL; ELSIF i < 4 THEN NULL; ELSIF i < 5 THEN PERFORM 1; END IF;\nCASE i WHEN 1 THEN NULL; ELSE NULL; END CASE;\nFOR j IN 1..2 LOOP END LOOP;\nEND LOOP;\nEND')}`;

describe('server-ext profiling', () => {
  let stage: Stage;
  before(async () => (stage = await setStage(schema)));
  afterEach(() => stage.clear());

  async function profiler(settings = '', role = 'dev'): Promise<Session> {
    const session = await stage.connect(role);
    await session.client.query(`SET pgstep.profile = exact; ${settings}; SELECT pgstep_open(), pgstep_listen()`);
    return session;
  }
  const read = (session: Session): Promise<Measurements & { clock: string }> =>
    session.value("current_setting('pgstep.measurements')::json");
  const names = ({ routines }: Measurements) => routines.map(({ routine }) => routine.name);

  async function measure(call: string, settings = '') {
    const [dev, app] = [await profiler(settings), await stage.connect('app')];
    const start = performance.now();
    await app.value(call);
    const elapsedMs = performance.now() - start;
    const measured = await read(dev);
    return { ...measured, elapsedMs, statements: measured.routines[0].statements };
  }

  it("gives a hidden routine's time to the line that calls it", async () => {
    const measured = await measure('front()');
    assert.deepEqual(names(measured), ['front']);
    assert.ok(measured.statements[1].selfMs >= 49);
  });

  it("measures no other role's session, none that opts out, and none after a REVOKE", async () => {
    const dev = await profiler();
    const [app, shy] = [await stage.connect('app'), await stage.connect('app')];
    await shy.rows('SET pgstep.catchable = off');
    for (const session of [shy, await stage.connect('other'), await stage.connect('postgres')])
      await session.value('nap()');
    await app.rows('BEGIN');
    await app.value('quick()');
    await stage.run('REVOKE :app FROM :dev');
    await app.value('quick()').finally(() => stage.run('GRANT :app TO :dev'));
    const measured = await read(dev);
    assert.deepEqual([names(measured), measured.paths[0].calls], [['quick'], 1]);
  });

  it('shows a profile only to the role that started it', async () => {
    const dev = await profiler();
    await dev.rows(`SET ROLE ${stage.role('app')}`);
    assert.equal(await read(dev), null);
  });

  for (const counter of ['on', 'off']) {
    it(`gives a loop the time of its own condition, with the cycle counter ${counter}`, async () => {
      const { statements, clock, elapsedMs } = await measure(
        'slow_head()',
        `SET pgstep.profile_cycle_counter = ${counter}`,
      );
      assert.ok(statements[1].selfMs >= 89 && statements[1].totalMs <= elapsedMs, JSON.stringify(statements));
      if (counter === 'off') assert.equal(clock, 'system');
    });
  }

  it('samples a sleep late in a long run to within 10%, and still counts every hit', async () => {
    const { statements, elapsedMs } = await measure('late_sleep()', 'SET pgstep.profile = sampled');
    assert.deepEqual(
      statements.map(({ hits }) => hits),
      [1, 1, 30_000, 1],
    );
    for (const ms of [statements[3].selfMs, statements[3].maxMs]) assert.ok(ms >= 180 && ms <= elapsedMs, `${ms} ms`);
  });

  it('tells several empty arms apart, and counts the rounds of an empty loop', async () => {
    const { statements } = await measure('empty_arms()');
    assert.deepEqual(
      statements.flatMap(({ arms }) => (arms ? [arms] : [])),
      [[6], [1, 2, 1, 2], [1, 5], [12]],
    );
  });

  it('says which arms it cannot count beside another plugin', async () => {
    await stage.run('ALTER ROLE :peer SET session_preload_libraries = plpgsql, plpgsql_check, pgstep');
    const [dev, peer] = [await profiler('', 'peer'), await stage.connect('peer')];
    await peer.value('empty_arms()');
    const { statements } = (await read(dev)).routines[0];
    assert.deepEqual(
      statements.flatMap(({ arms }) => (arms ? [arms] : [])),
      [[6], [null, null, 1, null], [null, null], [null]],
    );
  });

  it('joins a call that is under way', async () => {
    const [gate, app] = [await stage.connect('app'), await stage.connect('app')];
    await gate.value('pg_advisory_lock(1)');
    const call = app.value('gated()');
    await gate.until('cardinality(pg_blocking_pids($1)) > 0', app.pid);
    const dev = await profiler();
    await gate.value('pg_advisory_unlock(1)');
    await call;
    assert.deepEqual(
      (await read(dev)).routines[0].statements.map(({ hits }) => hits),
      [0, 0, 2],
    );
  });

  it('starts a new profile in the middle of an empty loop, and leaves nothing in the routine', async () => {
    const [dev, gate, app] = [await profiler(), await stage.connect('app'), await stage.connect('app')];
    const loop = "current_setting('pgstep.measurements')::json #> '{routines,0,statements,1}'";
    await gate.value('pg_advisory_lock(1)');
    const call = app.value('spins()');
    await dev.until(`(${loop} #>> '{arms,0}')::bigint > 0`);
    await dev.rows('SET pgstep.profile = sampled; SELECT pgstep_open()');
    await dev.until(`${loop} IS NOT NULL`);
    await gate.value('pg_advisory_unlock(1)');
    await call;
    await app.value('spins()');
    assert.ok((await read(dev)).routines[0].statements[1].maxMs > 0);

    await dev.rows('SET pgstep.profile = exact; SELECT pgstep_open()');
    await app.value('spins()');
    assert.deepEqual((await read(dev)).routines[0].statements[1].arms, [0]);
  });

  it('leaves the context of a cancel in an empty loop as it is', async () => {
    const [dev, app] = [await profiler(), await stage.connect('app')];
    const cancelled = assert.rejects(app.rows('DO $$ BEGIN LOOP END LOOP; END $$'), {
      where: 'PL/pgSQL function inline_code_block line 1 at LOOP',
    });
    await dev.until(
      "(current_setting('pgstep.measurements')::json #>> '{routines,0,statements,1,arms,0}')::bigint > 0",
    );
    await dev.value('pg_cancel_backend($1)', app.pid);
    await cancelled;
  });

  it('keeps apart two readings of one text that have as many statements', async () => {
    const [dev, app] = [await profiler(), await stage.connect('app')];
    const block = String.raw`DO $$ BEGIN PERFORM '\'; IF true THEN PERFORM 1; END IF; --'; PERFORM 1; PERFORM 1;
      END $$`;
    await app.rows(block);
    await app.rows('SET standard_conforming_strings = off');
    await app.rows(block);
    assert.deepEqual(
      (await read(dev)).routines.map(({ statements }) => statements.map(({ hits, arms }) => arms ?? hits)),
      [
        [1, 1, [1, 0], 1],
        [1, 1, 1, 1],
      ],
    );
  });

  it('stops the clock when a transaction fails, not when it is rolled back', async () => {
    const [dev, app] = [await profiler(), await stage.connect('app')];
    await app.rows('BEGIN');
    await assert.rejects(app.value('fails()'), /division by zero/);
    // The server sends the error first, and aborts afterwards.
    await assert.rejects(app.value('1'), /transaction is aborted/);
    const failed = await read(dev);
    await dev.value('pg_sleep(0.1)');
    await app.rows('ROLLBACK');
    assert.ok(failed.durationMs > 0 && (await read(dev)).durationMs < failed.durationMs + 50);
  });

  it('keeps the figures of a backend that is terminated at a stop, without the time that it was held', async () => {
    const [dev, app] = [await profiler(), await stage.connect('app')];
    await dev.breakWhen({ routine: { name: 'quick' } });
    await dev.catches(app, 'quick()');
    await dev.value('pg_sleep(0.4)');
    await stage.run(`SELECT pg_terminate_backend(${app.pid})`);
    await dev.until('NOT pgstep_is_loaded($1)', app.pid);
    const { routines, durationMs } = await read(dev);
    assert.deepEqual([routines[0].statements[0].hits, routines[0].statements[1].hits], [1, 0]);
    assert.ok(durationMs < 300, `${durationMs} ms`);
  });

  it('warns when its memory is used up, and harms no call', async () => {
    const [dev, app] = [await profiler("SET pgstep.profile_memory = '64kB'"), await stage.connect('app')];
    await app.rows(
      "DO $$ BEGIN FOR i IN 1..300 LOOP EXECUTE format('DO ''BEGIN PERFORM %s; END''', i); END LOOP; END $$",
    );
    const { warnings, routines } = await read(dev);
    assert.match(warnings.join(), /pgstep\.profile_memory/);
    assert.equal(routines[0].statements[2].hits, 300);
  });

  it('warns past the limit of call paths, and still counts every statement', async () => {
    const level = (n: number) => (n < 13 ? `BEGIN PERFORM a${n + 1}(), b${n + 1}(); END` : 'BEGIN RETURN; END');
    await stage.run(
      Array.from({ length: 14 }, (_, n) => routine(`a${n}()`, level(n)) + routine(`b${n}()`, level(n))).join(''),
    );
    const { warnings, paths, routines } = await measure('a0()');
    assert.match(warnings.join(), /more than 10000 call paths/);
    assert.equal(paths.length, 10_000);
    assert.equal(routines.find(({ routine }) => routine.name === 'b13')?.statements[0].hits, 2 ** 12);
  });

  it('tells a second profiler of the same session what it misses', async () => {
    const both = [await profiler(), await profiler()];
    await (await stage.connect('app')).value('quick()');
    const [first, second] = await Promise.all(both.map(read));
    assert.deepEqual([...names(first), ...names(second)], ['quick']);
    assert.match([...first.warnings, ...second.warnings].join(), /another profile/);
  });
});
