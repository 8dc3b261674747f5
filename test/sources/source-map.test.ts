import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import iconv from 'iconv-lite';
import type pg from 'pg';
import { toServerMessage } from '../../src/database/server-message';
import { bodyHash } from '../../src/language/body-hash';
import { parseServerSourcePath, serverSourcePath } from '../../src/language/server-source-path';
import { readServerSource } from '../../src/sources/server-source';
import { SourceMap, type SourceMapOptions } from '../../src/sources/source-map';
import { createDatabase, type TestDatabase } from '../support/cluster';

/** Four lines. Its one statement is on the third, which is line 3 of its body too. */
const define = (signature: string, statement = 'PERFORM 1;') =>
  `CREATE OR REPLACE FUNCTION ${signature} RETURNS void LANGUAGE plpgsql AS $$\nBEGIN\n  ${statement}\nEND $$;\n`;

describe('the source map', () => {
  let database: TestDatabase;
  let catalog: pg.Client;
  let cwd: string;
  let map: SourceMap;

  before(async () => {
    database = await createDatabase({ extension: false });
    catalog = await database.connect();
  });
  beforeEach(async () => {
    cwd = mkdtempSync(join(tmpdir(), 'pgstep-sources-'));
    await database.query('RESET ALL; DROP SCHEMA IF EXISTS public, a, b CASCADE');
    await database.query('CREATE SCHEMA public; CREATE SCHEMA a; CREATE SCHEMA b');
  });
  afterEach(() => rmSync(cwd, { recursive: true }));

  function write(name: string, content: string | Buffer) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), content);
  }

  async function open(
    deployed: string,
    files: Record<string, string | Buffer> = { 'f.sql': deployed },
    options: Partial<SourceMapOptions> = {},
  ) {
    await database.query(deployed);
    for (const [name, content] of Object.entries(files)) write(name, content);
    map = await SourceMap.open({ cwd, globs: ['**/*.sql'], catalog, serverSources: 'reference', ...options });
  }

  /** Each breakpoint as `schema(types) file line:body line`, or its message. */
  async function breakAt(file: string, ...lines: number[]) {
    const results = await map.resolveBreakpoints({ path: file.includes(':') ? file : join(cwd, file) }, lines);
    return results.map((result) => {
      if (!result.verified) return result.message;
      const { schema = '*', argumentTypes = '*', bodyHash: hash } = result.routine;
      assert.ok(hash);
      return `${schema}(${argumentTypes}) ${result.line}:${result.bodyLine}`;
    });
  }

  /** The arguments with which an engine's frame is located. */
  async function frameOf(signature: string, line: number): Promise<Parameters<SourceMap['locate']>> {
    const { rows } = await database.query(
      `SELECT proname, nspname, proargtypes::oid[], prosrc, pg_get_functiondef(p.oid)
       FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace WHERE p.oid = $1::regprocedure`,
      [signature],
    );
    const { proname: name, nspname: schema, proargtypes: argumentTypes, prosrc: body } = rows[0];
    const routine = { name, schema, argumentTypes, signature, bodyHash: bodyHash(body) };
    return [routine, line, async () => ({ body, definition: rows[0].pg_get_functiondef })];
  }

  function shown({ source, line }: { source: { path?: string; name?: string }; line: number }) {
    return `${source.path?.startsWith(cwd) ? relative(cwd, source.path) : source.name}:${line}`;
  }

  const where = async (signature: string, line = 3) => shown(await map.locate(...(await frameOf(signature, line))));

  async function whereItFails(sql: string, scriptOffset?: number) {
    const error = await database.query(sql).then(() => assert.fail('It did not fail'), toServerMessage);
    const location = await map.locateError(error, scriptOffset);
    return location && shown(location);
  }

  it('moves a breakpoint to a statement, or says why not', async () => {
    await open(
      `-- f\n${define('f()', 'NULL;\n<<l>>\nLOOP\nPERFORM\n1;\nEND LOOP;')}CREATE FUNCTION g() RETURNS int RETURN 1;`,
    );
    const [outside, header, label, continued, end, other] = await breakAt('f.sql', 1, 2, 5, 8, 10, 11);
    assert.deepEqual([header, label, continued], ['public() 6:5', 'public() 6:5', 'public() 7:6']);
    assert.match(outside, /not inside/);
    assert.match(end, /no statement on or after/);
    assert.match(other, /g\(\) is written in sql/);
  });

  it('tells overloads with one body apart', async () => {
    const overloads = ['f(n int = 1)', 'f(t.c%TYPE)', 'f(double precision[])'].map((each) => define(each));
    await open(`CREATE TABLE t (c text); ${overloads.join('')}`);
    write('g.sql', define('f(uuid)'));
    assert.deepEqual(await breakAt('f.sql', 3, 7, 11), ['public(23) 3:3', 'public(25) 7:3', 'public(1022) 11:3']);
    assert.deepEqual([await where('public.f(integer)'), await where('public.f(text)')], ['f.sql:3', 'f.sql:7']);
    assert.match((await breakAt('g.sql', 3))[0], /f\(uuid\) is not on the server/);
  });

  it('tells schemas with one body apart', async () => {
    await open(`${define('f()')}${define('a.f()')}SET search_path = missing, b; ${define('f()')}`);
    assert.deepEqual(
      [await where('public.f()'), await where('a.f()'), await where('b.f()')],
      ['f.sql:3', 'f.sql:7', 'f.sql:11'],
    );
    assert.deepEqual(await breakAt('f.sql', 3, 7, 11), ['public() 3:3', 'a() 7:3', 'b() 11:3']);
  });

  it('serves every tenant from one unqualified file', async () => {
    const tenant = (schema: string) => `SET search_path = ${schema}; CREATE TYPE t AS (); ${define('f(t)')}`;
    await open(tenant('a') + tenant('b'), { 'f.sql': define('f(t)') });
    assert.deepEqual(await breakAt('f.sql', 3), ['*(*) 3:3']);
    assert.equal(await where('b.f(b.t)'), 'f.sql:3');
  });

  it('takes the last migration that matches, or the one with a breakpoint', async () => {
    const now = define('f()');
    await open(now, {
      'V9.sql': now,
      'V10.SQL': `\n${now}`,
      'V11.sql': define('f()', 'RETURN;'),
      'node_modules/V12.sql': now,
    });
    assert.equal(await where('public.f()'), 'V10.SQL:4');
    assert.match((await breakAt('V11.sql', 3))[0], /differs from the one on the server/);
    await breakAt('V9.sql', 3);
    assert.equal(await where('public.f()'), 'V9.sql:3');
  });

  it('maps single-quoted and escaped bodies', async () => {
    await open(String.raw`CREATE FUNCTION f() RETURNS void LANGUAGE plpgsql AS 'BEGIN PERFORM '''''''';
      RETURN; END';
      CREATE FUNCTION g() RETURNS void LANGUAGE plpgsql AS E'BEGIN\nPERFORM \'\';\n\n'
      'RETURN; END';`);
    assert.deepEqual(await breakAt('f.sql', 2, 3, 4), ['public() 2:2', 'public() 3:2', 'public() 4:4']);
    assert.equal(await where('public.g()', 4), 'f.sql:4');
  });

  const accented = define('f()', "PERFORM 'счёт';");
  const forms = {
    CRLF: accented.replaceAll('\n', '\r\n'),
    'lone CRs': accented.replaceAll('\n', '\r'),
    'spaces at the ends of its lines': accented.replaceAll('\n', ' \t\n'),
    'a byte-order mark': `\uFEFF${accented}`,
    'UTF-16 with no mark': iconv.encode(accented, 'utf16be'),
    'an undeclared code page': iconv.encode(accented, 'windows1251'),
  };
  for (const [form, content] of Object.entries(forms)) {
    it(`reads a file with ${form}`, async () => {
      await open(accented, { 'f.sql': content });
      assert.equal(await where('public.f()'), 'f.sql:3');
      const [breakpoint] = await map.resolveBreakpoints({ path: join(cwd, 'f.sql') }, [3]);
      const [running] = await frameOf('public.f()', 3);
      assert.equal(breakpoint.verified && breakpoint.routine.bodyHash, running.bodyHash);
    });
  }

  it('refuses a body that the server counts as one line', async () => {
    await open(define('f()', 'PERFORM 1;\nRETURN;').replaceAll('\n', '\r'));
    assert.match((await breakAt('f.sql', 4))[0], /ends a line only at LF/);
    const { source, line } = await map.locate(...(await frameOf('public.f()', 1)));
    assert.match((await map.content(source)).split(/[\r\n]/)[line - 1], /PERFORM 1; RETURN;/);
  });

  it("maps an extension's script", async () => {
    await open(define('a.f()', 'PERFORM a.g();'), { 'f.sql': define('@extschema@.f()', 'PERFORM @extschema@.g();') });
    assert.equal(await where('a.f()'), 'f.sql:3');
    assert.deepEqual(await breakAt('f.sql', 3), ['a() 3:3']);
  });

  it('maps a routine that a DO block creates', async () => {
    await open(`DO $do$ BEGIN IF true THEN\n${define('f()')}END IF; END $do$;`);
    assert.deepEqual(await breakAt('f.sql', 4), ['public() 4:3']);
  });

  it('follows a file that is edited during the session', async () => {
    await open(define('f()'));
    assert.equal(await where('public.f()'), 'f.sql:3');
    write('f.sql', `\n\n${define('f()')}`);
    assert.equal(await where('public.f()'), 'f.sql:5');
    write('f.sql', define('f()', '\nPERFORM 1;'));
    assert.equal(await where('public.f()'), 'f().plpgsql:6');
    write('f.sql', define('f()'));
    await breakAt('f.sql');
    assert.equal(await where('public.f()'), 'f.sql:3');
  });

  it('shows a file under the name that the editor has for it', async () => {
    await open(define('f()'));
    symlinkSync('f.sql', join(cwd, 'alias'));
    await breakAt('alias', 3);
    assert.equal(await where('public.f()'), 'alias:3');
  });

  it('passes over files that it cannot read, and says why at a breakpoint', async () => {
    await open(define('f()'), { 'f.sql': define('f()'), 'binary.sql': Buffer.alloc(9), 'dump.sql': '' });
    truncateSync(join(cwd, 'dump.sql'), 2 ** 30);
    assert.equal(await where('public.f()'), 'f.sql:3');
    assert.match((await breakAt('dump.sql', 1))[0], /larger than 64 MB/);
    assert.match((await breakAt('binary.sql', 1))[0], /not SQL text/);
    assert.match((await breakAt('gone.sql', 1))[0], /not a file on disk/);
  });

  it('fetches a source once, and serves it to a later session by its path', async () => {
    const signature = 'a."x/ %2F?#("(integer)';
    await open(define(signature), {}, { serverSources: 'uri' });
    const [routine, , fetch] = await frameOf(signature, 3);
    const { source, line } = await map.locate(routine, 3, fetch);
    await map.locate(routine, 2, () => assert.fail('It fetched again'));
    assert.equal(source.sourceReference, undefined);
    assert.equal((await readServerSource(catalog, source.path!)).split('\n')[line - 1], '  PERFORM 1;');

    await open('', {});
    assert.deepEqual(await breakAt(source.path!, line), [`a(23) ${line}:3`]);
    await database.query(`DROP FUNCTION ${signature}`);
    await assert.rejects(readServerSource(catalog, source.path!), /dropped or never committed/);
  });

  it('reads a path as an editor encodes it', () => {
    const id = { database: 'd/b', schema: 'é', routine: '"100%"(integer,"char")' };
    const decoded = decodeURIComponent(serverSourcePath(id).slice('pgstep:'.length));
    assert.deepEqual(parseServerSourcePath(`pgstep:${decoded.split('/').map(encodeURIComponent).join('/')}`), id);
  });

  it('trusts launched text over the disk and the catalog', async () => {
    const text = `\n${define('f(int)', 'RETURN;')}${define('g()')}`;
    const launched = [{ path: join(cwd, 'f.sql'), text, runs: [{ start: 1, end: 20 }] }];
    await open(define('f(int)'), undefined, { launched });
    const [edited, notRun] = await breakAt('f.sql', 4, 8);
    assert.equal(edited, '*(23) 4:3');
    assert.match(notRun, /not on the server/);
    write('f.sql', `\n${text}`);
    assert.deepEqual(await breakAt('f.sql', 5), ['*(23) 5:3']);
  });

  it('finds the line of an error', async () => {
    const blocks = 'DO $$BEGIN\nPERFORM 1/0; END$$;\nDO $$BEGIN\nPERFORM 2/0; END$$;';
    const launched = [{ text: blocks, runs: [{ start: 0, end: blocks.length }] }];
    await open(
      define('a."F x"(text)') + define('a."F x"(int)', "RAISE 'no';") + define('g()', 'PERFORM a."F x"(1);'),
      undefined,
      { launched },
    );
    assert.equal(await whereItFails('SELECT g()'), 'f.sql:7');
    assert.equal(await whereItFails(blocks, 0), 'launch.sql:2');
    assert.equal(await whereItFails(blocks), undefined);
    assert.equal(await whereItFails('SELECT 1/0'), undefined);
  });

  it('finds the line of an error in another language', async () => {
    await open(define('f(int)'));
    for (const context of [
      'PL/pgSQL-Funktion f(integer) Zeile 3 bei PERFORM',
      'fonction PL/pgSQL f(integer), ligne 3 à PERFORM',
      'PL/pgSQL関数f(integer)の3行目 - PERFORM',
    ]) {
      const location = await map.locateError({ severity: '', sqlstate: '', message: '', context });
      assert.equal(location && shown(location), 'f.sql:3', context);
    }
  });
});
