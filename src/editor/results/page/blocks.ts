import { BLOCK, type Block, type Cell } from '../messages';

const MAX_BLOCKS = 60;

/** The cells that the page has, of one result. Looking for one that is missing asks for its block. */
export class Blocks {
  private readonly blocks = new Map<string, Block>();
  private readonly asked = new Set<string>();

  constructor(private readonly ask: (first: Cell) => void) {}

  get isEmpty(): boolean {
    return this.blocks.size === 0;
  }

  add(block: Block): void {
    const key = keyOf(block.first);
    this.asked.delete(key);
    this.blocks.delete(key);
    this.blocks.set(key, block);
    for (const oldest of [...this.blocks.keys()].slice(0, -MAX_BLOCKS)) this.blocks.delete(oldest);
  }

  /** Undefined until it has come. */
  valueAt(cell: Cell): string | null | undefined {
    return this.blockWith(cell)?.rows[cell.row % BLOCK.rows]?.[cell.column % BLOCK.columns];
  }

  actionsAt(cell: Cell): boolean[] {
    return this.blockWith(cell)?.actions[cell.row % BLOCK.rows] ?? [];
  }

  private blockWith({ row, column }: Cell): Block | undefined {
    const first = { row: row - (row % BLOCK.rows), column: column - (column % BLOCK.columns) };
    const key = keyOf(first);
    const block = this.blocks.get(key);
    // The last block grows as more rows are read.
    if (block?.rows[row - first.row]) return block;
    if (!this.asked.has(key)) this.ask(first);
    this.asked.add(key);
    return undefined;
  }
}

function keyOf({ row, column }: Cell): string {
  return `${row} ${column}`;
}
