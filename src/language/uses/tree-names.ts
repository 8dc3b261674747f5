/** What the names in a libpg-query parse tree stand for. Each is given by the index of its first token. */
export interface TreeNames {
  /** Column references and `$1`, in the statements that PL/pgSQL puts variables into. */
  values: { at: number; mayBeColumn: boolean }[];
  tables: number[];
  routines: number[];
  /** The tables and aliases that can qualify a column. */
  qualifiers: string[];
}

type Node = Record<string, unknown>;

const TAKES_VARIABLES = /^(?:Select|Insert|Update|Delete|Merge|Call|Explain|CreateTableAs|DeclareCursor)Stmt$/;
/** A node with one of these has columns of its own in scope. */
const COLUMN_SOURCES = ['fromClause', 'relation', 'sortClause', 'groupClause', 'distinctClause'];

export function namesInTree(tree: unknown, tokenAt: (offset: number) => number): TreeNames {
  const names: TreeNames = { values: [], tables: [], routines: [], qualifiers: [] };
  const commonTables = new Set<unknown>();
  const relations: Node[] = [];
  const outputReferences = new Set<unknown>();

  const visit = (node: unknown, key: string, takesVariables: boolean, mayBeColumn: boolean): void => {
    if (Array.isArray(node)) {
      for (const item of node) visit(item, key, takesVariables, mayBeColumn);
      return;
    }
    if (!isNode(node)) return;
    const at = typeof node.location === 'number' && node.location >= 0 ? tokenAt(node.location) : undefined;
    if (at !== undefined) {
      if ((key === 'ColumnRef' || key === 'ParamRef') && takesVariables && !outputReferences.has(node)) {
        names.values.push({ at, mayBeColumn: mayBeColumn && key === 'ColumnRef' });
      }
      if (node.funcname && node.funcformat !== 'COERCE_SQL_SYNTAX') names.routines.push(at);
      if (node.relname && key !== 'typevar') relations.push(node);
    }
    if (node.ctename) commonTables.add(node.ctename);
    const qualifier = node.aliasname ?? (node.alias ? undefined : node.relname);
    if (typeof qualifier === 'string') names.qualifiers.push(qualifier);
    if (node.targetList) for (const reference of referencesToOutput(node)) outputReferences.add(reference);

    const hasColumns = mayBeColumn || COLUMN_SOURCES.some((source) => source in node);
    for (const [childKey, child] of Object.entries(node)) {
      if (typeof child !== 'object') continue;
      const takes = key === 'stmt' ? TAKES_VARIABLES.test(childKey) : takesVariables;
      // The rows that an INSERT adds cannot see the table that they go to.
      visit(child, childKey, takes, childKey === 'selectStmt' ? mayBeColumn : hasColumns);
    }
  };
  visit(tree, '', false, false);

  for (const { relname, schemaname, location } of relations) {
    if (schemaname !== undefined || !commonTables.has(relname)) names.tables.push(tokenAt(Number(location)));
  }
  return names;
}

/** In `SELECT sum(x) AS total ... ORDER BY total`, the last word is the output column even if a variable has its name. */
function referencesToOutput(select: Node): unknown[] {
  const labels = listOf(select.targetList).map((target) => dig(target, 'ResTarget', 'name'));
  const keys = listOf(select.sortClause).map((sort) => dig(sort, 'SortBy', 'node'));
  return [...keys, ...listOf(select.groupClause), ...listOf(select.distinctClause)]
    .map((key) => dig(key, 'ColumnRef'))
    .filter((reference) => {
      const fields = listOf(dig(reference, 'fields'));
      return fields.length === 1 && labels.includes(dig(fields[0], 'String', 'sval') ?? '*');
    });
}

function dig(node: unknown, ...keys: string[]): unknown {
  return keys.reduce((inner, key) => (isNode(inner) ? inner[key] : undefined), node);
}

function listOf(node: unknown): unknown[] {
  return Array.isArray(node) ? node : [];
}

function isNode(node: unknown): node is Node {
  return typeof node === 'object' && node !== null;
}
