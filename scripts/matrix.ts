import { existsSync } from 'node:fs';
import { Command } from 'commander';
import { UserError } from '../src/language/user-error';
import { findInstallations, hasServer } from '../src/sandbox/installation';
import { combinations, conformanceSuite, needInstalledServer, type Combination } from './combinations';
import type { Tally } from './suites';
import { test } from './test';

interface Options {
  engine?: string[];
  pg?: string[];
  grep?: string;
}

interface Row extends Combination {
  installed: boolean;
}

/** npm run test:matrix [-- FILES AND OPTIONS] */
export async function main(args: string[]): Promise<void> {
  const list = (text: string, before: string[] = []) => [...before, ...text.toLowerCase().split(',')];
  const command = new Command('npm run test:matrix --')
    .description('Runs the conformance suite for each engine on each version of PostgreSQL.')
    .argument('[files...]', 'only these files of test/conformance')
    .option('--engine <names>', 'only these engines, such as native,portable', list)
    .option('--pg <versions>', 'only these major versions, such as 13,18', list)
    .option('--grep <pattern>', 'only the tests whose full titles match')
    .parse(args, { from: 'user' });
  const options = command.opts<Options>();
  const files = command.args.length > 0 ? command.args : ['test/conformance'];
  const absent = files.find((path) => !existsSync(path));
  if (absent) throw new UserError(`There is no ${absent}. Name test files from the project's root.`);

  const rows = await chooseRows(options);
  const suites = rows.map((row) => conformanceSuite(row, [...files, '--grep', titlePattern(row, options.grep)]));
  await test(suites, (tallies) => console.log(table(rows, tallies)));
}

async function chooseRows({ engine: engines, pg: versions }: Options): Promise<Row[]> {
  const installed = (await findInstallations()).filter(hasServer).map(({ major }) => major);
  const all = combinations.map(({ engine, pg = installed[0] }) => ({
    engine,
    pg,
    installed: pg === undefined || installed.includes(pg),
  }));
  const rows = all.filter(
    ({ engine, pg }) => (engines?.includes(engine) ?? true) && (versions?.includes(String(pg)) ?? true),
  );
  const known = rows.flatMap(({ engine, pg }) => [engine, String(pg)]);
  if ([...(engines ?? []), ...(versions ?? [])].every((wish) => known.includes(wish))) return rows;
  const choices = all.map(({ engine, pg }) => `${engine} on ${pg ?? 'the installed server'}`).join(', ');
  throw new UserError(`The matrix has no such combination. It has ${choices}.`);
}

/** Mocha takes one pattern, so it must say both what is wanted and what is left out. */
function titlePattern({ installed }: Row, wanted = ''): string {
  const leftOut = needInstalledServer.map(({ title }) => title).join('|');
  return `^${installed ? '' : `(?!.*(?:${leftOut}))`}.*?(?:${wanted})`;
}

function table(rows: Row[], tallies: Tally[]): string {
  const cells = rows.map(({ engine, pg, installed }, index) => {
    const { passed = 0, failed = 0 } = tallies[index] ?? {};
    return [engine, pg ?? '', installed ? 'installed' : 'fetched', passed, failed];
  });
  const lines = [['Engine', 'PostgreSQL', 'Server', 'Passed', 'Failed'], ...cells].map((line) =>
    line.map((cell, column) => (column < 3 ? String(cell).padEnd(11) : String(cell).padStart(7))).join(' '),
  );
  const notes = rows.every(({ installed }) => installed)
    ? []
    : [
        '',
        'Left out on a fetched server:',
        ...needInstalledServer.map(({ title, reason }) => `  "${title}": ${reason}`),
      ];
  return ['', ...lines, ...notes, ''].join('\n');
}
