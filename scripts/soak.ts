import { randomInt } from 'node:crypto';
import { Command, InvalidArgumentError } from 'commander';
import { UserError } from '../src/language/user-error';
import { soak, type SoakOptions } from './soak/run';
import { buildTools, provide, testServer } from './system-packages';

/** npm run soak [-- --cycles N --seed N --sanitize] */
export async function main(args: string[]): Promise<void> {
  const options = new Command('npm run soak --')
    .description('Attach, step and vanish at random under a pgbench load, and check that no caller suffers.')
    .option('--cycles <count>', 'how many times debuggers come and go', positiveInteger, 500)
    .option('--seed <number>', 'repeat the choices of an earlier run', positiveInteger, randomInt(1, 1e9))
    .option('--sanitize', 'build the extension with AddressSanitizer and UndefinedBehaviorSanitizer')
    .parse(args, { from: 'user' })
    .opts<SoakOptions>();
  const advice = await provide({ ...buildTools(), ...(await testServer()) });
  if (advice) throw new UserError(advice);

  console.log(`Seed ${options.seed}.`);
  const { transactions, stops, commands, measuredCalls, none, cancel, terminate, cut } = await soak({
    ...options,
    onCycle: (done) => done % 50 === 0 && console.log(`${done} of ${options.cycles} cycles`),
  });
  console.log(`${transactions} transactions, ${stops} stops, ${commands} commands, ${measuredCalls} profiled calls.`);
  console.log(`Debuggers: ${none} left alone, ${cancel} cancelled, ${terminate} terminated, ${cut} cut off.`);
  console.log('No failed transaction, wrong total, crash, stuck backend, or leaked slot or segment.');
}

function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1 to 999999999.');
  return Number(text);
}
