import type pg from 'pg';
import { splitScript, type ScriptStatement } from '../../language/script';
import { UserError } from '../../language/user-error';
import { cancelsDelivered } from '../cancelling';
import { rowsInMemory } from '../results/row-source';
import { readPlans } from './plan';
import { planTree } from './plan-tree';
import type { Effect } from './report';

export function statementToExplain(script: string): ScriptStatement {
  const [statement, ...others] = splitScript(script).filter(({ kind }) => kind === 'sql');
  if (!statement || others.length > 0) throw new UserError('Select one statement to explain, or put the cursor in it.');
  if (statement.words[0] === 'explain') {
    throw new UserError('This statement is an EXPLAIN already. Run it, or take that word off to get a tree.');
  }
  return statement;
}

/** Whatever ANALYZE writes is rolled back, and an error leaves an open transaction as it was. */
export async function explainAsTree(client: pg.Client, text: string, analyze: boolean): Promise<Effect> {
  const plans = await undoing(client, () => readPlans(client, text, analyze ? 'ANALYZE' : undefined));
  const tree = planTree(plans, analyze);
  const [{ 'Planning Time': planning, 'Execution Time': execution } = {}] = plans;
  const times = analyze ? `planning ${planning} ms, execution ${execution} ms, rolled back` : undefined;
  const remark = tree.rows.length === 0 ? 'this statement has no plan' : times;
  return { commandTag: 'EXPLAIN', remark, source: rowsInMemory(tree), depths: tree.depths };
}

async function undoing<T>(client: pg.Client, work: () => Promise<T>): Promise<T> {
  const [begin, undo] =
    client.getTransactionStatus() === 'I'
      ? ['BEGIN', 'ROLLBACK']
      : ['SAVEPOINT pgstep_explain', 'ROLLBACK TO pgstep_explain; RELEASE pgstep_explain'];
  await client.query(begin);
  try {
    return await work();
  } finally {
    await cancelsDelivered(client);
    // A cancel that was meant for the work may hit this instead.
    await client.query(undo).catch(() => client.query(undo));
  }
}
