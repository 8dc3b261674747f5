/** Which rows are on show. A line is a place in the grid: folding takes rows out, and the later ones move up. */
export class Outline {
  private readonly folded = new Set<number>();
  private depths: number[] = [];
  private rows: number[] = [];
  private rowCount = 0;

  get lineCount(): number {
    return this.rows.length;
  }

  update(rowCount: number, depths: number[] = []): void {
    // Folds are kept by row number, which means nothing in a tree of another shape.
    if (depths.join() !== this.depths.join()) this.folded.clear();
    [this.rowCount, this.depths, this.rows] = [rowCount, depths, []];
    let hiddenBelow = Infinity;
    for (let row = 0; row < rowCount; row++) {
      if (this.depthOf(row) > hiddenBelow) continue;
      hiddenBelow = this.folded.has(row) ? this.depthOf(row) : Infinity;
      this.rows.push(row);
    }
  }

  /** The header's line is its row. */
  rowAt(line: number): number {
    return this.rows[line] ?? line;
  }

  /** The row's own line, or else the nearest one before it. */
  lineOf(row: number): number {
    return this.rows.findLastIndex((shown) => shown <= row);
  }

  depthOf(row: number): number {
    return this.depths[row] ?? 0;
  }

  parentOf(row: number): number | undefined {
    const parent = this.depths.findLastIndex((depth, index) => index < row && depth < this.depthOf(row));
    return parent < 0 ? undefined : parent;
  }

  /** Undefined for a row without children. */
  isExpanded(row: number): boolean | undefined {
    return row >= 0 && this.depthOf(row + 1) > this.depthOf(row) ? !this.folded.has(row) : undefined;
  }

  toggle(row: number): void {
    if (!this.folded.delete(row)) this.folded.add(row);
    this.update(this.rowCount, this.depths);
  }
}
