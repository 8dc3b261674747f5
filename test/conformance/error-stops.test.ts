import assert from 'node:assert/strict';
import { toServerMessage } from '../../src/database/server-message';
import { openCaller } from '../support/callers';
import { createDatabase, sharedCluster, type TestDatabase } from '../support/cluster';
import { attach, can, launch, needing, type Debuggee } from '../support/debuggee';

const routine = (name: string, body: string) =>
  `CREATE FUNCTION ${name}(n int DEFAULT 0) RETURNS void LANGUAGE plpgsql AS $$\n${body}\nEND $$;\n`;

/** Each routine fails, uncaught, on the line that is marked with its name. */
const failures: Record<string, [sqlstate: string, body: string]> = {
  raising: ['P0001', `BEGIN\n RAISE 'no luck with %', n USING DETAIL = 'why', HINT = 'how'; -- @raising`],
  asserting: ['P0004', `BEGIN\n ASSERT n > 0; -- @asserting\n EXCEPTION WHEN OTHERS THEN NULL;`],
  duplicating: ['23505', `BEGIN\n INSERT INTO item VALUES (2);\n INSERT INTO item VALUES (1); -- @duplicating`],
  checking: ['23514', `BEGIN\n UPDATE item SET id = -1; -- @checking`],
  finding_none: ['P0002', `BEGIN\n SELECT id INTO STRICT n FROM item WHERE false; -- @finding_none`],
  finding_two: ['P0003', `BEGIN\n SELECT generate_series(1, 2) INTO STRICT n; -- @finding_two`],
  casting: ['22P02', `DECLARE t text := 'x';\nBEGIN\n n := t; -- @casting`],
  declaring: ['22012', `DECLARE\n q int := 1 / n; -- @declaring\nBEGIN\n NULL;\n EXCEPTION WHEN OTHERS THEN NULL;`],
  executing: ['42P01', `BEGIN\n EXECUTE 'SELECT FROM ' || 'nowhere'; -- @executing`],
  handling: [
    '22012',
    `BEGIN\n RAISE 'first';\n EXCEPTION WHEN division_by_zero THEN NULL; WHEN OTHERS THEN\n n := 1 / n; -- @handling`,
  ],
  reraising: ['22012', `BEGIN\n n := 1 / n;\n EXCEPTION WHEN OTHERS THEN\n RAISE; -- @reraising`],
};

const schema = [
  'CREATE TABLE item (id int PRIMARY KEY CHECK (id > 0)); INSERT INTO item VALUES (1);\n',
  ...Object.entries(failures).map(([name, [, body]]) => routine(name, body)),
  `CREATE FUNCTION not_a_number() RETURNS int LANGUAGE plpgsql AS $$ BEGIN\n RETURN 'x'::text; -- @not-a-number\n END $$;\n`,
  routine('calling', `DECLARE mine int := n + 7;\nBEGIN\n PERFORM duplicating(n); -- @calling`),
  routine('swallowing', `BEGIN\n PERFORM calling();\n EXCEPTION WHEN OTHERS THEN\n RAISE NOTICE 'gulp'; -- @gulp`),
  routine('by_class', `BEGIN\n PERFORM calling();\n EXCEPTION WHEN integrity_constraint_violation THEN NULL;`),
  routine('by_another', `BEGIN\n PERFORM calling();\n EXCEPTION WHEN check_violation THEN NULL;`),
  routine('too_late', `BEGIN\n BEGIN NULL; EXCEPTION WHEN OTHERS THEN NULL; END;\n PERFORM calling();`),
  routine(
    'trying',
    `BEGIN
     BEGIN PERFORM raising(); EXCEPTION WHEN OTHERS THEN NULL; END;
     BEGIN PERFORM casting(); EXCEPTION WHEN OTHERS THEN NULL; END;
     BEGIN PERFORM checking(); EXCEPTION WHEN OTHERS THEN NULL; END;
     BEGIN PERFORM finding_none(); EXCEPTION WHEN OTHERS THEN NULL; END;`,
  ),
].join('');

needing('errorStops').describe('error stops', () => {
  let database: TestDatabase;
  before(async () => {
    database = await createDatabase();
    await database.query(schema);
  });
  const fixture = () => ({ database, files: { 'schema.sql': schema } });

  async function failing(sql: string, ...filters: Parameters<Debuggee['breakOnErrors']>) {
    const run = await launch({ sql }, fixture());
    await run.breakOnErrors(...filters);
    return run;
  }
  const plainError = (sql: string) => database.query(sql).then(() => assert.fail('It did not fail'), toServerMessage);

  for (const [name, [sqlstate]] of Object.entries(failures)) {
    it(`stop once when ${name.replace('_', ' ')}, and let the error go on unchanged`, async () => {
      const sql = `SELECT ${name}()`;
      const run = await failing(sql, 'uncaught');
      // Before 15, PL/pgSQL keeps no note of the variable that it is declaring, and itself blames the block.
      const onBlock = name === 'declaring' && (await sharedCluster()).major < 15;
      assert.equal(await run.start(), onBlock ? 'BEGIN' : name);
      assert.equal((await run.exceptionInfo()).exceptionId, sqlstate);
      assert.deepEqual(await run.scope('Arguments'), { n: '0' });
      const { exitCode, outcome } = await run.finish();
      assert.equal(exitCode, 1);
      assert.deepEqual(outcome.error, await plainError(sql));
    });
  }

  it('keep every frame alive, describe the error, and evaluate', async () => {
    const run = await launch({ sql: 'SELECT calling(3)' }, fixture());
    const [{ id }] = await run.breakOnErrors('uncaught');
    await run.go();
    const message = 'duplicate key value violates unique constraint "item_pkey"';
    const { reason, description, text, hitBreakpointIds } = await run.stopped();
    assert.deepEqual(
      { reason, description, text, hitBreakpointIds },
      { reason: 'exception', description: 'Paused on uncaught error 23505', text: message, hitBreakpointIds: [id] },
    );
    assert.deepEqual(await run.exceptionInfo(), {
      exceptionId: '23505',
      description: `${message}\nDETAIL:  Key (id)=(1) already exists.\nCONSTRAINT:  item_pkey`,
      breakMode: 'unhandled',
      details: { message, typeName: '23505' },
    });
    assert.equal(await run.where(1), 'calling');
    assert.deepEqual(await run.locals(1), { mine: '10' });
    assert.equal((await run.evaluate('(SELECT max(id) FROM item) + mine', 'watch', 1)).result, '12');
    assert.equal((await run.evaluate('(SELECT count(*) FROM item)', 'watch')).result, can.failingRows ? '3' : '2');
    assert.match(run.output, can.failingRows ? /statement is not undone yet/ : /statement is already undone/);
    assert.equal((await run.finish()).exitCode, 1);
  });

  it('are judged by the handlers in force up the stack', async () => {
    const run = await failing('SELECT swallowing(); SELECT by_class(); SELECT by_another()', 'uncaught');
    assert.equal(await run.start(), 'duplicating');
    assert.match((await run.stack())[2].name, /^by_another/);
    await run.finish();

    const late = await failing('SELECT too_late()', 'uncaught');
    assert.equal(await late.start(), 'duplicating');
  });

  it('find with "all" what WHEN OTHERS swallows, and step into the handler', async () => {
    const run = await failing('SELECT swallowing()', 'uncaught', 'all');
    await run.go();
    assert.equal((await run.stopped()).description, 'Paused on caught error 23505');
    assert.equal((await run.exceptionInfo()).breakMode, 'always');
    assert.equal(await run.stepOver(), 'gulp');
    await assert.rejects(run.exceptionInfo(), /has not stopped on an error/);
    assert.equal((await run.finish()).exitCode, 0);
  });

  it('do not stop again where a handler raises the same error', async () => {
    const run = await failing('SELECT reraising()', 'uncaught', 'all');
    assert.equal(await run.start(), 'n := 1 / n;');
    assert.equal((await run.finish()).exitCode, 1);
  });

  it('take SQLSTATEs, names and classes in any case, and can change during a run', async () => {
    const run = await failing('SELECT trying(); SELECT trying()', ['all', "22p02, No_Data_Found OR SQLSTATE '23000'"]);
    for (const marker of ['casting', 'checking', 'finding_none']) assert.equal(await run.continue(), marker);
    await run.breakOnErrors(['all', 'raise_exception'], ['uncaught', '']);
    assert.equal(await run.continue(), 'raising');
    assert.equal((await run.exceptionInfo()).description, 'no luck with 0\nDETAIL:  why\nHINT:  how');
    assert.equal((await run.finish()).exitCode, 0);
  });

  it('refuse a bad list, and keep the other breakpoints', async () => {
    const run = await launch({ sql: 'SELECT swallowing(); SELECT raising()' }, fixture());
    await run.breakAt('gulp');
    for (const [list, message] of [
      ['22012, uniqe_violation', /"uniqe_violation" is neither a SQLSTATE nor a condition name/],
      ['2201', /"2201" is neither/],
      ['notice', /"notice" is neither/],
      ['x$$\0é', /is neither/],
      ['OTHERS', /Leave the list empty/],
      [Array.from({ length: 101 }, (_, n) => 10_000 + n).join(), /can list 100 errors/],
    ] as const) {
      const [uncaught, unknown, all] = await run.breakOnErrors('uncaught', 'some', ['all', list]);
      assert.deepEqual([uncaught.verified, unknown.verified, all.verified], [true, false, false]);
      assert.match(unknown.message!, /no exception filter "some"/);
      assert.match(all.message!, message);
    }
    assert.equal(await run.start(), 'gulp');
    assert.equal(await run.continue(), 'raising');
  });

  it('are off until the client asks, survive a restart, and are ignored without debugging', async () => {
    const run = await launch({ sql: 'SELECT raising()' }, fixture());
    assert.equal((await run.finish()).exitCode, 1);
    await run.breakOnErrors('uncaught');
    await run.client.request('restart', {});
    assert.equal((await run.stopped()).reason, 'exception');
    const attributes = { connection: database.url, sql: 'SELECT raising()' };
    await run.client.request('restart', { arguments: { ...attributes, noDebug: true } });
    assert.equal((await run.ended()).exitCode, 1);
    await run.breakOnErrors();
    await run.client.request('restart', { arguments: attributes });
    assert.equal((await run.ended()).exitCode, 1);
  });

  it('reach a trigger and a DO block that has committed, and not plain SQL', async () => {
    const run = await failing(
      `CREATE FUNCTION veto() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
         RAISE SQLSTATE 'ZZ001'; -- @veto
       END $$;
       CREATE TRIGGER veto BEFORE INSERT ON item FOR EACH ROW EXECUTE FUNCTION veto();
       INSERT INTO item VALUES (5)`,
      ['uncaught', 'zz001, data_exception'],
    );
    assert.equal(await run.start(), 'veto');
    assert.deepEqual(await run.hover('NEW'), { id: '5' });

    const restart = (sql: string) =>
      run.client.request('restart', { arguments: { connection: database.url, sql, transaction: 'commit' } });
    await restart('DO $$ BEGIN\n COMMIT;\n PERFORM 1 / 0; -- @committed\n END $$');
    await run.stopped();
    assert.equal(await run.where(), 'committed');
    await restart('SELECT 1 / 0');
    assert.equal((await run.ended()).exitCode, 1);
  });

  it('stop on a returned value that does not fit, with its frame alive', async () => {
    const run = await failing('SELECT not_a_number()', 'uncaught');
    if (!can.resultConversionStops) return assert.equal((await run.finish()).outcome.error.sqlstate, '22P02');
    assert.equal(await run.start(), 'not-a-number');
    assert.equal((await run.exceptionInfo()).exceptionId, '22P02');
    assert.equal((await run.stack())[0].name, 'not_a_number()');
  });

  needing('attach').it("catch another session's error, which reaches its client unchanged", async () => {
    const run = await attach({}, fixture());
    await run.breakOnErrors('uncaught');
    await run.go();
    assert.match(run.output, /Armed in \w+: uncaught errors, for any session/);
    const caller = await openCaller(run);
    await caller.value('SELECT swallowing()');
    const failure = caller.value('SELECT calling()').catch(toServerMessage);
    assert.equal((await run.stopped()).threadId, caller.pid);
    assert.deepEqual([await run.where(), await run.where(1)], ['duplicating', 'calling']);
    await run.go();
    const error = await failure;
    await run.threadExited();
    await run.breakOnErrors();
    assert.deepEqual(error, await plainError('SELECT calling()'));
  });

  needing('attach').it('ignore "uncaught", and not "all", in an attach with "errorStops": false', async () => {
    const run = await attach({ errorStops: false }, fixture());
    const [uncaught] = await run.breakOnErrors('uncaught', ['all', 'no_data_found']);
    assert.match(uncaught.message!, /Set "errorStops": true/);
    await run.go();
    const caller = await openCaller(run);
    await assert.rejects(caller.value('SELECT raising()'), /no luck/);
    const { result } = await caller.caughtIn('SELECT trying()');
    assert.equal(await run.where(), 'finding_none');
    await run.go();
    await result;
    // Checking a name raises an error in the adapter's own session, which must not be caught.
    await run.breakOnErrors('all');
    const [, unknown] = await run.breakOnErrors('all', ['all', 'no_such_thing']);
    assert.equal(unknown.verified, false);
  });
});
