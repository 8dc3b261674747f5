import { succeeds } from './foreground';

const checks = [['tsc'], ['eslint', '--max-warnings=0'], ['prettier', '--check', '--log-level=warn', '.']];

/** npm run lint: types, lint rules and formatting, side by side, all of them even if one fails. */
export async function main(): Promise<void> {
  const passed = await Promise.all(checks.map(([tool, ...args]) => succeeds(`node_modules/.bin/${tool}`, args)));
  if (passed.includes(false)) process.exitCode = 1;
}
