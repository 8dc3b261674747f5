import { UserError } from '../src/language/user-error';
import { builds } from './foreground';

/** npm's `prepare`. It comes through bootstrap.mjs, since `npm install -g GIT-URL` gives the clone no dependencies. */
export async function main(): Promise<void> {
  if (!(await builds())) throw new UserError('The build failed.');
}
