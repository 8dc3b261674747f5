/** What a text may run, judged from its tokens alone. It errs towards too much: the catalog says which names exist. */
import { isName, isSymbol, isWord, tokenize, type Token } from '../../../language/lexer';
import { StringLiteral } from '../../../language/string-literal';

export interface Reference {
  /** A `field` is the `f` of `row.f`, which may mean `f(row)`. What is `read` or `written` is a relation or a type. */
  kind: 'call' | 'field' | 'read' | 'written' | 'operator';
  schema?: string;
  name: string;
}

export interface References {
  inCode: Reference[];
  /** How often the code has each call, by `referenceKey`. */
  callCounts: Map<string, number>;
  /** The contents of its string literals. */
  strings: string[];
  /** Whether it may run a string as SQL. */
  isDynamic: boolean;
  /** Whether it may alter the catalog, the role or the path, after which the same names may mean something else. */
  changesMeanings: boolean;
  setsSearchPath: boolean;
  /** The names, in lower case, of routines that it may create, alter or drop. */
  redefines: string[];
}

const MAX_QUOTING_DEPTH = 4;
const RUNS_STRINGS = ['execute', 'do', 'query_to_xml', 'query_to_xml_and_xmlschema', 'ts_stat', 'ts_rewrite'];
const CHANGES_MEANINGS = [
  'create',
  'alter',
  'drop',
  'grant',
  'revoke',
  'rollback',
  'reset',
  'role',
  'set_config',
  'discard',
];
const REDEFINITION =
  /\b(?:create|replace|alter|drop)\s+(?:function|procedure|routine)\s+(?:if\s+exists\s+)?(?:(?:"[^"]+"|[^\s.(;]+)\.)?("[^"]+"|[^\s(;']+)/gi;

export function referenceKey({ kind, schema, name }: Reference): string {
  return `${kind}\0${schema ?? ''}\0${name}`;
}

export function referencesOfSql(text: string): References {
  const tokens = tokenize(text);
  const found = namesIn(tokens);
  const callCounts = new Map<string, number>();
  for (const key of found.filter(({ kind }) => kind === 'call').map(referenceKey)) {
    callCounts.set(key, (callCounts.get(key) ?? 0) + 1);
  }
  const strings = stringsIn(text, tokens);
  const isDynamic = tokens.some(
    (token, index) => isWord(token, ...RUNS_STRINGS) && !isWord(tokens[index + 1], 'nothing', 'update'),
  );
  const setsSearchPath =
    tokens.some(
      (token, index) => isWord(token, 'search_path', 'schema') && isWord(tokens[index - 1], 'set', 'local'),
    ) || strings.some((string) => /search_path/i.test(string));
  const changesMeanings = isDynamic || setsSearchPath || tokens.some((token) => isWord(token, ...CHANGES_MEANINGS));
  return {
    inCode: distinct(found),
    callCounts,
    strings,
    isDynamic,
    changesMeanings,
    setsSearchPath,
    redefines: redefinedIn(text),
  };
}

/** Another language's quotes and comments are not SQL's, so each word is taken as if from a string. */
export function referencesOfForeignCode(text: string): References {
  return {
    inCode: [],
    callCounts: new Map(),
    strings: [text.replace(/[^\p{L}\p{N}_.]+/gu, ' '), ...(text.match(/"[^"\n]+"/g) ?? [])],
    isDynamic: true,
    changesMeanings: true,
    setsSearchPath: /search_path/i.test(text),
    redefines: redefinedIn(text),
  };
}

/** A string may be any piece of a statement, so each name in it may be anything. */
export function referencesInString(text: string, depth = 1): Reference[] {
  const tokens = tokenize(text);
  const names = namesIn(tokens).flatMap((reference): Reference[] => {
    if (reference.kind === 'operator') return [reference];
    const { schema, name } = reference;
    return [
      { kind: 'call', schema, name },
      { kind: 'written', schema, name },
    ];
  });
  // As the argument of quote_ident or %I, it is a name just as it stands.
  if (text.length < 64) names.push({ kind: 'call', name: text }, { kind: 'written', name: text });
  const inner = depth < MAX_QUOTING_DEPTH ? stringsIn(text, tokens) : [];
  const literal = names.filter(({ schema = '', name }) => withoutEscaped(schema + name, text) === schema + name);
  return distinct(literal.concat(inner.flatMap((string) => referencesInString(string, depth + 1))));
}

function namesIn(tokens: Token[]): Reference[] {
  const found: Reference[] = [];
  let writing: 'nothing' | 'the next name' | 'every name' = 'nothing';
  tokens.forEach((token, index) => {
    if (isSymbol(token, ';')) writing = 'nothing';
    if (token.kind === 'symbol' && /^[-+*/<>=~!@#%^&|`?]/.test(token.value)) {
      found.push({ kind: 'operator', name: token.value === '!=' ? '<>' : token.value });
    }
    if (!isName(token)) return;
    const name = token.value;
    const qualifier = isSymbol(tokens[index - 1], '.') ? tokens[index - 2] : undefined;
    const schema = isName(qualifier) ? qualifier.value : undefined;
    const isTarget = writing === 'the next name' && !isWord(token, 'into', 'from', 'only');
    if (isSymbol(tokens[index + 1], '(') && !isTarget) found.push({ kind: 'call', schema, name });
    else if (qualifier) found.push({ kind: 'field', name });
    found.push({ kind: isTarget || writing === 'every name' ? 'written' : 'read', schema, name });

    if (isTarget && !isSymbol(tokens[index + 1], '.')) writing = 'nothing';
    if (writing === 'every name' || qualifier) return;
    if (isWord(token, 'truncate', 'alter', 'refresh', 'reindex', 'cluster')) writing = 'every name';
    else if (startsWrite(tokens, index)) writing = 'the next name';
  });
  return found;
}

function startsWrite(tokens: Token[], index: number): boolean {
  const [previous, token, next] = [tokens[index - 1], tokens[index], tokens[index + 1]];
  if (isWord(token, 'insert', 'merge')) return isWord(next, 'into');
  if (isWord(token, 'delete')) return isWord(next, 'from');
  return isWord(token, 'update', 'copy') && isName(next) && !isWord(previous, 'for', 'key', 'do');
}

function redefinedIn(text: string): string[] {
  return [...text.matchAll(REDEFINITION)].map(([, name = '']) => name.replaceAll('"', '').toLowerCase());
}

function stringsIn(text: string, tokens: Token[]): string[] {
  return tokens
    .filter(({ kind }) => kind === 'string')
    .map((token) => withoutEscaped(new StringLiteral(text, token).text, token.value));
}

/** An escape can stand for a character that the database's encoding lacks, with which our query would fail. */
function withoutEscaped(decoded: string, source: string): string {
  if (!source.includes('\\')) return decoded;
  const written = new Set(source);
  return decoded.replace(/[^\s -~]/gu, (character) => (written.has(character) ? character : ' '));
}

function distinct(references: Reference[]): Reference[] {
  return [...new Map(references.map((reference) => [referenceKey(reference), reference])).values()];
}
