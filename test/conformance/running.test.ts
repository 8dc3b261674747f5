import assert from 'node:assert/strict';
import { debug, launch, needing } from '../support/debuggee';

const nested = `
CREATE FUNCTION inner_fn(n integer) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE doubled integer;
BEGIN
  doubled := n * 2;      -- @double
  RETURN doubled;        -- @give
END $$;

CREATE FUNCTION outer_fn(start integer) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE total integer := 0;
BEGIN
  total := start;        -- @first
  -- @comment

  total := inner_fn(total); -- @call
  total := total + 1;    -- @after
  RETURN total;          -- @last
END $$;`;

const launchNested = (attributes = {}) => launch({ routine: 'outer_fn', args: [5], ...attributes }, { schema: nested });
const names = (frames) => frames.map(({ name }) => name);

const spin = `
  DECLARE n bigint := 0; again boolean := true;
  BEGIN
    RAISE NOTICE 'spinning';
    WHILE again LOOP
      n := n + 1;        -- @spin
    END LOOP;
    RETURN 'done';       -- @done
  END`;

describe('line breakpoints', () => {
  it('stops at each in turn, names the one it hit, and finishes with the result', async () => {
    const run = await launchNested();
    const [first] = await run.breakAt('first', 'give', 'last');
    await run.go();
    const stop = await run.stopped();
    assert.deepEqual([stop.reason, stop.hitBreakpointIds], ['breakpoint', [first.id]]);
    assert.equal(await run.continue(), 'give');
    assert.equal(await run.continue(), 'last');
    const { exitCode, rows } = await run.finish();
    assert.deepEqual([exitCode, rows], [0, [['11']]]);
  });

  it('moves one on a line with no statement to the next', async () => {
    const run = await launchNested();
    const [moved] = await run.breakAt('comment');
    assert.deepEqual([moved.verified, moved.line], [true, run.locate('call').line]);
    assert.equal(await run.start(), 'call');
  });

  needing('longRuns').it('takes hundreds', async () => {
    const markers = Array.from({ length: 300 }, (_, n) => `m${n}`);
    const run = await debug(`BEGIN\n${markers.map((marker) => `PERFORM 1; -- @${marker}\n`).join('')}END`);
    await run.breakAt(...markers);
    for (const marker of markers) assert.equal(await run.continue(), marker);
    await run.finish();
  });

  it('sets and removes them while stopped', async () => {
    const run = await launchNested();
    await run.breakAt('first', 'double');
    await run.start();
    await run.breakAt('after');
    assert.equal(await run.continue(), 'after');
  });

  needing('breakpointsWhileRunning').it('sets and removes them while running', async () => {
    const run = await debug(spin);
    await run.go();
    await run.waitForOutput(/spinning/);
    await run.breakAt('spin');
    await run.stopped();
    assert.equal(await run.where(), 'spin');
    await run.set('again', 'false');
    await run.breakAt();
    assert.deepEqual((await run.finish()).rows, [['done']]);
  });

  it('forgets one that is removed while the call waits for a lock', async () => {
    const run = await debug(`
      BEGIN
        RAISE NOTICE 'waiting';
        PERFORM pg_advisory_xact_lock(1);
        RETURN 1; -- @removed
      END`);
    await run.database.query('SELECT pg_advisory_lock(1)');
    await run.breakAt('removed');
    await run.go();
    await run.waitForOutput(/waiting/);
    await run.breakAt();
    await run.database.query('SELECT pg_advisory_unlock(1)');
    assert.equal((await run.ended()).exitCode, 0);
  });
});

describe('function breakpoints', () => {
  const schema = `
    CREATE FUNCTION show(v integer) RETURNS text LANGUAGE plpgsql AS $$ BEGIN
      RETURN v; -- @integer
    END $$;
    CREATE FUNCTION show(v text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN
      RETURN v; -- @text
    END $$;
    CREATE FUNCTION plain() RETURNS integer LANGUAGE sql AS 'SELECT 1';`;
  const sql = "SELECT show(1); SELECT show('a')";

  it('stops in every overload of a name', async () => {
    const run = await launch({ sql }, { schema });
    const [set] = await run.breakOnFunctions('show');
    for (const marker of ['integer', 'text']) {
      await run.go();
      const stop = await run.stopped();
      assert.deepEqual([stop.reason, stop.hitBreakpointIds], ['function breakpoint', [set.id]]);
      assert.equal(await run.where(), marker);
    }
  });

  it('stops in the one overload that a signature names', async () => {
    const run = await launch({ sql }, { schema });
    await run.breakOnFunctions('public.show(text)');
    assert.equal(await run.start(), 'text');
    await run.finish();
  });

  it('says why it cannot stop in an unknown routine, or one in another language', async () => {
    const run = await launch({ sql }, { schema });
    const [unknown, plain, garbled] = await run.breakOnFunctions('nowhere', 'plain', 'a b((');
    assert.deepEqual([unknown.verified, plain.verified, garbled.verified], [false, false, false]);
    assert.match(unknown.message!, /nowhere/);
    assert.match(plain.message!, /\bsql\b/i);
    assert.equal((await run.finish()).exitCode, 0);
  });

  it('waits for a routine that the run creates', async () => {
    const run = await launch({
      sql: `DO $$ BEGIN EXECUTE 'CREATE FUNCTION late() RETURNS int LANGUAGE plpgsql AS ''BEGIN RETURN 1; END'''; END $$;
            SELECT late()`,
    });
    const [{ id, verified }] = await run.breakOnFunctions('late');
    assert.equal(verified, false);
    await run.start();
    const { breakpoint } = (await run.client.nextEvent('breakpoint')).body;
    assert.deepEqual([breakpoint.id, breakpoint.verified], [id, true]);
  });
});

describe('stepping', () => {
  it('stops on entry, and steps over a call', async () => {
    const run = await launchNested({ stopOnEntry: true });
    await run.go();
    assert.equal((await run.stopped()).reason, 'entry');
    assert.deepEqual([await run.where(), await run.stepOver(), await run.stepOver()], ['first', 'call', 'after']);
    assert.equal(run.client.bodies('stopped').at(-1).reason, 'step');
  });

  it("stops at a callee's breakpoint while stepping over", async () => {
    const run = await launchNested();
    await run.breakAt('call', 'give');
    await run.start();
    assert.equal(await run.stepOver(), 'give');
    assert.equal(run.client.bodies('stopped').at(-1).reason, 'breakpoint');
  });

  it('steps into a call, and out of it', async () => {
    const run = await launchNested();
    await run.runTo('call');
    assert.deepEqual([await run.stepIn(), await run.stepOut()], ['double', 'after']);
  });

  it("steps over a callee's RETURN into its caller", async () => {
    const run = await launchNested();
    await run.runTo('give');
    assert.equal(await run.stepOver(), 'after');
  });

  for (const command of ['next', 'stepIn', 'stepOut']) {
    it(`finishes without an error on ${command} past the end`, async () => {
      const run = await launchNested();
      await run.runTo('last');
      await run.client.request(command, { threadId: run.threadId });
      assert.equal((await run.ended()).exitCode, 0);
      assert.ok(run.client.bodies('output').every(({ category }) => category !== 'stderr'));
    });
  }

  it('steps from an error in a callee to the handler that catches it', async () => {
    const run = await debug(
      `BEGIN
         PERFORM fail();
       EXCEPTION WHEN division_by_zero THEN
         RETURN 'caught'; -- @handler
       END`,
      {
        schema: `CREATE FUNCTION fail() RETURNS int LANGUAGE plpgsql AS $$ BEGIN
                   RETURN 1 / 0; -- @fail
                 END $$;`,
      },
    );
    await run.runTo('fail');
    assert.equal(await run.stepOver(), 'handler');
    assert.deepEqual(names(await run.stack()), ['f()']);
  });

  needing('pause').it('pauses a loop that never ends', async () => {
    const run = await debug(spin);
    await run.go();
    await run.waitForOutput(/spinning/);
    const [thread] = (await run.client.request('threads')).threads;
    await run.client.request('pause', { threadId: thread.id });
    assert.equal((await run.stopped()).reason, 'pause');
    assert.equal(await run.hover('again'), 'true');
  });
});

describe('the stack', () => {
  it("is a thread whose id is the backend's pid", async () => {
    const run = await debug('DECLARE pid int := pg_backend_pid(); BEGIN\n RETURN 1; -- @here\n END');
    assert.deepEqual(await run.localsAt('here'), { pid: String(run.threadId) });
  });

  it('shows each frame of a recursion with its own arguments, line and variables', async () => {
    const run = await debug(
      `DECLARE mine text := 'level ' || n;
       BEGIN
         IF n = 0 THEN
           RETURN 'end';       -- @bottom
         END IF;
         RETURN f(n - 1, tag); -- @recurse
       END`,
      { parameters: 'n integer, tag text', launch: { args: [2, "it's"] } },
    );
    await run.runTo('bottom');
    const calls = [0, 1, 2].map((n) => `f(n => ${n}, tag => 'it''s')`);
    assert.deepEqual(names(await run.stack()), calls);
    assert.deepEqual([await run.where(0), await run.where(2)], ['bottom', 'recurse']);
    assert.deepEqual(await run.locals(2), { mine: "'level 2'" });
    assert.equal(await run.hover('n', 1), '1');

    const page = await run.client.request('stackTrace', { threadId: run.threadId, startFrame: 1, levels: 1 });
    assert.deepEqual([names(page.stackFrames), page.totalFrames], [[calls[1]], 3]);
  });

  it('steps over a recursive call without stopping in it', async () => {
    const run = await debug(
      `BEGIN
         IF n > 0 THEN
           PERFORM f(n - 1); -- @recurse
         END IF;
         RETURN n;           -- @after
       END`,
      { parameters: 'n integer', launch: { args: [3] } },
    );
    await run.runTo('recurse');
    assert.equal(await run.stepOver(), 'after');
    assert.deepEqual(names(await run.stack()), ['f(n => 3)']);
  });

  it('goes through a trigger', async () => {
    const run = await debug('BEGIN\n INSERT INTO t VALUES (1); -- @insert\n END', {
      schema: `
        CREATE TABLE t (id int);
        CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
          RETURN NEW; -- @trigger
        END $$;
        CREATE TRIGGER audit BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION audit();`,
    });
    await run.runTo('insert');
    assert.equal(await run.stepIn(), 'trigger');
    assert.deepEqual([names(await run.stack()), await run.where(1)], [['audit()', 'f()'], 'insert']);
  });

  const between = {
    sql: 'SELECT 0; SELECT inner_fn($1)',
    plperl: 'return spi_exec_query("SELECT inner_fn($_[0]) AS v")->{rows}[0]{v};',
  };
  for (const [language, body] of Object.entries(between)) {
    it(`goes through a function in ${language}`, async () => {
      const run = await debug('DECLARE n int := 4; BEGIN\n n := middle(n); -- @outer\n RETURN n; -- @back\n END', {
        setup: language === 'plperl' ? 'CREATE EXTENSION plperl' : undefined,
        schema: `${nested} CREATE FUNCTION middle(int) RETURNS int LANGUAGE ${language} AS $m$${body}$m$;`,
      });
      await run.runTo('outer');
      assert.equal(await run.stepIn(), 'double');
      const stack = await run.stack();
      assert.deepEqual([stack[0].name, stack.at(-1)!.name], ['inner_fn(n => 4)', 'f()']);
      assert.deepEqual(await run.locals(stack.length - 1), { n: '4' });
      assert.equal(await run.stepOut(), 'back');
    });
  }
});
