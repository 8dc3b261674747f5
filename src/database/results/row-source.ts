import type { StatementResult } from '../work';

export type Column = StatementResult['columns'][number];

/** Exactly as the server prints it. */
export type Row = (string | null)[];

/** Rows that are read once, in order, a page at a time. */
export interface RowSource {
  readonly columns: Column[];
  /** The next rows. Fewer than `count` means that there are no more. Fails if the rest has been given up. */
  read(count: number): Promise<Row[]>;
  /** Gives up the rest, and frees what the server holds for it. Never fails, and may be called again. */
  close(): Promise<void>;
}

export function rowsInMemory({ columns, rows }: Pick<StatementResult, 'columns' | 'rows'>): RowSource {
  let next = 0;
  return {
    columns,
    read: (count) => Promise.resolve(rows.slice(next, (next += count))),
    close: () => Promise.resolve(),
  };
}
