/** pldebugger evaluates nothing. So expressions run on a connection of ours, over the values that it has sent. */
import pg from 'pg';
import { inTurn } from '../../database/turns';
import { isName, isSymbol, tokenize } from '../../language/lexer';
import { aliasesAt } from '../../language/scopes';
import { UserError } from '../../language/user-error';
import { checkContained, checkLeavesNoTrace, notOneValue } from '../client-side/sql-checks';
import { UNKNOWN } from '../client-side/text-values/text-type';
import { ServerRefusal } from '../server-refusal';
import type { Reading } from './readings';

export interface Scope {
  readings: Reading[];
  body: string;
  line: number;
}

export interface Result {
  text: string | null;
  isBoolean: boolean;
}

/** The stopped call may hold a lock that the expression needs. Our lexer reads strings in the standard way. */
const BEGIN = `BEGIN READ ONLY; SET LOCAL statement_timeout = '2s'; SET LOCAL standard_conforming_strings = on`;
const AS_TEXT = { getTypeParser: () => (text: string) => text };

export class Expressions {
  constructor(
    private readonly side: pg.Client,
    private readonly warnOnce: (message: string) => void,
  ) {}

  /** `type` is one to cast the result to. */
  async evaluate(expression: string, scope: Scope, type?: string): Promise<Result> {
    checkContained(expression);
    checkLeavesNoTrace(expression);
    const { sql, columns } = bindVariables(expression, scope);
    const values: (string | null)[] = [];
    const list = [...columns].map(([column, reading]) => {
      const { name } = reading.slot.variable;
      if (!reading.value) throw new UserError(`the value of ${name} is not known, as ${reading.why}`);
      const { type, text } = reading.value;
      if (type === UNKNOWN) throw new UserError(`the type of ${name} is not committed, so only its own session has it`);
      if (reading.mayBeText) {
        this.warnOnce(
          `Expressions take the variable ${name} for NULL when pldebugger says NULL, which it also says for the text 'NULL'.`,
        );
      }
      return `$${values.push(text)}::${type.qualifiedName} AS ${pg.escapeIdentifier(column)}`;
    });
    const selected = type === undefined ? `(${sql}\n)` : `CAST((${sql}\n) AS ${type})`;
    const { rows, fields } = await this.run(
      `SELECT ${selected} FROM (SELECT ${list.join()}) pgstep_frame LIMIT 2`,
      values,
    );
    const [row, another] = rows;
    if (!row || another) throw notOneValue();
    return { text: row[0] ?? null, isBoolean: fields[0]?.dataTypeID === Number(pg.types.builtins.BOOL) };
  }

  private run(text: string, values: unknown[]) {
    const { side } = this;
    return inTurn(side, async () => {
      await side.query(BEGIN);
      try {
        return await side.query<(string | null)[]>({ text, values, rowMode: 'array', types: AS_TEXT });
      } catch (error) {
        throw error instanceof pg.DatabaseError ? new ServerRefusal(error) : error;
      } finally {
        await side.query('ROLLBACK');
      }
    });
  }
}

/** Makes each variable that is named a column. As in a subquery, a column of a table that the text reads comes first. */
function bindVariables(expression: string, { readings, body, line }: Scope) {
  const aliases = new Map(aliasesAt(body, line).map(({ name, target }) => [name, target]));
  const find = (written: string, label?: string) => {
    const name = aliases.get(written) ?? written;
    return readings.findLast(
      ({ slot: { variable } }) =>
        (variable.name === name || `$${variable.position}` === name) && (label ?? variable.label) === variable.label,
    );
  };
  const tokens = tokenize(expression);
  const columns = new Map<string, Reading>();
  let [sql, copied] = ['', 0];
  for (const [index, token] of tokens.entries()) {
    const [before, after, member] = [tokens[index - 1], tokens[index + 1], tokens[index + 2]];
    if (!(isName(token) || token.kind === 'parameter') || isSymbol(before, '.', '::') || isSymbol(after, '(')) continue;
    const labelled = isSymbol(after, '.') && isName(member) ? find(member.value, token.value) : undefined;
    const reading = labelled ?? find(token.value);
    if (!reading) continue;
    const end = labelled && member ? member.end : token.end;
    const column = expression.slice(token.start, end);
    if (!labelled && isName(token)) {
      columns.set(token.value, reading);
    } else {
      columns.set(column, reading);
      sql += expression.slice(copied, token.start) + pg.escapeIdentifier(column);
      copied = end;
    }
  }
  return { sql: sql + expression.slice(copied), columns };
}
