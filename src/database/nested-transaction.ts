/** In rollback mode a script's own transactions become savepoints, so that they behave much as usual and commit nothing. */
import type pg from 'pg';
import { isWord, tokenize } from '../language/lexer';
import type { ScriptStatement } from '../language/script';
import { runStatement } from './statement';
import { tagOnly, type Step } from './steps';

export const RUN_DEFERRED_CHECKS = 'SET CONSTRAINTS ALL IMMEDIATE';

const INITIALLY_IMMEDIATE_CONSTRAINTS = `
  SELECT DISTINCT pg_catalog.format('%s.%I', connamespace::pg_catalog.regnamespace, conname) AS name
  FROM pg_catalog.pg_constraint
  WHERE condeferrable AND NOT condeferred AND pg_catalog.has_schema_privilege(connamespace, 'USAGE')
    AND NOT pg_catalog.pg_is_other_temp_schema(connamespace)`;

export class NestedTransaction {
  private state: 'outside' | 'inside' = 'outside';

  /** The stand-in for a statement that begins or ends a transaction. Call it for each statement, in order. */
  standIn({ words, text }: ScriptStatement): Step | undefined {
    const [verb] = words;
    const rest = words.slice(words[1] === 'work' || words[1] === 'transaction' ? 2 : 1);
    if (verb === 'begin' || verb === 'start') return this.begin(text);
    const chains = rest.join(' ') === 'and chain';
    if (verb === 'commit' || verb === 'end') return this.end('COMMIT', chains);
    if (verb === 'abort' || (verb === 'rollback' && rest[0] !== 'to')) return this.end('ROLLBACK', chains);
    return undefined;
  }

  private begin(text: string): Step {
    // Only READ ONLY can be had in a savepoint. The run's own transaction takes the isolation level.
    const readOnly = tokenize(text).some((token) => isWord(token, 'only'));
    const opens = this.state === 'outside';
    this.state = 'inside';
    return {
      async run(client) {
        if (opens) await client.query('SAVEPOINT pgstep_script');
        if (readOnly) await client.query('SET TRANSACTION READ ONLY');
        return tagOnly('BEGIN');
      },
    };
  }

  private end(verb: 'COMMIT' | 'ROLLBACK', chains: boolean): Step {
    const closes = this.state === 'inside';
    if (!chains) this.state = 'outside';
    return {
      async run(client) {
        if (verb === 'COMMIT') await runDeferredChecksAndDeferAgain(client);
        else if (closes) await client.query('ROLLBACK TO pgstep_script');
        if (closes) await client.query(`RELEASE pgstep_script${chains ? '; SAVEPOINT pgstep_script' : ''}`);
        return tagOnly(verb === 'COMMIT' ? 'COMMIT (held back: this run is rolled back)' : verb);
      },
    };
  }
}

/** The strictest isolation level that a script asks for, as a clause for BEGIN. */
export function isolationClause(statements: ScriptStatement[]): string {
  const requests = statements
    .filter(({ words }) => /^(begin|start|set transaction)\b/.test(words.join(' ')))
    .flatMap(({ text }) => tokenize(text));
  if (requests.some((token) => isWord(token, 'serializable'))) return ' ISOLATION LEVEL SERIALIZABLE';
  return requests.some((token) => isWord(token, 'repeatable')) ? ' ISOLATION LEVEL REPEATABLE READ' : '';
}

/** There is no SET CONSTRAINTS ... DEFAULT, so the initial modes are put back by name. */
async function runDeferredChecksAndDeferAgain(client: pg.Client): Promise<void> {
  await client.query(`${RUN_DEFERRED_CHECKS}; SET CONSTRAINTS ALL DEFERRED`);
  const names = (await client.query<{ name: string }>(INITIALLY_IMMEDIATE_CONSTRAINTS)).rows.map(({ name }) => name);
  if (names.length > 0) await runStatement(client, { text: `SET CONSTRAINTS ${names.join(', ')} IMMEDIATE` });
}
