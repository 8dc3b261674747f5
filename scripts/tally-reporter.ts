import { writeSync } from 'node:fs';
import Mocha from 'mocha';

/** Mocha's usual report. It also hands the counts to scripts/test.ts, on the pipe that is file descriptor 3. */
export default class TallyReporter extends Mocha.reporters.Spec {
  constructor(runner: Mocha.Runner, options: Mocha.MochaOptions) {
    super(runner, options);
    runner.once('end', () => writeSync(3, JSON.stringify(runner.stats)));
  }
}
