import type { Column, Row } from '../results/row-source';
import { nodesOf, type Plan, type PlanNode } from './plan';

export interface PlanTree {
  columns: Column[];
  rows: Row[];
  depths: number[];
}

/** A node with its times in milliseconds, over all its loops. */
interface Line {
  node: PlanNode;
  depth: number;
  total: number;
  own: number;
}

type PlanColumn = Column & { analyzed?: true; of: (line: Line) => string | null };

const DETAIL =
  /(Cond|Filter|Key|^Order By|^Sort Method|^Sort Space Type|^Heap Fetches|^Workers \w+)$|^Rows Removed by /;

const ran = ({ node }: Line, value: string) => (node['Actual Loops'] ? value : null);

const COLUMNS: PlanColumn[] = [
  { name: 'node', type: 'text', of: ({ node }) => titleOf(node) },
  { name: 'own ms', type: 'numeric', analyzed: true, of: (line) => ran(line, line.own.toFixed(3)) },
  { name: 'total ms', type: 'numeric', analyzed: true, of: (line) => ran(line, line.total.toFixed(3)) },
  { name: 'rows', type: 'numeric', analyzed: true, of: (line) => ran(line, String(line.node['Actual Rows'])) },
  { name: 'estimated rows', type: 'numeric', of: ({ node }) => String(node['Plan Rows']) },
  { name: 'loops', type: 'numeric', analyzed: true, of: ({ node }) => String(node['Actual Loops']) },
  {
    name: 'cost',
    type: 'text',
    of: ({ node }) => `${node['Startup Cost'].toFixed(2)}..${node['Total Cost'].toFixed(2)}`,
  },
  { name: 'details', type: 'text', of: ({ node }) => detailsOf(node) },
];

/** A row for each node, and under ANALYZE for each trigger. */
export function planTree(plans: Plan[], analyzed: boolean): PlanTree {
  const columns = COLUMNS.filter((column) => analyzed || !column.analyzed);
  const tree: PlanTree = { columns: columns.map(({ name, type }) => ({ name, type })), rows: [], depths: [] };
  for (const { Plan: root, Triggers = [] } of plans) {
    for (const line of root ? linesOf(root, 0, 1) : []) {
      tree.rows.push(columns.map((column) => column.of(line)));
      tree.depths.push(line.depth);
    }
    for (const { 'Trigger Name': name, Relation, Time, Calls } of Triggers) {
      const [node, ms] = [`Trigger ${name} on ${Relation}`, Time.toFixed(3)];
      const cells: Record<string, string> = { node, 'own ms': ms, 'total ms': ms, loops: String(Calls) };
      tree.rows.push(columns.map((column) => cells[column.name] ?? (column.type === 'text' ? '' : null)));
      tree.depths.push(0);
    }
  }
  return tree;
}

/** Under a Gather the loops of several processes run side by side, so their times do not add up. */
function linesOf(node: PlanNode, depth: number, processes: number): Line[] {
  const loops = node['Actual Loops'] ?? 0;
  const total = (node['Actual Total Time'] ?? 0) * Math.max(1, loops / processes);
  const below = node['Workers Launched'] === undefined ? processes : node['Workers Launched'] + 1;
  const line = { node, depth, total, own: total };
  const descendants = (node.Plans ?? []).flatMap((child) => linesOf(child, depth + 1, below));
  for (const child of descendants.filter((each) => each.depth === depth + 1)) {
    // A CTE runs inside the scan that first reads it, wherever that is.
    const scans = nodesOf(node).filter((each) => `CTE ${each['CTE Name']}` === child.node['Subplan Name']);
    const readers = [line, ...descendants].filter((each) => scans.includes(each.node) && each.total >= child.total);
    const payer = readers.at(-1) ?? line;
    payer.own = Math.max(0, payer.own - child.total);
  }
  return [line, ...descendants];
}

/** Much as EXPLAIN's text names it. */
function titleOf(node: PlanNode): string {
  const text = (key: string) => (typeof node[key] === 'string' ? node[key] : undefined);
  const strategy = { Hashed: 'Hash', Sorted: 'Group', Mixed: 'Mixed' }[text('Strategy') ?? ''] ?? '';
  const join = text('Join Type');
  let kind = node['Node Type'];
  if (kind === 'ModifyTable') kind = text('Operation') ?? kind;
  if (kind === 'Aggregate') kind = strategy + kind;
  if (join && join !== 'Inner') kind = `${kind.replace(/ Join$/, '')} ${join} Join`;
  const [index, alias, subplan, mode] = ['Index Name', 'Alias', 'Subplan Name', 'Partial Mode'].map(text);
  const target = text('Relation Name') ?? text('Function Name') ?? text('CTE Name') ?? alias;
  return [
    subplan && `${subplan}:`,
    node['Parallel Aware'] === true && 'Parallel',
    mode !== 'Simple' && mode,
    kind,
    text('Scan Direction') === 'Backward' && 'Backward',
    index && `using ${index}`,
    target && `on ${target}`,
    alias !== target && alias,
  ]
    .filter(Boolean)
    .join(' ');
}

function detailsOf(node: PlanNode): string {
  const details = Object.entries(node)
    .filter(([key, value]) => DETAIL.test(key) && value !== 0)
    .map(([key, value]) => `${key}: ${[value].flat().join(', ')}`);
  return [...(node['Actual Loops'] === 0 ? ['never executed'] : []), ...details].join('; ');
}
