import type { StatementAnalysis } from '../document';
import { isName, isSymbol, isWord, type Span } from '../lexer';
import { joinTokens } from '../parameters';
import type { StringLiteral } from '../string-literal';
import { childrenOf, type Declaration, type ParsedBody, type Statement } from '../syntax';
import { outOf } from '../uses';
import { pathAt } from '../uses/sql-names';

const CREATED = ['table', 'view', 'type', 'domain', 'trigger', 'index', 'sequence', 'schema', 'aggregate'] as const;

export interface OutlineItem extends Span {
  kind: (typeof CREATED)[number] | 'function' | 'procedure' | 'do' | 'label' | 'constant' | Declaration['kind'];
  name: string;
  detail?: string;
  /** Within the item. */
  nameRange: Span;
  children: OutlineItem[];
}

/** What a statement defines. Offsets count from its start. */
export function outlineOf(statement: StatementAnalysis): OutlineItem | undefined {
  const { definition, body, text } = statement;
  if (!definition) return statement.words[0] === 'create' ? createdObject(statement) : undefined;
  const { kind, schema, name, parameters, returns, nameRange = { start: 0, end: 'DO'.length } } = definition;
  const types = parameters.filter(({ mode }) => mode !== 'out' && mode !== 'table').map(({ type }) => type);
  return {
    kind,
    name: name === null ? 'DO' : visible(schema === undefined ? name : `${schema}.${name}`),
    detail: name === null ? undefined : `(${types.join(', ')})${returns ? ` → ${returns}` : ''}`,
    start: 0,
    end: text.length,
    nameRange,
    children: body && definition.body ? itemsIn(body.block, body, definition.body) : [],
  };
}

const MODIFIERS =
  'or replace global local temp temporary unlogged foreign materialized recursive unique constraint'.split(' ');

function createdObject({ tokens, text }: StatementAnalysis): OutlineItem | undefined {
  let at = 1;
  while (isWord(tokens[at], ...MODIFIERS, 'event')) at++;
  const kind = CREATED.find((word) => isWord(tokens[at], word));
  at += isWord(tokens[at + 1], 'concurrently') ? 2 : 1;
  if (isWord(tokens[at], 'if') && isWord(tokens[at + 1], 'not')) at += 3;
  if (isSymbol(tokens[at], ':') && isSymbol(tokens[at + 2], '.')) at += 3;
  const path = pathAt(tokens, at);
  const last = path?.at(-1);
  if (!kind || !path || !isName(last) || isWord(last, 'on', 'authorization')) return undefined;
  const name = visible(path.map(({ value }) => value).join('.'));
  return {
    kind,
    name,
    detail: kind,
    start: 0,
    end: text.length,
    nameRange: { start: last.start, end: last.end },
    children: [],
  };
}

/** Declarations, under the labelled blocks and loops that hold them. */
function itemsIn(statement: Statement, body: ParsedBody, literal: StringLiteral): OutlineItem[] {
  const item = (kind: OutlineItem['kind'], { start, end }: Span, name: Declaration['name']): OutlineItem => ({
    ...outOf(literal, { start, end: Math.max(end, name.end) }),
    kind,
    name: visible(name.value),
    nameRange: outOf(literal, { start: name.start, end: name.end }),
    children: [],
  });
  const declared = (statement.kind === 'block' ? statement.declarations : []).map((declaration) => {
    if (declaration.kind !== 'variable')
      return { ...item(declaration.kind, declaration, declaration.name), detail: declaration.kind };
    const { firstToken, endToken } = declaration.type;
    const detail = joinTokens(literal.text, body.tokens.slice(firstToken, endToken));
    return { ...item(declaration.constant ? 'constant' : 'variable', declaration, declaration.name), detail };
  });
  const children = [...declared, ...childrenOf(statement).flatMap((child) => itemsIn(child, body, literal))];
  const label = 'keyword' in statement ? statement.label : undefined;
  return label?.value ? [{ ...item('label', statement, label), children }] : children;
}

/** Editors refuse a symbol whose name is blank. */
function visible(name: string): string {
  return name.trim() === '' ? `"${name}"` : name;
}
