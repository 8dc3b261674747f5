/** PostgreSQL's own grammar, applied to a run of our tokens. */
import { hasSqlDetails, loadModule, parseSync } from 'libpg-query';
import { isSymbol, isWord, nesting, type Token } from '../lexer';
import { countUpTo } from '../lines';
import type { Problem } from '../syntax';
import { namesInTree, type TreeNames } from './tree-names';

/** SQL past either limit goes unchecked: a bulk INSERT would take long to parse, and deep nesting overflows the stack. */
const MAX_SQL_TOKENS = 20_000;
const MAX_SQL_NESTING = 200;

/** Must have resolved before the first `parseSql`. */
export function loadSqlParser(): Promise<void> {
  return loadModule();
}

/** The tokens to parse, and the words that make a statement of them. */
export interface SqlFragment {
  tokens: Token[];
  before?: string;
  after?: string;
}

export interface ParsedSql {
  error?: Problem;
  /** Absent where the SQL is wrong, too large, or has placeholders. Each `at` is an index in the fragment's tokens. */
  names?: TreeNames;
}

export function parseSql(text: string, { tokens, before = '', after = '' }: SqlFragment): ParsedSql {
  if (tokens.length === 0 || isTooLarge(tokens)) return {};
  const starts: number[] = [];
  let sql = before;
  tokens.forEach((token, index) => {
    if (token.start !== tokens[index - 1]?.end) sql += ' ';
    starts.push(sql.length);
    sql += inAscii(text, token);
  });
  starts.push(sql.length);
  const outcome = parseOnce(sql.replace(EXTENSION_PLACEHOLDER, (found) => '_'.repeat(found.length)) + after, starts);
  if (!outcome.error) return { names: outcome.names };

  const { at, message } = outcome.error;
  const culprit = tokens[Math.min(at, tokens.length - 1)];
  // What a placeholder stands for may mend anything from there on.
  if (!culprit || tokens.some((_, index) => index <= at + 1 && startsPlaceholder(tokens, index))) return {};
  if (tokens.slice(0, at + 1).some((token) => isWord(token, ...NEWER_KEYWORDS))) return {};
  const written = text.slice(culprit.start, Math.min(culprit.end, culprit.start + 40));
  const place = at < tokens.length ? `at "${written}"` : `after "${written}": more must follow`;
  const [, cause] = /^(.*?) at (?:or near|end of input)/s.exec(message) ?? [];
  const sentence = cause ? `${cause} ${place}` : message;
  return { error: { start: culprit.start, end: culprit.end, message: `${capitalised(sentence)}.` } };
}

/** Before PostgreSQL 16 or 17 these were ordinary names, and valid where the grammar of 18 refuses them. */
const NEWER_KEYWORDS = (
  'system_user json_array json_arrayagg json_exists json_objectagg json_query json_scalar ' +
  'json_serialize json_table json_value merge_action'
).split(' ');

const EXTENSION_PLACEHOLDER = /@ext(?:schema(?::[\w-]+)?|owner)@/g;

/** psql's `:name`, `:'name'` and `:"name"`, and the `${name}` and `{{ name }}` of migration tools. */
export function startsPlaceholder(tokens: Token[], index: number): boolean {
  const [token, next] = [tokens[index], tokens[index + 1]];
  if (isSymbol(token, '{') || (isSymbol(next, '{') && token?.end === next?.start)) return true;
  return isSymbol(token, ':') && token?.end === next?.start && next?.kind !== 'symbol';
}

/** The parser counts bytes in its trees and characters in its errors. In ASCII the two agree. */
function inAscii(text: string, token: Token): string {
  if (token.kind === 'string' && token.value.startsWith('$') && !token.unterminated) return '$$$$';
  return text.slice(token.start, token.end).replace(/[^\t-~]/g, '_');
}

function isTooLarge(tokens: Token[]): boolean {
  let depth = 0;
  return tokens.length > MAX_SQL_TOKENS || tokens.some((token) => (depth += nesting(token)) > MAX_SQL_NESTING);
}

interface Outcome {
  names?: TreeNames;
  error?: { at: number; message: string };
}

/** An edit in a long routine leaves all its other SQL as it was. */
const outcomes = new Map<string, Outcome>();
const MAX_REMEMBERED_CHARACTERS = 1_000_000;
let rememberedCharacters = 0;

function parseOnce(sql: string, starts: number[]): Outcome {
  const key = `${starts[0]} ${starts.length} ${sql}`;
  const known = outcomes.get(key);
  if (known) return known;
  const outcome = parse(sql, starts);
  if ((rememberedCharacters += key.length) > MAX_REMEMBERED_CHARACTERS) {
    outcomes.clear();
    rememberedCharacters = key.length;
  }
  if (outcome.names ?? outcome.error) outcomes.set(key, outcome);
  return outcome;
}

/** `starts` has the offset of each token, and then the end of the last. */
function parse(sql: string, starts: number[]): Outcome {
  const tokenAt = (offset: number): number => countUpTo(starts, offset) - 1;
  try {
    return { names: namesInTree(parseSync(sql), tokenAt) };
  } catch (error) {
    // The parser ran out of stack or memory, which says nothing about the SQL.
    if (!hasSqlDetails(error) || /stack depth|memory exhausted/.test(error.message)) return {};
    return { error: { at: Math.max(0, tokenAt(error.sqlDetails?.cursorPosition ?? 0)), message: error.message } };
  }
}

function capitalised(sentence: string): string {
  return sentence.charAt(0).toUpperCase() + sentence.slice(1);
}
