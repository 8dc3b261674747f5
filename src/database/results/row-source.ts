import type { StatementResult } from '../work';

export type Column = StatementResult['columns'][number];

/** Exactly as the server prints it. */
export type Row = (string | null)[];

/** Rows that are read once, in order, a page at a time. */
export interface RowSource {
  readonly columns: Column[];
  /** How many rows are in memory already, and so cost nothing to read at once. */
  readonly atHand?: number;
  /** True if a read that gave fewer rows than asked for was not the end: they were wide, or the next read fails. */
  readonly hasMore?: boolean;
  /** The next rows. Fewer than `count` means that there are no more, unless `hasMore`. Fails if the rest is given up. */
  read(count: number): Promise<Row[]>;
  /** Gives up the rest, and frees what the server holds for it. Never fails, and may be called again. */
  close(): Promise<void>;
}

export function rowsInMemory({ columns, rows }: Pick<StatementResult, 'columns' | 'rows'>): RowSource {
  let next = 0;
  return {
    columns,
    atHand: rows.length,
    read: (count) => Promise.resolve(rows.slice(next, (next += count))),
    close: () => Promise.resolve(),
  };
}
