import { HEADER_ROW } from '../messages';

/** A cell by its place on show. The header is the line above line 0. */
export interface Place {
  line: number;
  column: number;
}

/** A rectangle of cells, from where it was begun to the cell that has the focus. */
export class Selection {
  active: Place = { line: 0, column: 0 };
  private anchor = this.active;

  get bounds(): { top: number; bottom: number; left: number; right: number } {
    const { active, anchor } = this;
    return {
      top: Math.min(active.line, anchor.line),
      bottom: Math.max(active.line, anchor.line),
      left: Math.min(active.column, anchor.column),
      right: Math.max(active.column, anchor.column),
    };
  }

  has({ line, column }: Place): boolean {
    const { top, bottom, left, right } = this.bounds;
    return line >= top && line <= bottom && column >= left && column <= right;
  }

  /** Both places are brought within the grid, whose last cell is `last`. */
  set(active: Place, anchor: Place | 'kept', last: Place): void {
    const within = ({ line, column }: Place) => ({
      line: Math.max(HEADER_ROW, Math.min(line, last.line)),
      column: Math.max(0, Math.min(column, last.column)),
    });
    this.anchor = within(anchor === 'kept' ? this.anchor : anchor);
    this.active = within(active);
  }
}

/** Where a key leads, which may be outside the grid. `far` is Ctrl or Cmd. */
export function destination(key: string, far: boolean, { line, column }: Place, pageLines: number): Place | undefined {
  const step = far ? Infinity : 1;
  const places: Record<string, Place | undefined> = {
    ArrowUp: { line: far ? 0 : line - 1, column },
    ArrowDown: { line: line + step, column },
    ArrowLeft: { line, column: column - step },
    ArrowRight: { line, column: column + step },
    Home: { line: far ? 0 : line, column: 0 },
    End: { line: far ? Infinity : line, column: Infinity },
    // With Ctrl, these two are VS Code's.
    PageUp: far ? undefined : { line: Math.max(0, line - pageLines), column },
    PageDown: far ? undefined : { line: line + pageLines, column },
  };
  return places[key];
}
