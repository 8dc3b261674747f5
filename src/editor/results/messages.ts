/** Between the grid and its page. The rows stay in the extension host: the page asks for the blocks that are in view. */
import type { Column, Row } from '../../database/results/row-source';

export const BLOCK = { rows: 100, columns: 20 };
export const MAX_SHOWN_CHARACTERS = 300;
/** The row of column names, which is selected and copied like the others. */
export const HEADER_ROW = -1;

export interface Cell {
  row: number;
  column: number;
}

export interface TabModel {
  /** A refresh gives a new one, so that nothing meant for the old rows reaches the new. */
  id: number;
  title: string;
  summary: string;
  columns: Column[];
  depths?: number[];
  actions: string[];
  canRefresh: boolean;
  rowCount: number;
  hasMore: boolean;
  status: string;
  problem?: string;
}

export interface Block {
  first: Cell;
  /** Cut for display. */
  rows: Row[];
  /** For each row, which of the actions apply. */
  actions: boolean[][];
}

export type MessageToPage =
  | { type: 'tabs'; tabs: TabModel[] }
  | { type: 'refreshed'; id: number; tab: TabModel; row: number }
  | { type: 'block'; id: number; block: Block };

export type TabRequest =
  | { type: 'block'; first: Cell }
  | { type: 'more' }
  | { type: 'open'; cell: Cell }
  | { type: 'copy'; rows: number[]; left: number; right: number }
  | { type: 'act'; action: number; row: number }
  | { type: 'refresh'; row: number }
  | { type: 'export'; format: 'csv' | 'json' };

export type MessageFromPage = { type: 'ready' } | (TabRequest & { id: number });
