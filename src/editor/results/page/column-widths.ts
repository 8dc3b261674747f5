import type { Column } from '../../../database/results/row-source';
import type { Block } from '../messages';
import { cellWidth } from './cell-text';

const MIN_CHARACTERS = 4;
const MAX_CHARACTERS = 50;
/** For the last column, which pushes no other out of sight, and for a tree's. */
const MAX_ROOMY_CHARACTERS = 120;
const PADDING = 18;
export const INDENT_CHARACTERS = 2;

/** Columns widen to fit the values that have been seen, until the user drags them. In pixels. */
export class ColumnWidths {
  private readonly characters: number[];
  private readonly dragged = new Map<number, number>();

  constructor(
    columns: Column[],
    private readonly characterWidth: number,
  ) {
    this.characters = columns.map(({ name, type }) => Math.max(MIN_CHARACTERS, cellWidth(name), type.length * 0.85));
  }

  fit({ first, rows }: Block, depths: number[] | undefined): void {
    for (const [rowOffset, row] of rows.entries()) {
      for (const [offset, value] of row.entries()) {
        const column = first.column + offset;
        const levels = depths && column === 0 ? (depths[first.row + rowOffset] ?? 0) + 1 : 0;
        const most = levels > 0 || column === this.characters.length - 1 ? MAX_ROOMY_CHARACTERS : MAX_CHARACTERS;
        const needed = Math.min(most, cellWidth(value) + levels * INDENT_CHARACTERS);
        this.characters[column] = Math.max(this.characters[column] ?? 0, needed);
      }
    }
  }

  of(column: number): number {
    return this.dragged.get(column) ?? this.pixels(this.characters[column] ?? 0);
  }

  resize(column: number, width: number): void {
    this.dragged.set(column, Math.max(width, this.pixels(MIN_CHARACTERS)));
  }

  pixels(characters: number): number {
    return Math.ceil(characters * this.characterWidth) + PADDING;
  }

  /** Where each column starts, and then where the last one ends. */
  edges(start: number): number[] {
    let edge = start;
    return [start, ...this.characters.map((_, column) => (edge += this.of(column)))];
  }
}
