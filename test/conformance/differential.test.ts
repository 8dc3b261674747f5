import assert from 'node:assert/strict';
import pg from 'pg';
import { noticeText } from '../../src/adapter/console/message-text';
import { toServerMessage } from '../../src/database/server-message';
import type { Profile } from '../../src/profile/profile';
import { createDatabase, type TestDatabase } from '../support/cluster';
import { launch, type Debuggee } from '../support/debuggee';
import { assertAddsUp } from './differential/accounts';
import { Dice } from './differential/dice';
import { can, Driver } from './differential/driver';
import { generateProgram, RESET, SETUP, type Program } from './differential/program';

const DEFAULT_SEEDS = '8';

/** PGSTEP_SEEDS is a count such as 300, or a range such as 17-17. */
function seedsToRun(text = process.env.PGSTEP_SEEDS ?? DEFAULT_SEEDS) {
  const [, first = '1', last] = /^(?:(\d+)-)?(\d+)$/.exec(text) ?? [];
  const length = Number(last) - Number(first) + 1;
  assert.ok(length > 0, `PGSTEP_SEEDS is "${text}". Give a count such as 300, or a range such as 17-17.`);
  return Array.from({ length }, (_, index) => Number(first) + index);
}

async function runPlain(database: TestDatabase, { script }: Program) {
  const client = await database.connect();
  const notices: string[] = [];
  const results: unknown[] = [];
  client.on('notice', (notice) => notices.push(noticeText(toServerMessage(notice))));
  const asText = { getTypeParser: () => String };
  try {
    await client.query('BEGIN');
    for (const text of script) results.push((await client.query({ text, rowMode: 'array', types: asText })).rows);
    return { notices, results, error: undefined };
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw error;
    return { notices, results, error: toServerMessage(error) };
  } finally {
    await client.end();
  }
}

async function runDebugged(database: TestDatabase, program: Program, seed: number, note: (deed: string) => void) {
  const attributes = { sql: program.script.join(';\n'), stopOnEntry: true };
  const run = await launch(attributes, { database, files: { 'schema.sql': program.routines } });
  await new Driver(run, new Dice(`driver ${seed}`), program.routines, note).driveToEnd();
  return outcomeOf(run);
}

async function runProfiled(database: TestDatabase, program: Program) {
  const attributes = { sql: program.script.join(';\n'), profile: true, noDebug: true };
  const run = await launch(attributes, { database, files: { 'schema.sql': program.routines } });
  await run.finish();
  const profile: Profile = run.client.bodies('pgstep/profile')[0];
  assert.deepEqual(profile.warnings, []);
  assertAddsUp(profile);
  return outcomeOf(run);
}

function outcomeOf(run: Debuggee) {
  const outcome = run.client.bodies('pgstep/outcome').at(-1);
  assert.match(outcome.status, /^(finished|failed)$/, run.output);
  return {
    notices: run.client.bodies('output').flatMap(({ output }) => (/^(NOTICE|WARNING): /.test(output) ? output : [])),
    results: run.client.bodies('pgstep/result').map(({ rows }) => rows),
    error: outcome.error,
  };
}

/** The line of context that an expression gets once it has failed in the transaction. */
const QUOTED_EXPRESSION = /(SQL expression|PL\/pgSQL (assignment|expression)) ".*"\n/g;

function comparable(run: object) {
  if (can.exactContext) return run;
  return JSON.parse(JSON.stringify(run), (_, value) =>
    typeof value === 'string' ? value.replace(QUOTED_EXPRESSION, '') : value,
  );
}

describe('a generated program under random debugging, and in a profile', function () {
  if (!can.longRuns) this.timeout(180_000);
  const seeds = seedsToRun();
  const deeds = new Map<string, number>();
  const note = (deed: string) => void deeds.set(deed, (deeds.get(deed) ?? 0) + 1);
  let database: TestDatabase;

  before(async () => {
    database = await createDatabase();
    await database.query(SETUP);
  });

  for (const seed of seeds) {
    it(`gives the results, notices, error and rows of a plain run, with seed ${seed}`, async () => {
      const program = generateProgram(seed);
      try {
        await database.query(program.routines + RESET);
        const plain = await runPlain(database, program);
        assert.ok(plain.results.length >= program.script.length - 1, 'The tables were not read');
        note(plain.error ? 'failed run' : 'finished run');
        await database.query(RESET);
        assert.deepEqual(comparable(await runDebugged(database, program, seed, note)), comparable(plain));
        if (!can.profile) return;
        await database.query(RESET);
        assert.deepEqual(await runProfiled(database, program), plain);
      } catch (error) {
        console.log(`Repeat with PGSTEP_SEEDS=${seed}-${seed}.\n\n${program.routines}\n${program.script.join(';\n')};`);
        throw error;
      }
    });
  }

  if (seeds.length >= Number(DEFAULT_SEEDS)) {
    it('was really stopped, stepped and watched', () => {
      if (process.env.PGSTEP_SEEDS) console.log(Object.fromEntries([...deeds].sort()));
      const wanted = [
        ...['finished run', 'failed run', 'stop: step', 'stop: breakpoint', 'variables'],
        ...['watch', 'hover', 'refused watch', 'refused hover'],
        ...(can.evaluate ? ['repl', 'explain', 'clipboard'] : []),
        ...(can.qualifiedBreakpoints ? ['logpoint'] : []),
        ...(can.dataBreakpoints ? ['stop: data breakpoint'] : []),
        ...(can.errorStops ? ['error stop: always', 'error stop: unhandled'] : []),
      ];
      assert.deepEqual(
        wanted.filter((deed) => !deeds.has(deed)),
        [],
      );
    });
  }
});
