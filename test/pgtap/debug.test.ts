import assert from 'node:assert/strict';
import { basename, join } from 'node:path';
import { PgstepSession } from '../../src/adapter/session';
import type { Outcome } from '../../src/database/work';
import { launchPlanFor, type Executor } from '../../src/pgtap/run-test';
import { createDatabase } from '../support/cluster';
import { ENGINES, lines, projectOf, runAll } from './project';

const TWICE = lines(
  'CREATE FUNCTION twice(n integer) RETURNS integer LANGUAGE plpgsql AS $$',
  'BEGIN',
  '  RETURN n * 2;',
  'END $$;',
);

/** Runs in the adapter, as the editor does. Notes each stop and goes on. */
function debugging(attributes: object, breakpoints: Record<string, number>, stops: string[]): Executor {
  return async (execution) => {
    const session = new PgstepSession({ plan: launchPlanFor(execution) });
    let seq = 0;
    const send = (command: string, args: object) =>
      session.handleMessage({ seq: ++seq, type: 'request', command, arguments: args } as never);
    const ended = new Promise<Outcome>((resolve, reject) => {
      let threadId: number;
      session.onDidSendMessage((sent) => {
        const { event, command, success, message, body } = JSON.parse(JSON.stringify(sent));
        if (success === false) reject(new Error(message));
        else if (event === 'pgstep/result') execution.onResult(body);
        else if (event === 'pgstep/outcome') resolve(body);
        else if (event === 'stopped') send('stackTrace', ({ threadId } = body));
        else if (command === 'stackTrace') {
          stops.push(`${basename(body.stackFrames[0].source.path)}:${body.stackFrames[0].line}`);
          send('continue', { threadId });
        }
      });
    });
    send('initialize', { adapterID: 'plpgsql' });
    send('launch', attributes);
    for (const [name, line] of Object.entries(breakpoints)) {
      send('setBreakpoints', { source: { path: join(execution.project.root, name) }, breakpoints: [{ line }] });
    }
    send('configurationDone', {});
    return ended.finally(() => session.close());
  };
}

for (const engine of ENGINES) {
  describe(`debugging a pgTAP test, on the ${engine} engine`, () => {
    it('stops in a test function and in the code under test, also where pgTAP runs that from a string', async () => {
      const database = await createDatabase({ extension: engine === 'native' });
      await database.query(TWICE);
      const project = await projectOf({
        'twice.sql': TWICE,
        'a.sql': lines(
          'CREATE FUNCTION test_twice() RETURNS SETOF text LANGUAGE plpgsql AS $$ BEGIN',
          "  RETURN NEXT is(twice(2), 5, 'two and two');",
          'END $$;',
        ),
        'b.pg': "BEGIN; SELECT plan(1); SELECT lives_ok('SELECT twice(1)'); ROLLBACK;",
      });
      const stops: string[] = [];
      const execute = debugging({ connection: database.url, engine }, { 'a.sql': 2, 'twice.sql': 3 }, stops);
      const results = await runAll(database.url, project, { execute });
      assert.deepEqual(stops, ['a.sql:2', 'twice.sql:3', 'twice.sql:3']);
      assert.deepEqual([results.test_twice.headlines, results['b.pg'].status], [['a.sql:2 two and two'], 'passed']);
    });
  });
}
