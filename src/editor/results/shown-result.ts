import type { Row, RowSource } from '../../database/results/row-source';

/** What the grid is given. Every string in it is shown as text. */
export interface ShownResult {
  title: string;
  /** Such as the connection, the command tag and the duration. */
  summary?: string;
  /** The grid closes it once nobody can read on. */
  source: RowSource;
  /** Rows that the statement gave and the source lacks: how many, or just that there are some. */
  omitted?: number | 'some';
  /** Makes the rows a tree: each row's level, from 0, in the order of the rows. */
  depths?: number[];
  actions?: RowAction[];
  /** Only for what is safe to run twice. The selection follows its row by the first column, where that is unique. */
  refresh?: () => Promise<ShownResult>;
}

/** Something to do with the selected row. The grid reports a failure, and refreshes afterwards if it can. */
export interface RowAction {
  label: string;
  appliesTo?: (row: Row) => boolean;
  run: (row: Row) => Promise<void>;
}

export interface ResultGrid {
  /**
   * Each of several results gets a tab. They replace what was shown. `reveal` brings the panel to the front, and leaves
   * the focus where it is. Resolves once each has its first page, or shows why it has none.
   */
  show(results: ShownResult[], options: { reveal: boolean }): Promise<void>;
}
