import { KeptRows } from '../../database/results/kept-rows';
import type { Row } from '../../database/results/row-source';
import { clipboardText } from '../../database/results/spreadsheet-text';
import { quantity } from '../../language/quantity';
import { messageOf } from '../../language/user-error';
import { BLOCK, HEADER_ROW, MAX_SHOWN_CHARACTERS, type Block, type Cell, type TabModel } from './messages';
import type { ShownResult } from './shown-result';

let lastId = 0;

/** One result in the grid, and the answers to its page's questions. */
export class ResultTab {
  readonly id = ++lastId;
  readonly kept: KeptRows;
  /** An action or a refresh is under way, which a second click must not repeat. */
  isBusy = false;

  constructor(readonly result: ShownResult) {
    this.kept = new KeptRows(result.source);
  }

  get model(): TabModel {
    const { title, summary = '', depths, actions = [], refresh } = this.result;
    const { columns, rows, rest } = this.kept;
    return {
      id: this.id,
      title,
      summary,
      columns,
      depths,
      actions: actions.map(({ label }) => label),
      canRefresh: refresh !== undefined,
      rowCount: rows.length,
      hasMore: rest.state === 'unread',
      status: this.status,
      problem: rest.state === 'failed' ? messageOf(rest.error) : undefined,
    };
  }

  /** Some rows are neither kept nor still to be read. */
  get lacksRows(): boolean {
    return !!this.result.omitted || ['passed', 'failed'].includes(this.kept.rest.state);
  }

  block(first: Cell): Block {
    const rows = this.kept.rows.slice(first.row, first.row + BLOCK.rows);
    return {
      first,
      rows: rows.map((row) => row.slice(first.column, first.column + BLOCK.columns).map(cutForDisplay)),
      actions: rows.map((row) => (this.result.actions ?? []).map(({ appliesTo }) => appliesTo?.(row) ?? true)),
    };
  }

  clipboardText(rows: number[], left: number, right: number): string {
    const { columns } = this.kept;
    const rowAt = (index: number): Row =>
      index === HEADER_ROW ? columns.map(({ name }) => name) : (this.kept.rows[index] ?? []);
    const cells = rows.map((index) => rowAt(index).slice(left, right + 1));
    return clipboardText(columns.slice(left, right + 1), cells);
  }

  /** Reads as far as `earlier` had, and finds where its row is now. */
  async catchUp(earlier: ResultTab, row: number): Promise<number> {
    const { kept } = this;
    do await kept.readMore();
    while (kept.rest.state === 'unread' && kept.rows.length < earlier.kept.rows.length);
    const key = earlier.kept.rows[row]?.[0];
    const matches = kept.rows.flatMap(([first], index) => (first === key ? [index] : []));
    return matches.length === 1 && key !== undefined ? (matches[0] ?? row) : row;
  }

  private get status(): string {
    const { rows, rest, columns } = this.kept;
    const { omitted } = this.result;
    const count = quantity(rows.length, 'row');
    const firstOf = (total: number) => `The first ${rows.length.toLocaleString('en-US')} of ${quantity(total, 'row')}.`;
    if (this.kept.isExporting) return 'Exporting…';
    switch (rest.state) {
      case 'unread':
        return rows.length === 0 ? 'Reading…' : `${count} so far. Scroll for more.`;
      case 'none':
        if (omitted === 'some') return `The first ${count}. No more were kept.`;
        if (omitted) return `${firstOf(rows.length + omitted)} No more were kept.`;
        if (columns.length > 0) return count;
        return rows.length === 0 ? '' : `${count} with no columns`;
      case 'over-limit':
        return `The first ${count}: the grid keeps no more. Export to get them all.`;
      case 'passed':
        return `${rest.total ? firstOf(rest.total) : `The first ${count}.`} ${rest.total ? 'The others were exported, and not kept' : 'Run it again for the others'}.`;
      case 'failed':
        return `Incomplete: stopped after ${count}.`;
    }
  }
}

/** One character too many tells the page that there is more. */
function cutForDisplay(cell: string | null): string | null {
  return cell && cell.slice(0, MAX_SHOWN_CHARACTERS + 1);
}
