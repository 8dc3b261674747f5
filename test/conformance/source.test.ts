import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import iconv from 'iconv-lite';
import { can, debug, launch } from '../support/debuggee';

const define = (signature: string, body: string) =>
  `CREATE OR REPLACE FUNCTION ${signature} RETURNS text LANGUAGE plpgsql AS $$${body}$$;\n`;

const greet = define(
  'greet()',
  `
  -- Comments and options may come first.
  #variable_conflict use_variable
  DECLARE word text;
  BEGIN
    word := 'café';  -- @assign
    RETURN word;     -- @return
  END`,
);

describe('source', () => {
  const forms = {
    'CRLF and a byte-order mark': `\uFEFF${greet.replaceAll('\n', '\r\n')}`,
    'UTF-16': iconv.encode(greet, 'utf16le', { addBOM: true }),
    'a legacy code page': iconv.encode(greet, 'cp850'),
  };
  for (const [form, content] of Object.entries(forms)) {
    it(`stops in a file with ${form}`, async () => {
      const run = await launch({ routine: 'greet' }, { setup: greet, files: { 'greet.sql': content } });
      assert.deepEqual(await run.localsAt('return'), { word: "'café'" });
    });
  }

  it('stops in a body that the server holds with CRLF', async () => {
    const run = await launch(
      { routine: 'greet' },
      { setup: greet.replaceAll('\n', '\r\n'), files: { 'g.sql': greet } },
    );
    await run.runTo('return');
  });

  it('stops in a single-quoted body', async () => {
    const schema = greet.replaceAll("'", "''").replaceAll('$$', "'");
    const run = await launch({ routine: 'greet' }, { schema });
    await run.runTo('assign');
    assert.equal(await run.stepOver(), 'return');
  });

  it('moves a breakpoint to a line where the server stops', async () => {
    const run = await debug(`
      BEGIN          -- @begin
        NULL;
        <<once>>
        LOOP         -- @loop
          IF false THEN
            NULL;
          ELSE       -- @else
            EXIT;    -- @exit
          END IF;
        END LOOP;
      END`);
    const moved = await run.breakAt('begin', 'else');
    assert.deepEqual(
      moved.map(({ line }) => line),
      [run.locate('loop').line, run.locate('exit').line],
    );
    assert.deepEqual([await run.start(), await run.continue()], ['loop', 'exit']);
  });

  it('stops only in the overload and schema that has the breakpoint', async () => {
    const body = '\nBEGIN\nRETURN $1;\nEND';
    const schema = `CREATE SCHEMA other;${['f(int)', 'f(text)', 'other.f(text)'].map((s) => define(s, body)).join('')}`;
    const run = await launch({ sql: "SELECT f(1), other.f('other'), f('mine')" }, { schema });
    await run.setBreakpoints({ path: run.path() }, [7]);
    await run.start();
    assert.equal((await run.stack())[0].line, 7);
    assert.deepEqual(await run.scope('Arguments'), { $1: "'mine'" });
    await run.finish();
  });

  it('never stops in an old migration, and says why', async () => {
    const old = define('greet()', "\n\n\n\nBEGIN\nRETURN 'old'; -- @old\nEND");
    const run = await launch({ routine: 'greet' }, { setup: greet, files: { '1.sql': greet, '2.sql': old } });
    const [breakpoint] = await run.breakAt('old');
    assert.equal(breakpoint.verified, false);
    assert.match(breakpoint.message!, /differs from the one on the server/);
    await run.finish();
  });

  it("shows the server's text once the file no longer matches", async () => {
    const run = await launch({ routine: 'greet' }, { schema: greet });
    await run.runTo('assign');
    writeFileSync(run.path(), greet.replace('BEGIN', 'BEGIN\n'));
    assert.equal(await run.stepOver(), 'return');
    assert.match((await run.stack())[0].source!.path!, /^pgstep:/);
  });

  it("keeps a breakpoint in the server's source for the next run", async () => {
    const first = await launch({ routine: 'greet', stopOnEntry: true }, { setup: greet });
    assert.equal(await first.start(), 'assign');
    const [{ source, line }] = await first.stack();
    assert.equal(source!.path, `pgstep:/${first.database.name}/public/greet().plpgsql`);
    await first.finish();

    const second = await launch({ routine: 'greet' }, { database: first.database });
    await second.setBreakpoints({ path: source!.path }, [line + 1]);
    assert.equal(await second.start(), 'return');
  });

  it("spells the types in a source's path as the search path does, and still opens a qualified one", async () => {
    const setup = `CREATE TYPE mood AS ENUM ('calm'); CREATE SCHEMA far; CREATE DOMAIN far.size AS int;
      CREATE FUNCTION note(text, mood, far.size) RETURNS int LANGUAGE plpgsql AS $$ BEGIN RETURN 1; END $$`;
    const run = await launch({ sql: "SELECT note('a', 'calm', 1)", stopOnEntry: true }, { setup });
    await run.start();
    const folder = `pgstep:/${run.database.name}/public`;
    assert.equal((await run.stack())[0].source!.path, `${folder}/note(text,mood,far.size).plpgsql`);
    const source = { path: `${folder}/note(pg_catalog.text,public.mood,far.size).plpgsql` };
    assert.match((await run.client.request('source', { source, sourceReference: 0 })).content, /RETURN 1/);
  });

  it('stops in a program: in its DO blocks, and in a routine that it creates', async () => {
    const program = `${greet}DO $$ BEGIN PERFORM 1; END $$;\nDO $$ BEGIN\n  PERFORM greet(); -- @call\nEND $$;`;
    const run = await launch({ program: 'run.sql' }, { files: { 'run.sql': program } });
    await run.runTo('call');
    await run.runTo('return');
    assert.equal(await run.where(1), 'call');
  });

  it('shows a DO block that is built at run time', async () => {
    const run = await debug(`BEGIN
      EXECUTE format('DO %L', E'BEGIN\\nPERFORM 1;\\nEND');  -- @execute
    END`);
    await run.runTo('execute');
    if (can.dynamicBlocks) return assert.equal(await run.stepIn(), 'PERFORM 1;');
    await run.client.request('stepIn', { threadId: run.threadId });
    assert.equal((await run.ended()).exitCode, 0);
  });
});
