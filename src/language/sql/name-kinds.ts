import { isName, type Token } from '../lexer';
import { isAlias, isQuery, parseQuery } from './query';
import { indexAt, is, treeOf, type Node } from './tree';

export type NameKind = 'table' | 'field' | 'routine';

/** The names in a statement or expression whose kind its form alone shows. Needs no catalog, and takes linear time. */
export function nameKinds(tokens: Token[]): Map<Token, NameKind> {
  const kinds = new Map<Token, NameKind>();
  const visit = (nodes: Node[], isStatement: boolean): void => {
    const { ctes = [], clauses = [] } = isStatement ? parseQuery(nodes) : {};
    const items = [...ctes, ...[...new Set(clauses.map(({ arm }) => arm))].flatMap(({ from }) => from)];
    for (const { end, isCall, name } of items) {
      const last = tokens[indexAt(tokens, end - 1)];
      if (isName(last)) kinds.set(last, isCall ? 'routine' : 'table');
      if (name && name !== last) kinds.set(name, 'table');
    }
    for (const [index, node] of nodes.entries()) {
      const [previous, next] = [nodes[index - 1], nodes[index + 1]];
      if (node.items) visit(node.items, isQuery(node.items));
      if (!isName(node) || kinds.has(node) || is(next, '.')) continue;
      const mayBeCall = is(previous, '.') || (isAlias(node) && !is(node, ...NOT_ROUTINES));
      if (is(next, '(')) {
        if (mayBeCall) kinds.set(node, 'routine');
      } else if (is(previous, '.') && !is(nodes[index - 3], '::')) kinds.set(node, 'field');
    }
  };
  const nodes = treeOf(tokens);
  // In DDL a dotted name may be any kind of object, and most words before a parenthesis are keywords.
  const isExpression = !is(
    nodes[0],
    'create',
    'alter',
    'drop',
    'grant',
    'revoke',
    'comment',
    'truncate',
    'lock',
    'copy',
  );
  if (isExpression) visit(nodes, true);
  return kinds;
}

const NOT_ROUTINES = 'by conflict cube filter insert materialized over perform rollup set sets varying zone'.split(' ');
