import { isNumeric } from '../../../database/results/column-types';
import { element } from '../../../dom/element';
import { HEADER_ROW, type Block, type TabModel, type TabRequest } from '../messages';
import { Blocks } from './blocks';
import { cellText } from './cell-text';
import { ColumnWidths, INDENT_CHARACTERS } from './column-widths';
import { listenToGrid } from './grid-input';
import { Outline } from './outline';
import { Selection, type Place } from './selection';

const SPARE_LINES = 8;
/** The next page is asked for this many lines before the end. */
const READ_AHEAD_LINES = 50;

export interface GridHost {
  send(request: TabRequest & { id: number }): void;
  onDraw(): void;
  /** Of the cells' font, in pixels. */
  characterWidth: number;
  lineHeight: number;
}

/** One result's cells. Only those in view are in the page; the focus stays on the grid, which names its active cell. */
export class Grid {
  readonly element = element('div', { className: 'grid', tabIndex: 0 });
  readonly selection = new Selection();
  readonly outline = new Outline();
  widths: ColumnWidths;
  private readonly head = element('div', { className: 'head', role: 'rowgroup' });
  private readonly body = element('div', { className: 'body', role: 'rowgroup' });
  private blocks = this.noBlocks();
  private edges: number[] = [];
  private askedForMoreAt = 0;

  constructor(
    public model: TabModel,
    private readonly host: GridHost,
  ) {
    this.widths = new ColumnWidths(model.columns, host.characterWidth);
    this.outline.update(model.rowCount, model.depths);
    this.element.append(this.head, this.body);
    this.element.addEventListener('scroll', () => this.draw());
    listenToGrid(this);
  }

  get activeRow(): number {
    return this.outline.rowAt(this.selection.active.line);
  }

  /** Which of the actions apply to the active row. */
  get applicableActions(): boolean[] {
    const row = this.activeRow;
    return row >= 0 && row < this.model.rowCount ? this.blocks.actionsAt({ row, column: 0 }) : [];
  }

  get pageLines(): number {
    return Math.max(1, Math.floor((this.element.clientHeight - this.head.offsetHeight) / this.host.lineHeight));
  }

  send(request: TabRequest): void {
    this.host.send({ ...request, id: this.model.id });
  }

  update(model: TabModel): void {
    this.model = model;
    this.outline.update(model.rowCount, model.depths);
  }

  /** Takes the rows of a refresh, and stays where it is. */
  replace(model: TabModel, row: number): void {
    if (JSON.stringify(model.columns) !== JSON.stringify(this.model.columns))
      this.widths = new ColumnWidths(model.columns, this.host.characterWidth);
    const hasMoved = row !== this.activeRow;
    this.blocks = this.noBlocks();
    this.askedForMoreAt = 0;
    this.update(model);
    this.select({ ...this.selection.active, line: this.outline.lineOf(row) }, { scroll: hasMoved });
  }

  receive(block: Block): void {
    this.blocks.add(block);
    this.widths.fit(block, this.model.depths);
    this.draw();
  }

  select(place: Place, { anchor = place, scroll = true }: { anchor?: Place | 'kept'; scroll?: boolean } = {}): void {
    this.selection.set(place, anchor, { line: this.outline.lineCount - 1, column: this.model.columns.length - 1 });
    if (scroll) this.scrollTo(this.selection.active);
    this.draw();
  }

  draw(): void {
    if (!this.element.isConnected) return;
    const { model, outline, element: grid } = this;
    this.edges = this.widths.edges(this.widths.pixels(Math.max(2, String(model.rowCount).length)));
    const { lines, columns } = this.inView();
    const rows = lines.map((line) => this.row(line, columns));
    // After a refresh, the old cells stay until the new ones come, so that nothing flickers.
    if (rows.length === 0 || !this.blocks.isEmpty) {
      this.head.replaceChildren(this.row(HEADER_ROW, columns));
      this.body.replaceChildren(...rows);
    }
    this.head.style.width = this.body.style.width = `${this.edges.at(-1)}px`;
    this.body.style.height = `${outline.lineCount * this.host.lineHeight}px`;
    Object.assign(grid, {
      role: model.depths ? 'treegrid' : 'grid',
      ariaLabel: model.title,
      ariaReadOnly: 'true',
      ariaMultiSelectable: 'true',
      ariaRowCount: String(model.hasMore ? -1 : outline.lineCount + 1),
      ariaColCount: String(model.columns.length + 1),
    });
    grid.setAttribute('aria-activedescendant', idOf(this.selection.active));
    if (model.hasMore && (lines.at(-1) ?? 0) + READ_AHEAD_LINES >= outline.lineCount) this.askForMore();
    this.host.onDraw();
  }

  private askForMore(): void {
    if (this.askedForMoreAt !== this.model.rowCount) this.send({ type: 'more' });
    this.askedForMoreAt = this.model.rowCount;
  }

  /** The active cell is always among them, for a screen reader's sake. */
  private inView(): { lines: number[]; columns: number[] } {
    const { scrollTop, scrollLeft, clientWidth } = this.element;
    const { active } = this.selection;
    const top = Math.floor(scrollTop / this.host.lineHeight);
    const left = this.edges.findLastIndex((edge) => edge <= scrollLeft);
    const right = this.edges.findLastIndex((edge) => edge <= scrollLeft + clientWidth);
    return {
      lines: indexes(top - SPARE_LINES, top + this.pageLines + SPARE_LINES, active.line, this.outline.lineCount),
      columns: indexes(left - 1, right + 1, active.column, this.model.columns.length),
    };
  }

  private scrollTo({ line, column }: Place): void {
    const { element: grid, edges } = this;
    const { lineHeight } = this.host;
    const nearest = (now: number, start: number, end: number, room: number) =>
      Math.min(start, Math.max(now, end - room));
    const [gutter = 0, left = 0, right = 0] = [edges[0], edges[column], edges[column + 1]];
    const height = grid.clientHeight - this.head.offsetHeight;
    grid.scrollLeft = nearest(grid.scrollLeft, left - gutter, right, grid.clientWidth);
    if (line >= 0) grid.scrollTop = nearest(grid.scrollTop, line * lineHeight, (line + 1) * lineHeight, height);
  }

  private row(line: number, columns: number[]): HTMLElement {
    const row = this.outline.rowAt(line);
    const isHeader = line === HEADER_ROW;
    const number = element('div', { className: 'number', ariaColIndex: '1' }, isHeader ? '' : String(row + 1));
    Object.assign(number, isHeader ? { role: 'columnheader', ariaLabel: 'Row' } : { role: 'rowheader' });
    number.style.width = `${this.edges[0]}px`;
    const cells = columns.map((column) => this.cell({ line, column }));
    const shown = element('div', { className: 'row', role: 'row', ariaRowIndex: String(line + 2) }, number, ...cells);
    if (isHeader) return shown;
    shown.style.top = `${line * this.host.lineHeight}px`;
    shown.classList.toggle('current', line === this.selection.active.line);
    if (this.model.depths) {
      shown.ariaLevel = String(this.outline.depthOf(row) + 1);
      shown.ariaExpanded = this.outline.isExpanded(row)?.toString() ?? null;
    }
    return shown;
  }

  private cell(place: Place): HTMLElement {
    const { line, column } = place;
    const { name = '', type = '' } = this.model.columns[column] ?? {};
    const [left = 0, right = 0] = this.edges.slice(column, column + 2);
    const isBranch = !!this.model.depths && column === 0;
    const cell = element('div', { className: 'cell', id: idOf(place), ariaColIndex: String(column + 2) });
    cell.ariaSelected = String(this.selection.has(place));
    cell.classList.toggle('active', cell.id === idOf(this.selection.active));
    cell.classList.toggle('numeric', isNumeric(type) && !isBranch);
    Object.assign(cell.style, { left: `${left}px`, width: `${right - left}px` });
    if (line === HEADER_ROW) {
      cell.role = 'columnheader';
      cell.append(
        element('div', { className: 'name' }, ...cellText(name)),
        element('div', { className: 'type' }, type),
        element('div', { className: 'sash' }),
      );
      return cell;
    }
    const row = this.outline.rowAt(line);
    const value = this.blocks.valueAt({ row, column });
    cell.role = 'gridcell';
    if (isBranch) {
      const twistie = element('span', { className: 'twistie' });
      twistie.style.marginLeft = `${this.outline.depthOf(row) * INDENT_CHARACTERS}ch`;
      cell.append(twistie);
    }
    if (value === undefined) cell.ariaBusy = 'true';
    else cell.append(...cellText(value));
    if (value === null || value === '') cell.ariaLabel = value === null ? 'NULL, no value' : 'empty text';
    return cell;
  }

  /** The cell at a point of the window, or the nearest. The row numbers are column -1. */
  placeAt(x: number, y: number): Place {
    const box = this.element.getBoundingClientRect();
    const below = y - box.top - this.head.offsetHeight;
    const isInGutter = x - box.left < (this.edges[0] ?? 0);
    return {
      line: below < 0 ? HEADER_ROW : Math.floor((below + this.element.scrollTop) / this.host.lineHeight),
      column: isInGutter ? -1 : this.edges.findLastIndex((edge) => edge <= x - box.left + this.element.scrollLeft),
    };
  }

  private noBlocks(): Blocks {
    return new Blocks((first) => this.send({ type: 'block', first }));
  }
}

function idOf({ line, column }: Place): string {
  return `cell_${line}_${column}`;
}

/** From `first` to `last`, and `also`, as far as they are among `count`. */
function indexes(first: number, last: number, also: number, count: number): number[] {
  const all = new Set([also, ...Array.from({ length: last - first + 1 }, (_, index) => first + index)]);
  return [...all].filter((index) => index >= 0 && index < count).sort((a, b) => a - b);
}
