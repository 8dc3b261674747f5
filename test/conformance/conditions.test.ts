import assert from 'node:assert/strict';
import { openCaller } from '../support/callers';
import { createDatabase, type TestDatabase } from '../support/cluster';
import { attach, launch, needing, type Debuggee } from '../support/debuggee';

const schema = `
CREATE TABLE flagged AS SELECT 4 AS id;
CREATE FUNCTION part(n int) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
  RETURN n; -- @part
END $$;
CREATE FUNCTION part(n bigint) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
  RETURN 0; -- @big-part
END $$;
CREATE FUNCTION sum_to(last int) RETURNS int LANGUAGE plpgsql AS $$
DECLARE total int := 0; r record; nothing text;
BEGIN
  FOR i IN 1..last LOOP
    SELECT i AS id, 'row ' || i AS tag INTO r;
    total := total + part(i) + part(i::bigint); -- @add
  END LOOP;
  RETURN total; -- @return
END $$;`;

/** What an expression is at each stop, from here to the end of the run. */
async function valuesAtStops(run: Debuggee, expression: string, begin = () => run.go()) {
  const values = [];
  for (await begin(); ; await run.go()) {
    const { event, body } = await run.client.nextEvent('stopped', 'terminated');
    if (event === 'terminated') return values;
    run.threadId = body.threadId;
    values.push(Number(await run.hover(expression)));
  }
}

describe('qualified breakpoints', () => {
  let database: TestDatabase;
  before(async () => {
    database = await createDatabase();
    await database.query(schema);
  });
  const fixture = () => ({ database, files: { 'schema.sql': schema } });
  const summing = (last: number) => launch({ routine: 'sum_to', args: [last] }, fixture());
  const breakOnPart = (run: Debuggee, rest: object) =>
    run.client.request('setFunctionBreakpoints', { breakpoints: [{ name: 'part', ...rest }] });

  needing('records').it('stop where a condition in real SQL is true, and not where it is NULL', async () => {
    const run = await summing(6);
    await run.breakWith({
      add: { condition: "r.tag LIKE '% 2' OR i IN (SELECT id FROM flagged);" },
      return: { condition: "nothing = 'x'", hitCondition: ' ', logMessage: '' },
    });
    assert.deepEqual(await valuesAtStops(run, 'i'), [2, 4]);
    assert.deepEqual(run.client.bodies('pgstep/result')[0].rows, [['21']]);
  });

  it('stop and say why when a condition fails, and harm nothing', async () => {
    const run = await summing(6);
    for (const [condition, why, round] of [
      ['10 / (2 - i) < 0', /division by zero/, '2'],
      ['totl > 1', /"totl" does not exist/, '3'],
      ['total', /must be of type boolean/, '4'],
      ['i >', /syntax error/, '5'],
    ] as const) {
      await run.breakWith({ add: { condition } });
      await run.go();
      const { description, text } = await run.stopped();
      assert.equal(description, 'Paused on a condition that failed');
      assert.match(text!, why);
      assert.match(run.output, why);
      assert.equal(await run.hover('i'), round);
    }
    await run.breakWith({});
    assert.deepEqual((await run.finish()).rows, [['21']]);
  });

  it('count the hits for which the condition holds, afresh in each run', async () => {
    const run = await summing(7);
    await run.breakWith({ add: { hitCondition: '5' } });
    assert.deepEqual(await valuesAtStops(run, 'i'), [5]);
    for (const [add, rounds] of [
      [{ hitCondition: '5' }, [5]],
      [{ hitCondition: '>= 5' }, [5, 6, 7]],
      [{ hitCondition: '<3' }, [1, 2]],
      [{ hitCondition: '% 3', condition: 'i > 1' }, [4, 7]],
    ] as const) {
      await run.breakWith({ add });
      assert.deepEqual(await valuesAtStops(run, 'i', () => run.client.request('restart', {})), rounds);
    }
  });

  it('keep a count while other breakpoints change, and start it again when it is edited', async () => {
    const run = await summing(9);
    await run.breakWith({ add: { hitCondition: '% 3' } });
    await run.start();
    await run.breakWith({ add: { hitCondition: '% 3' }, part: { condition: 'n = 4' } });
    assert.equal(await run.continue(), 'part');
    await run.breakWith({ add: { hitCondition: '% 3' } });
    await run.continue();
    assert.equal(await run.hover('i'), '6');
    await run.breakWith({ add: { hitCondition: '2' } });
    assert.deepEqual(await valuesAtStops(run, 'i'), [8]);
  });

  needing('records').it('log in place of stopping, from the line that they are on', async () => {
    const run = await summing(3);
    await run.breakWith({
      add: { logMessage: "{r.tag}: {{{total}}} {'{1,2}'::int[]} {nothing} {i > 1} {6 / (3 - i)}", condition: 'i > 1' },
    });
    const { output } = await run.finish();
    assert.match(output, /^row 2: \{1\} \{1,2\} NULL true 6\nrow 3: \{3\} \{1,2\} NULL true <division by zero>\n/);
    const [{ source, line }] = run.client.bodies('output');
    assert.deepEqual({ path: source.path, line }, run.locate('add'));
  });

  it("log all their messages before the statement's result", async () => {
    const run = await summing(150);
    await run.breakWith({ add: { logMessage: '{i}' } });
    const lines = (await run.finish()).output.split('\n');
    assert.deepEqual(lines.slice(148, 151), ['149', '150', ' sum_to']);
  });

  it('apply to function breakpoints, with one count for all overloads', async () => {
    const run = await summing(4);
    await breakOnPart(run, { condition: 'n > 1', hitCondition: '2' });
    await run.go();
    assert.equal((await run.stopped()).reason, 'function breakpoint');
    assert.deepEqual([await run.where(), await run.hover('n')], ['big-part', '2']);
    await breakOnPart(run, { logMessage: '{n} as {pg_typeof(n)}', hitCondition: '> 2' });
    assert.match((await run.finish()).output, /^4 as integer\n4 as bigint\n/);
  });

  it('refuse bad text with the reason, and keep the other breakpoints', async () => {
    const run = await summing(2);
    for (const [add, why] of [
      [{ hitCondition: 'five' }, /"five" is not a hit count/],
      [{ hitCondition: '% 0' }, /No hit fits/],
      [{ logMessage: 'is {total' }, /The \{ at character 4 .* is not closed/],
      [{ logMessage: 'a\0b' }, /cannot hold a character/],
      [{ condition: "r.tag = '\ud800'" }, /cannot hold a character/],
      [{ condition: 'true OR '.repeat(2000) }, /can have 10000 characters/],
    ] as const) {
      const [bad, good] = await run.breakWith({ add, return: { condition: "'é' <> ''" } });
      assert.deepEqual([bad.verified, good.verified], [false, true]);
      assert.match(bad.message!, why);
    }
    const breakpoints = Array.from({ length: 33 }, () => ({ name: 'sum_to', hitCondition: '2' }));
    const counted = (await run.client.request('setFunctionBreakpoints', { breakpoints })).breakpoints;
    assert.equal(counted[31].verified, true);
    assert.match(counted[32].message, /At most 32 breakpoints can have a hit count/);
    assert.equal(await run.start(), 'return');
  });

  it('allow Run to Cursor, with a column, on the line of a conditional breakpoint', async () => {
    const run = await summing(5);
    const { path, line } = run.locate('add');
    const set = async (...breakpoints: object[]) =>
      (await run.client.request('setBreakpoints', { source: { path }, breakpoints })).breakpoints;
    const lasting = { line, condition: 'i = 4' };
    const [{ id }, temporary] = await set(lasting, { line, column: 14 });
    assert.deepEqual([temporary.verified, temporary.line], [true, line]);
    await run.go();
    assert.deepEqual((await run.stopped()).hitBreakpointIds, [temporary.id]);
    await set(lasting);
    await run.go();
    assert.deepEqual((await run.stopped()).hitBreakpointIds, [id]);
    assert.equal(await run.hover('i'), '4');
  });

  needing('manySessions', 'instantArming').it('log, test and count across the sessions of an attach', async () => {
    const run = await attach({}, fixture());
    await run.breakWith({ part: { logMessage: 'saw {n}' }, return: { condition: 'last > 1', hitCondition: '2' } });
    await run.go();
    const [first, second] = [await openCaller(run), await openCaller(run)];
    assert.deepEqual([await first.value('SELECT sum_to(1)'), await first.value('SELECT sum_to(2)')], [1, 3]);
    await run.waitForOutput(/saw 1\nsaw 1\nsaw 2\n/);
    assert.deepEqual(run.client.bodies('thread'), []);
    const { result } = await second.caughtIn('SELECT sum_to(3)');
    assert.equal(await first.value('SELECT part(9)'), 9);
    await run.waitForOutput(/saw 9\n/);
    await run.go();
    assert.equal(await result, 6);
  });
});
