import { quantity } from '../../language/quantity';
import { UserError } from '../../language/user-error';
import type { RowSource } from '../results/row-source';
import type { StatementResult } from '../work';

/** The rows of a statement that ran to its end. Reading past a cap fails, so that no export passes for complete. */
export function cappedRows({ columns, rows, omittedRows }: StatementResult, isLast: boolean): RowSource {
  const advice = isLast
    ? 'To page through them all, store them in a table and select from that.'
    : 'Only the last statement of a run is paged: run a query on its own to see all its rows.';
  let next = 0;
  return {
    columns,
    get hasMore() {
      return next < rows.length || omittedRows > 0;
    },
    read(count) {
      if (next < rows.length || omittedRows === 0) return Promise.resolve(rows.slice(next, (next += count)));
      const dropped = `The statement ran to its end, but ${quantity(omittedRows, 'more row')} did not fit in memory.`;
      return Promise.reject(new UserError(`${dropped} ${advice}`));
    },
    close: () => Promise.resolve(),
  };
}
