import assert from 'node:assert/strict';
import { relative } from 'node:path';
import type pg from 'pg';
import { connect } from '../../src/database/connect';
import { resolveConnection } from '../../src/database/connection-options';
import { CoverageCollector } from '../../src/pgtap/coverage';
import { createDatabase } from '../support/cluster';
import { ENGINES, lines, projectOf, runAll, type Files } from './project';

const GRADE = lines(
  'CREATE FUNCTION grade(score integer) RETURNS text LANGUAGE plpgsql AS $$',
  'BEGIN',
  "  IF score < 0 THEN RAISE 'negative'; END IF;",
  '  FOR round IN 1 .. score - 100 LOOP',
  '    score := score - 1;',
  '  END LOOP;',
  '  CASE 100 / score',
  "    WHEN 1 THEN RETURN 'good';",
  "    ELSE RETURN 'poor';",
  '  END CASE;',
  'EXCEPTION',
  "  WHEN division_by_zero THEN RETURN 'none';",
  "  WHEN no_data_found THEN RETURN 'lost';",
  'END $$;',
);
const simple = (name: string, value = 1) =>
  `CREATE FUNCTION ${name}() RETURNS integer LANGUAGE plpgsql AS $$ BEGIN RETURN ${value}; END $$;`;

for (const name of ENGINES) {
  describe(`the coverage of pgTAP tests, on the ${name} engine`, () => {
    let url: string;
    let owner: pg.Client;
    before(async () => {
      const database = await createDatabase({ extension: name === 'native' });
      // The portable engine is for a role that owns its code and nothing else, not even pgTAP.
      const role = name === 'native' ? undefined : 'developer';
      url = role ? await database.urlFor(role) : database.url;
      owner = await database.connect(role);
      await database.query(`CREATE EXTENSION pgtap; GRANT ALL ON SCHEMA public TO public`);
      await database.query(`GRANT ALL ON DATABASE ${database.name} TO public`);
      await owner.query(lines(GRADE, simple('stale'), simple('indirect')));
    });

    async function cover(files: Files) {
      const project = await projectOf(files);
      const connection = resolveConnection(url);
      const catalog = await connect(connection);
      const collector = new CoverageCollector(project, connection, catalog, name);
      const results = await runAll(url, project, { execute: collector.execute });
      const summary = await collector.summarize().finally(() => catalog.end());
      const described = summary.files.map(({ path, statements }) => [
        relative(project.root, path),
        statements.map(({ line, hits, branches }) =>
          [`${line}: ${hits}`, ...branches.map((arm) => `${arm.kind} ${arm.hits}`)].join(', '),
        ),
      ]);
      const headlines = Object.values(results).flatMap((result) => result.headlines);
      return { headlines, warnings: summary.warnings, files: Object.fromEntries(described) };
    }

    it('adds up scripts and functions, over the code under test and not the tests', async () => {
      const { headlines, files, warnings } = await cover({
        'db/grade.sql': GRADE,
        'db/unused.sql': simple('unused'),
        't/script.sql': lines(
          'BEGIN; SELECT plan(3);',
          "SELECT is(grade(102), 'good');",
          "SELECT throws_ok('SELECT grade(-1)', 'negative');",
          "SELECT is(grade(0), 'zero', 'fails');",
          'SELECT * FROM finish(); ROLLBACK;',
        ),
        't/functions.sql': lines(
          'CREATE FUNCTION test_grade() RETURNS SETOF text LANGUAGE plpgsql AS $$',
          "BEGIN RETURN NEXT is(grade(100), 'good'); END $$;",
        ),
      });
      assert.deepEqual([headlines, warnings], [['t/script.sql:4 fails'], []]);
      assert.deepEqual(files, {
        'db/grade.sql': [
          '2: 4, handler 1, handler 0',
          '3: 4, if 1, else 3',
          '3: 1',
          '4: 3, loop 2',
          '5: 2',
          '7: 3, when 2, else 0',
          '8: 2',
          '9: 0',
          '12: 1',
          '13: 0',
        ],
        'db/unused.sql': ['1: 0', '1: 0'],
      });
    });

    it('counts included and indirectly called routines up to an error, and names one that differs', async () => {
      await owner.query(`
        CREATE SCHEMA served;
        CREATE FUNCTION served.test_it() RETURNS SETOF text LANGUAGE plpgsql AS $$
        BEGIN RETURN NEXT is(indirect(), 1); END $$`);
      const { headlines, files, warnings } = await cover({
        'included.sql': simple('included'),
        'indirect.sql': simple('indirect'),
        'stale.sql': simple('stale', 2),
        't/all.sql': "SELECT * FROM runtests('served'::name);",
        't/dies.sql': lines('\\i included.sql', 'SELECT plan(2); SELECT is(included(), stale());', 'SELECT 1 / 0;'),
      });
      assert.deepEqual(headlines, ['t/dies.sql:3 ERROR:  division by zero']);
      const once = ['1: 1', '1: 1'];
      assert.deepEqual(files, { 'included.sql': once, 'indirect.sql': once, 'stale.sql': ['1: 0', '1: 0'] });
      assert.deepEqual(warnings, [
        'public.stale() differs on the server from its file, so it has no coverage. Deploy the file.',
      ]);
    });
  });
}
