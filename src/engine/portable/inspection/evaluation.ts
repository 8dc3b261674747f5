/** Runs the user's SQL as if in a frame. */
import { catalogSql, doBlock } from '../../../database/sql-text';
import { quoteLiteral } from '../../../language/identifiers';
import { unsupported } from '../../capabilities';
import {
  checkContained,
  checkLeavesNoTrace,
  notOneValue,
  refusal,
  volatilityCheck,
} from '../../client-side/sql-checks';
import { TextValue } from '../../client-side/text-values/text-value';
import type { EvaluationOptions } from '../../evaluation';
import { ServerRefusal } from '../../server-refusal';
import type { Runner } from '../runner';
import { RECORD, RECORD_ARRAY } from './capture';
import { MAX_VALUE_BYTES, type FrameValues } from './frame-values';
import { compilerOptions, replicaFor } from './replica';

/** Our lexer reads strings in the standard way, and `checkContained` holds only if the server does too. */
const ONLY_READ = 'SET LOCAL transaction_read_only = on; SET LOCAL standard_conforming_strings = on';

/** A cursor that is on no row gives a row of NULLs, which describes the columns even if there are no rows. */
export const SAY_COLUMNS = `FETCH RELATIVE 0 FROM pgstep_cursor INTO result; ${show('result')}`;

/** A row's text is enough, unless the column holds anonymous records, whose fields only a capture describes. */
const SAY_TWO_ROWS = catalogSql`${SAY_COLUMNS}
  DECLARE nests @bool := @substr(@record_send(result), 5, 4) == ANY (ARRAY[@oidsend(${RECORD}), @oidsend(${RECORD_ARRAY})]);
  BEGIN FOR i IN 1..2 LOOP FETCH pgstep_cursor INTO result; EXIT WHEN NOT FOUND;
    IF nests OR @pg_column_size(result) OPERATOR(@>) ${MAX_VALUE_BYTES} THEN ${show('result')}
    ELSE PERFORM pg_temp.pgstep_say(@concat(result)); END IF;
  END LOOP; END;`;

export class Evaluation {
  constructor(
    readonly values: FrameValues,
    private readonly runner: Runner,
    private readonly options: EvaluationOptions,
  ) {}

  get keepsChanges(): boolean {
    return this.options.purpose === 'console' && !this.values.frame.readOnly;
  }

  checkRole(): void {
    if (!this.values.frame.hasInnermostRole) throw unsupported('portable', 'callerRoleSql');
  }

  async valueOf(expression: string): Promise<TextValue> {
    this.checkRole();
    checkContained(expression);
    const block = await this.withCursor(`SELECT (${expression}\n)`, SAY_TWO_ROWS);
    const [header = '', said, another] = await this.run([block], expression);
    if (said === undefined || another !== undefined) throw notOneValue();
    const row = said.startsWith('(')
      ? new TextValue(expression, (await this.values.read(expression, header)).type, said)
      : await this.values.read(expression, said);
    if (row.children?.length !== 1) throw notOneValue();
    const { type, text } = row.child(0);
    return new TextValue(expression, type, text);
  }

  /** A DO block with the statement in the scope of the variables, and then `after` outside it. */
  async block(text: string, statement: string, { declarations = '', after = '' } = {}): Promise<string> {
    const inScope = await replicaFor(this.values, text);
    return doBlock(
      `${compilerOptions(this.values.frame)}DECLARE ${declarations} BEGIN ${inScope(statement)} ${after} END`,
    );
  }

  /** `reading` fetches from `pgstep_cursor` into `result`. It is out of the variables' scope, so none can hide its names. */
  withCursor(
    query: string,
    reading: string,
    opening = `OPEN pgstep_cursor NO SCROLL FOR ${query}\n;`,
  ): Promise<string> {
    return this.block(query, opening, {
      declarations: catalogSql`pgstep_cursor @refcursor := 'pgstep cursor';`,
      after: catalogSql`IF pgstep_cursor IS NOT NULL THEN
        DECLARE result @record; total @int8; BEGIN ${reading} CLOSE pgstep_cursor; END; END IF;`,
    });
  }

  /** Runs statements that were made from the user's text, and gives what they say. */
  async run(statements: string[], text: string): Promise<string[]> {
    const { purpose, signal, timeoutMs } = this.options;
    const keep = this.keepsChanges;
    if (purpose === 'watch') checkLeavesNoTrace(text);
    const path = quoteLiteral(this.values.frame.searchPath);
    const sql = keep
      ? [enterPath(path), ...statements, leavePath(path)]
      : [
          ONLY_READ,
          catalogSql`SELECT @set_config('search_path', ${path}, true)`,
          ...(purpose === 'hover' ? volatilityCheck(text) : []),
          ...statements,
        ];
    try {
      return await this.runner(sql.join(';'), { keep, quiet: purpose !== 'console', signal, timeoutMs });
    } catch (error) {
      throw error instanceof ServerRefusal ? this.asUsersOwn(error) : error;
    }
  }

  /** The context would describe the replica, so it is left out. */
  private asUsersOwn({ report }: ServerRefusal): ServerRefusal {
    const mayBeTransitionTable = report.sqlstate === '42P01' && this.values.frame.code.original.kind === 'trigger';
    const hint = mayBeTransitionTable ? unsupported('portable', 'transitionTables').message : report.hint;
    return refusal(report.sqlstate, report.message, { detail: report.detail, hint });
  }
}

/** A PL/pgSQL statement that says the capture of a variable. */
export function show(variable: string): string {
  return `PERFORM pg_temp.pgstep_say(pg_temp.pgstep_show(${variable}, ${MAX_VALUE_BYTES}));`;
}

// A caller's search_path is put back afterwards. The innermost frame's is left alone, so the console can change it.
const enterPath = (path: string) => catalogSql`SELECT @set_config('search_path', ${path}, true)
  WHERE NOT @set_config('pgstep_console.path', @current_setting('search_path'), true) == ${path}`;
const leavePath = (path: string) => catalogSql`SELECT @set_config('search_path', p, true)
  FROM @current_setting('pgstep_console.path') p WHERE NOT p == ${path}`;
