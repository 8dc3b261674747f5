import { succeeds } from './foreground';

const checks = [['tsc'], ['eslint', '--max-warnings=0'], ['prettier', '--check', '--log-level=warn', '.']];

/** npm run lint: types, lint rules and formatting, all of them even if one fails. */
export async function main(): Promise<void> {
  for (const [tool, ...args] of checks) {
    if (!(await succeeds(`node_modules/.bin/${tool}`, args))) process.exitCode = 1;
  }
}
