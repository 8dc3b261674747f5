import type { EngineName } from '../src/engine/capabilities';
import type { Suite } from './suites';

/** An engine on a major version of PostgreSQL. With no version, it is on the installed server. */
export interface Combination {
  engine: EngineName;
  pg?: number;
}

/** Debian's pldebugger loads only in its own server. */
export const combinations: Combination[] = [
  ...[13, 14, 15, 16, 17, 18].map((pg) => ({ engine: 'native' as const, pg })),
  ...[13, 14, 15, 16, 17, 18].map((pg) => ({ engine: 'portable' as const, pg })),
  { engine: 'pldbgapi' },
];

/** The tests that a fetched server cannot run, by what their full titles hold. */
export const needInstalledServer = [
  { title: 'beside another PL/pgSQL plugin', reason: 'it lacks plpgsql_check and plprofiler' },
  { title: "as plpgsql_check's profiler does", reason: 'it lacks plpgsql_check' },
  { title: 'goes through a function in plperl', reason: 'it lacks PL/Perl' },
];

export function conformanceSuite({ engine, pg }: Combination, args: string[]): Suite {
  return {
    name: `Conformance, ${engine} on ${pg ? `PostgreSQL ${pg}` : 'the installed server'}`,
    args,
    env: { PGSTEP_TEST_ENGINE: engine, PGSTEP_TEST_PG: String(pg ?? '') },
  };
}

/** The tests that lean most on the server's insides. */
const TELLING_TITLES = [
  'random debugging .* seed [12]$',
  '^error stops (keep every frame|are judged|reach a trigger)',
  "^evaluation under launch (sees the frame's|changes nothing)",
  '^evaluation assigns to fields',
  '^attach: a caught call (is a thread|steps)',
  '^a profile (counts|of every debug run)',
  '^an array that is being assigned from itself',
];

/** What `npm test` has time for of the matrix: a slice of the oldest and the newest version, and of pldebugger. */
export function slices(): Suite[] {
  const ends = combinations.filter(({ pg }) => pg === 13 || pg === 18);
  return [
    ...ends.map((combination) =>
      conformanceSuite(combination, ['test/conformance', '--grep', TELLING_TITLES.join('|')]),
    ),
    conformanceSuite({ engine: 'pldbgapi' }, [
      'test/conformance/pldebugger.test.ts',
      'test/conformance/limits.test.ts',
    ]),
  ].map((suite) => ({ ...suite, name: `${suite.name}, in part` }));
}
