import { UserError } from '../../language/user-error';
import type { RowSource } from '../results/row-source';
import type { StatementResult } from '../work';
import { counted } from './report-text';

/** The rows of a statement that ran to its end. Reading past a cap fails, so that no export passes for complete. */
export function keptRows({ columns, rows, omittedRows }: StatementResult, advice: string): RowSource {
  let next = 0;
  return {
    columns,
    get hasMore() {
      return next < rows.length || omittedRows > 0;
    },
    read(count) {
      if (next < rows.length || omittedRows === 0) return Promise.resolve(rows.slice(next, (next += count)));
      const dropped = `The statement ran to its end, but ${counted(omittedRows, 'more row')} did not fit in memory.`;
      return Promise.reject(new UserError(`${dropped} ${advice}`));
    },
    close: () => Promise.resolve(),
  };
}
