import { isName, isSymbol, isWord, tokenize } from './lexer';

const SPELLINGS = {
  int2: ['smallint'],
  int4: ['int', 'integer'],
  int8: ['bigint'],
  float4: ['real'],
  float8: ['double precision', 'float'],
  numeric: ['decimal', 'dec'],
  bool: ['boolean'],
  varchar: ['character varying', 'char varying'],
  bpchar: ['character', 'char'],
  varbit: ['bit varying'],
  time: ['time without time zone'],
  timetz: ['time with time zone'],
  timestamp: ['timestamp without time zone'],
  timestamptz: ['timestamp with time zone'],
};

const NAMES = new Map(Object.entries(SPELLINGS).flatMap(([name, others]) => others.map((other) => [other, name])));

/** One spelling for each type, without its schema and modifiers: enough to tell overloads apart. */
export function canonicalType(type: string): string {
  const tokens = tokenize(type.replace(/\([^)]*\)/g, ' '));
  const words = tokens.filter(
    (token, index) => isName(token) && !isWord(token, 'array') && !isSymbol(tokens[index + 1], '.'),
  );
  const name = words.map(({ value }) => value).join(' ');
  const isArray = tokens.some((token) => isSymbol(token, '[') || isWord(token, 'array'));
  return ((words[0]?.kind === 'word' && NAMES.get(name)) || name) + (isArray ? '[]' : '');
}
