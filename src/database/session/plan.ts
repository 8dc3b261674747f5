import pg from 'pg';

/** What is read of EXPLAIN's JSON. A node has many more keys. */
export interface PlanNode {
  [key: string]: unknown;
  'Node Type': string;
  'Startup Cost': number;
  'Total Cost': number;
  'Plan Rows': number;
  'Actual Total Time'?: number;
  'Actual Rows'?: number;
  'Actual Loops'?: number;
  'Workers Launched'?: number;
  'Subplan Name'?: string;
  'CTE Name'?: string;
  Plans?: PlanNode[];
}

export interface Plan {
  /** Absent for a statement that has nothing to plan, such as REFRESH MATERIALIZED VIEW. */
  Plan?: PlanNode;
  'Planning Time'?: number;
  'Execution Time'?: number;
  Triggers?: { 'Trigger Name': string; Relation: string; Time: number; Calls: number }[];
}

/** One plan, or as many as rules make of the statement. An error's position counts in `text`. */
export async function readPlans(client: pg.Client, text: string, option?: 'ANALYZE' | 'VERBOSE'): Promise<Plan[]> {
  const prefix = `EXPLAIN (FORMAT JSON${option ? `, ${option}` : ''}) `;
  const query = { text: prefix + text, queryMode: 'extended' };
  try {
    const { rows } = await client.query<{ 'QUERY PLAN': (Plan | string)[] }>(query);
    return (rows[0]?.['QUERY PLAN'] ?? []).filter((plan) => typeof plan !== 'string');
  } catch (error) {
    if (error instanceof pg.DatabaseError && error.position) {
      error.position = String(Number(error.position) - prefix.length);
    }
    throw error;
  }
}

export function nodesOf(node: PlanNode | undefined): PlanNode[] {
  return node ? [node, ...(node.Plans ?? []).flatMap(nodesOf)] : [];
}
