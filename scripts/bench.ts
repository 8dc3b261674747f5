import { UserError } from '../src/language/user-error';
import { findProgram } from '../src/sandbox/programs';
import { startSandbox } from '../src/sandbox/sandbox';
import { activation } from './bench/activation';
import { attachLoad } from './bench/attach-load';
import { conditions } from './bench/conditions';
import { explorer } from './bench/explorer';
import { format, holds, type Benchmark } from './bench/figure';
import { language } from './bench/language';
import { overhead } from './bench/overhead';
import { portable } from './bench/portable';
import { profile } from './bench/profile';
import { results } from './bench/results';
import { stepping } from './bench/stepping';
import { open, SCHEMA } from './bench/workloads';
import { builds } from './foreground';
import { buildTools, provide, testServer } from './system-packages';

const benchmarks: Record<string, Benchmark> = {
  overhead,
  conditions,
  profile,
  stepping,
  'attach-load': attachLoad,
  portable,
  language,
  activation,
  explorer,
  results,
};

/** npm run bench [-- NAMES] */
export async function main(names: string[]): Promise<void> {
  const unknown = names.find((name) => !Object.hasOwn(benchmarks, name));
  if (unknown)
    throw new UserError(`There is no benchmark ${unknown}. Choose from ${Object.keys(benchmarks).join(', ')}.`);
  const advice = await provide({ ...buildTools(), ...(await testServer()), valgrind: findProgram('valgrind') });
  if (advice) throw new UserError(advice);
  if (!(await builds())) throw new UserError('The build failed.');

  const servers = {
    native: await startSandbox({ engine: 'native' }),
    pldebugger: await startSandbox({ engine: 'pldbgapi' }),
  };
  try {
    for (const { url } of Object.values(servers)) {
      const client = await open(url);
      await client.query(SCHEMA);
      await client.end();
    }
    for (const [name, benchmark] of Object.entries(benchmarks)) {
      if (names.length > 0 && !names.includes(name)) continue;
      for await (const figure of benchmark(servers)) {
        console.log(format(figure));
        if (!holds(figure)) process.exitCode = 1;
      }
    }
  } finally {
    await Promise.all(Object.values(servers).map((server) => server.stop()));
  }
}
