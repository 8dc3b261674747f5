/** Tells from its words how to run a statement, since PL/pgSQL reports no command tag. */
import { isSymbol, isWord, nesting, tokenize, type Token } from '../../../language/lexer';
import { refusal } from '../../client-side/sql-checks';

export interface Command {
  text: string;
  tag: string;
  /** Whether the tag is followed by a number of rows. */
  isCounted: boolean;
  gives: 'rows' | 'nothing' | 'unknown';
  seesVariables: boolean;
  /** INSERT, UPDATE, DELETE or MERGE, also in a WITH. */
  writes: boolean;
}

const TRANSACTION_CONTROL = /^(?:abort|begin|commit|end|release|rollback|savepoint|start|prepare transaction)\b/;
const QUERIES = ['select', 'values', 'table'];
const CHANGES = ['insert', 'update', 'delete', 'merge'];

/** Words between CREATE and the kind of object, which the tag leaves out. */
const QUALIFIERS =
  /^create (?:(?:or replace|global|local|temp|temporary|unlogged|unique|recursive|constraint|default|trusted|procedural) )+/;
const LONG_KINDS =
  /^(?:access method|default privileges|event trigger|foreign (?:table|data wrapper)|large object|materialized view|operator (?:class|family)|text search \w+|user mapping)\b/;
const IRREGULAR_TAGS: Record<string, string> = {
  analyse: 'analyze',
  close: 'close cursor',
  declare: 'declare cursor',
  lock: 'lock table',
  refresh: 'refresh materialized view',
  security: 'security label',
  truncate: 'truncate table',
};

export function commandOf(statement: string): Command {
  const tokens = tokenize(statement);
  while (isSymbol(tokens.at(-1), ';')) tokens.pop();
  const text = statement.slice(tokens[0]?.start, tokens.at(-1)?.end);
  const words = outermostWords(tokens);
  const phrase = words.join(' ');
  if (TRANSACTION_CONTROL.test(phrase)) {
    throw refusal('2D000', 'transaction control is not allowed while a call is paused', {
      detail: 'The transaction belongs to the call that is being debugged.',
    });
  }

  const first = isSymbol(tokens[0], '(') ? 'select' : (words[0] ?? '');
  const verb = first === 'with' ? (words.find((word) => [...QUERIES, ...CHANGES].includes(word)) ?? 'select') : first;
  const query = { text, isCounted: true, seesVariables: true };
  if (CHANGES.includes(verb)) {
    return { ...query, tag: verb.toUpperCase(), gives: words.includes('returning') ? 'rows' : 'nothing', writes: true };
  }
  if (QUERIES.includes(verb)) {
    if (words.includes('into')) {
      throw refusal('0A000', 'SELECT INTO would create a table here', {
        hint: 'To set a variable, write: name := (SELECT ...)',
      });
    }
    const writes = first === 'with' && tokens.some((token, at) => isWord(token, ...CHANGES) && startsCte(tokens, at));
    return { ...query, tag: 'SELECT', gives: 'rows', writes };
  }

  const tag = utilityTag(phrase);
  if (tag === 'CREATE TABLE' && words.includes('as'))
    return { ...query, tag: 'CREATE TABLE AS', isCounted: false, gives: 'nothing', writes: false };
  return {
    text,
    tag,
    isCounted: ['COPY', 'FETCH', 'MOVE'].includes(tag),
    gives: ['EXPLAIN', 'SHOW', 'FETCH'].includes(tag)
      ? 'rows'
      : ['CALL', 'EXECUTE'].includes(tag)
        ? 'unknown'
        : 'nothing',
    seesVariables: tag === 'EXPLAIN' || tag === 'CALL',
    writes: false,
  };
}

function startsCte(tokens: Token[], at: number): boolean {
  return isSymbol(tokens[at - 1], '(') && isWord(tokens[at - 2], 'as', 'materialized');
}

/** Those outside parentheses, but for the names of fields. */
function outermostWords(tokens: Token[]): string[] {
  let depth = 0;
  return tokens.flatMap((token, at) => {
    depth += nesting(token);
    return depth === 0 && token.kind === 'word' && !isSymbol(tokens[at - 1], '.') ? token.value : [];
  });
}

function utilityTag(phrase: string): string {
  const [verb = '', ...rest] = phrase.replace(QUALIFIERS, 'create ').split(' ');
  if (!['create', 'alter', 'drop'].includes(verb)) {
    return (Object.hasOwn(IRREGULAR_TAGS, verb) ? String(IRREGULAR_TAGS[verb]) : verb).toUpperCase();
  }
  return `${verb} ${LONG_KINDS.exec(rest.join(' '))?.[0] ?? rest[0] ?? ''}`.toUpperCase();
}
