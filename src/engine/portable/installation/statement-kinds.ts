import { isWord, tokenize } from '../../../language/lexer';
import { isQuery } from './call-sites';

/**
 * - `query`: runs what it names, and changes nothing in the catalog by itself.
 * - `definition`: runs only event triggers, whatever it names.
 * - `control`: runs nothing. Some must be the first query of their transaction, so we send none before them.
 * - `trigger point`: names nothing, but breakpoints must be in place by then.
 */
export type StatementKind = 'query' | 'definition' | 'control' | 'trigger point' | 'other';

const CONTROL =
  'abort begin close deallocate discard listen lock notify release reset rollback savepoint set show start';
const RUNS_WHAT_IT_CREATES = ['index', 'unique', 'materialized', 'extension', 'schema'];

export function kindOf(statement: string): StatementKind {
  const tokens = tokenize(statement);
  const [verb, object] = tokens;
  if (isQuery(tokens)) return 'query';
  if (isWord(verb, 'commit', 'end') || (isWord(verb, 'set') && isWord(object, 'constraints'))) return 'trigger point';
  // Nothing can be installed once the transaction is read-only.
  if (isWord(verb, 'begin', 'start', 'set') && tokens.some((token) => isWord(token, 'only'))) return 'trigger point';
  if (!verb || isWord(verb, ...CONTROL.split(' '))) return 'control';
  if (isWord(verb, 'comment', 'grant', 'revoke', 'drop')) return 'definition';
  if (isWord(verb, 'alter')) return isWord(object, 'function', 'procedure', 'routine') ? 'definition' : 'other';
  if (!isWord(verb, 'create') || isWord(object, ...RUNS_WHAT_IT_CREATES)) return 'other';
  const isTable = tokens.slice(1, 4).some((token) => isWord(token, 'table'));
  return isTable && tokens.some((token) => isWord(token, 'as')) ? 'other' : 'definition';
}

/** A copy would keep a type from being dropped, and would be called with the privileges of the role that made it. */
export function isDisturbedByCopies(statement: string): boolean {
  const [verb, ...rest] = tokenize(statement).slice(0, 4);
  const changesRole = isWord(verb, 'set', 'reset') && rest.some((token) => isWord(token, 'role', 'authorization'));
  return changesRole || isWord(verb, 'drop');
}
