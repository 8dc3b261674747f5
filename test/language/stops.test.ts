import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findDefinitions } from '../../src/language/definitions';
import { quoteLiteral } from '../../src/language/identifiers';
import { parseBody } from '../../src/language/parser';
import { stopPoints } from '../../src/language/stops';
import { createDatabase, type TestDatabase } from '../support/cluster';

/** plpgsql_check lists the statements that the server compiled. Line 0 is a RETURN that the server added. */
const SERVER_LINES = `
  SELECT p.oid::regprocedure::text AS signature, p.prosrc AS body, ARRAY(
    SELECT lineno FROM plpgsql_profiler_function_statements_tb(p.oid)
    WHERE stmtname <> 'statement block' AND lineno > 0 ORDER BY lineno) AS lines
  FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang
  WHERE l.lanname = 'plpgsql' AND p.proname LIKE $1 
    -- It cannot compile a routine whose types are known only from a call.
    AND NOT EXISTS (SELECT FROM pg_type WHERE oid = ANY (p.proargtypes::oid[] || p.prorettype) AND typname ~ '^any|trigger')`;

describe('stop points, against the server', () => {
  let database: TestDatabase;
  before(async () => {
    database = await createDatabase({ extension: false });
    await database.query('CREATE EXTENSION plpgsql_check');
  });

  async function compare(namePattern: string) {
    const { rows } = await database.query(SERVER_LINES, [namePattern]);
    for (const { signature, body, lines } of rows) {
      assert.deepEqual(parseBody(body).problems, [], signature);
      assert.deepEqual(
        stopPoints(body).map(({ line }) => line),
        lines,
        signature,
      );
    }
    return rows.length;
  }

  it('agree on every kind of statement, with any line ending', async () => {
    const body = readFileSync(join(__dirname, 'every-statement.plpgsql'), 'utf8');
    for (const [index, ending] of ['\n', '\r\n', '\r'].entries()) {
      const text = quoteLiteral(body.replaceAll('\n', ending));
      await database.query(`CREATE FUNCTION every${index}(int) RETURNS SETOF int LANGUAGE plpgsql AS ${text}`);
    }
    assert.equal(await compare('every_'), 3);
  });

  it('agree where a keyword labels a column', async () => {
    const body = 'BEGIN PERFORM 1\nend;\nRETURN; END';
    await database.query(`CREATE PROCEDURE labelled() LANGUAGE plpgsql AS ${quoteLiteral(body)}`);
    const [{ lines }] = (await database.query(SERVER_LINES, ['labelled'])).rows;
    await database.query('DROP PROCEDURE labelled');
    assert.deepEqual(
      stopPoints(body).map(({ line }) => line),
      lines,
    );
  });

  it('agree on all of pgTAP', async () => {
    await database.query('CREATE EXTENSION pgtap');
    assert.ok((await compare('%')) > 150);
  });

  it('come with no false problem in any script that the server ships', async () => {
    const { rows } = await database.query(`SELECT setting FROM pg_config WHERE name = 'SHAREDIR'`);
    const folder = join(rows[0].setting, 'extension');
    const definitions = readdirSync(folder)
      .filter((name) => name.endsWith('.sql'))
      .flatMap((name) => findDefinitions(readFileSync(join(folder, name), 'utf8')))
      .filter(({ language }) => language === 'plpgsql');
    const bodies = new Set(definitions.map(({ body }) => body!.text));
    assert.ok(bodies.size > 150);
    for (const body of [...bodies].filter((each) => parseBody(each).problems.length > 0)) {
      const create = `CREATE PROCEDURE suspect() LANGUAGE plpgsql AS ${quoteLiteral(body)}`;
      await assert.rejects(database.query(create), /syntax error/, body);
    }
  });
});
