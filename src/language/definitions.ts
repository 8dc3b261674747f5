import { isName, isSymbol, isWord, nesting, tokenize, type Span, type Token } from './lexer';
import { joinTokens, parseParameters, type Parameter } from './parameters';
import { createdKind, scriptStatements, type ScriptStatement } from './script';
import { StringLiteral } from './string-literal';

export type { Parameter };

/** A CREATE FUNCTION, CREATE PROCEDURE or DO statement. */
export interface Definition {
  kind: 'function' | 'procedure' | 'do';
  /** Absent where the name is unqualified, or qualified by a placeholder such as `@extschema@`. */
  schema?: string;
  /** `null` for a DO block. */
  name: string | null;
  nameRange?: Span;
  /** With the columns of RETURNS TABLE last. */
  parameters: Parameter[];
  /** As written: `integer`, `SETOF orders`, `TABLE (id integer)`, `trigger`. */
  returns?: string;
  /** In lower case. */
  language?: string;
  /** The whole statement, through its semicolon. */
  range: Span;
  /** Absent where the body is not a string: BEGIN ATOMIC, RETURN, or not typed yet. */
  body?: StringLiteral;
  /** What an earlier statement of the script set `search_path` to. */
  searchPath?: string[];
}

/** The routines and DO blocks of a script, in any language, in order. Accepts any text. */
export function findDefinitions(text: string): Definition[] {
  if (!mayHaveDefinitions(text)) return [];
  const definitions: Definition[] = [];
  let searchPath: string[] | undefined;
  for (const statement of scriptStatements(text)) {
    if (statement.kind !== 'sql') continue;
    const kind = createdKind(statement.words);
    const range = { start: statement.start, end: statement.end };
    if (kind === 'function' || kind === 'procedure') {
      const routine = parseRoutine(text, tokenize(text, range));
      if (routine) definitions.push({ kind, range, searchPath, ...routine });
    } else if (statement.words[0] === 'do') {
      definitions.push({ kind: 'do', name: null, parameters: [], range, ...parseDo(text, tokenize(text, range)) });
    } else {
      searchPath = searchPathAfter(statement, searchPath);
    }
  }
  return definitions;
}

/** A quick test that rules out seed data, which is most of the SQL in many a workspace. */
export function mayHaveDefinitions(text: string): boolean {
  return /\b(?:function|procedure|do)\b/i.test(text);
}

const OPTION_WORDS = (
  'as begin called cost external immutable language leakproof not parallel return returns rows security set stable ' +
  'strict support transform volatile window'
).split(' ');

function parseRoutine(text: string, tokens: Token[]): Omit<Definition, 'kind' | 'range'> | undefined {
  const keyword = tokens.findIndex((token) => isWord(token, 'function', 'procedure'));
  const open = tokens.findIndex((token) => isSymbol(token, '('));
  const name = tokens[open - 1];
  if (!isName(name) || open - 1 <= keyword) return undefined;
  const path = tokens.slice(keyword + 1, open);
  const isPlainPath = path.every((token, index) => (index % 2 === 0 ? isName(token) : isSymbol(token, '.')));

  const { parameters, next } = parseParameters(text, tokens, open, 'in');
  const routine: Omit<Definition, 'kind' | 'range'> = {
    schema: isPlainPath ? path.at(-3)?.value : undefined,
    name: name.value,
    nameRange: { start: name.start, end: name.end },
    parameters,
  };

  let index = next;
  if (isWord(tokens[index], 'returns') && !isWord(tokens[index + 1], 'null')) {
    const start = ++index;
    if (isWord(tokens[start], 'table') && isSymbol(tokens[start + 1], '(')) {
      const columns = parseParameters(text, tokens, start + 1, 'table');
      routine.parameters = parameters.concat(columns.parameters);
      index = columns.next;
    } else {
      index += isWord(tokens[start], 'setof') ? 2 : 1;
      while (index < tokens.length && !startsOption(tokens, index)) index++;
    }
    routine.returns = joinTokens(text, tokens.slice(start, index));
  }

  for (let depth = 0, token; (token = tokens[index]); index++) {
    depth += nesting(token);
    const value = tokens[index + 1];
    if (depth > 0 || !value || !startsOption(tokens, index)) continue;
    if (isWord(token, 'begin', 'return')) return { language: 'sql', ...routine };
    if (isWord(token, 'as') && value.kind === 'string') routine.body = new StringLiteral(text, value);
    if (isWord(token, 'language')) routine.language = wordOrString(text, value).toLowerCase();
  }
  return routine;
}

function startsOption(tokens: Token[], index: number): boolean {
  if (isSymbol(tokens[index], ';')) return true;
  const isPartOfName = isSymbol(tokens[index - 1], '.', ',', '=') || isWord(tokens[index - 1], 'to');
  return !isPartOfName && isWord(tokens[index], ...OPTION_WORDS);
}

function parseDo(text: string, tokens: Token[]): Pick<Definition, 'language' | 'body'> {
  const language = tokens.find((_, index) => isWord(tokens[index - 1], 'language'));
  const body = tokens.find((token) => token.kind === 'string' && token !== language);
  return {
    language: language ? wordOrString(text, language).toLowerCase() : 'plpgsql',
    body: body && new StringLiteral(text, body),
  };
}

/** Follows SET, RESET, and the `set_config` call that pg_dump writes. */
export function searchPathAfter(
  { words, text }: Pick<ScriptStatement, 'words' | 'text'>,
  current: string[] | undefined,
): string[] | undefined {
  if (words[0] === 'reset') return words[1] === 'search_path' || words[1] === 'all' ? undefined : current;
  if (words[0] === 'select') {
    const list = /^select\s+(?:pg_catalog\.)?set_config\s*\(\s*'search_path'\s*,\s*'([^']*)'/i.exec(text)?.[1];
    return list === undefined ? current : tokenize(list).flatMap((token) => (isName(token) ? token.value : []));
  }
  if (words[0] !== 'set') return current;
  const tokens = tokenize(text).slice(words[1] === 'local' || words[1] === 'session' ? 2 : 1);
  if (!isWord(tokens[0], 'search_path', 'schema')) return current;
  const values = tokens.slice(isWord(tokens[0], 'schema') ? 1 : 2).filter((token) => !isSymbol(token, ',', ';'));
  const isUnknown = values.some((token) => token.kind === 'symbol' || isWord(token, 'default'));
  return isUnknown ? undefined : values.map((token) => wordOrString(text, token));
}

function wordOrString(text: string, token: Token): string {
  return token.kind === 'string' ? new StringLiteral(text, token).text : token.value;
}
