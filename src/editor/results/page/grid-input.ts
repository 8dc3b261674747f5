import { HEADER_ROW } from '../messages';
import type { Grid } from './grid';
import { destination } from './selection';

const RESIZE_STEP = 40;

/** The grid's keyboard and mouse. */
export function listenToGrid(grid: Grid): void {
  grid.element.addEventListener('keydown', (event) => {
    if (!press(grid, event)) return;
    event.preventDefault();
    // VS Code would act on the key as well.
    event.stopPropagation();
  });
  grid.element.addEventListener('pointerdown', (event) => point(grid, event));
  // Not `dblclick`, which is lost when the first click draws the cells anew.
  grid.element.addEventListener('mousedown', ({ detail, button, clientX, clientY }) => {
    const { line, column } = grid.placeAt(clientX, clientY);
    const { active } = grid.selection;
    const isBranch = column === 0 && grid.outline.isExpanded(grid.activeRow) !== undefined;
    if (detail === 2 && button === 0 && line === active.line && column === active.column && !isBranch) open(grid);
  });
}

export function copySelection(grid: Grid): void {
  const { top, bottom, left, right } = grid.selection.bounds;
  const rows = Array.from({ length: bottom - top + 1 }, (_, index) => grid.outline.rowAt(top + index));
  grid.send({ type: 'copy', rows, left, right });
}

/** Tells whether the key was the grid's. */
function press(grid: Grid, { key, ctrlKey, metaKey, shiftKey, altKey }: KeyboardEvent): boolean {
  const far = ctrlKey || metaKey;
  if (altKey) return shiftKey && resize(grid, key);
  if (!far && !shiftKey && fold(grid, key)) return true;
  const place = destination(key, far, grid.selection.active, grid.pageLines);
  if (place) grid.select(place, { anchor: shiftKey ? 'kept' : place });
  else if (key === 'Enter' && !far) open(grid);
  else if (far && !shiftKey && key.toLowerCase() === 'c') copySelection(grid);
  else if (far && !shiftKey && key.toLowerCase() === 'a') selectAcross(grid, HEADER_ROW, -1);
  else return false;
  return true;
}

function resize(grid: Grid, key: string): boolean {
  const step = { ArrowLeft: -RESIZE_STEP, ArrowRight: RESIZE_STEP }[key];
  if (!step) return false;
  const { column } = grid.selection.active;
  grid.widths.resize(column, grid.widths.of(column) + step);
  grid.draw();
  return true;
}

function fold(grid: Grid, key: string): boolean {
  const { outline, activeRow, selection } = grid;
  const isExpanded = outline.isExpanded(activeRow);
  const arrow = selection.active.column === 0 ? key : '';
  const parent = arrow === 'ArrowLeft' ? outline.parentOf(activeRow) : undefined;
  if (isExpanded !== undefined && (key === ' ' || arrow === (isExpanded ? 'ArrowLeft' : 'ArrowRight'))) {
    outline.toggle(activeRow);
    grid.select(selection.active);
  } else if (parent !== undefined) grid.select({ line: outline.lineOf(parent), column: 0 });
  else return false;
  return true;
}

function open(grid: Grid): void {
  grid.send({ type: 'open', cell: { row: grid.activeRow, column: grid.selection.active.column } });
}

/** A name selects its column, a number its row, and the corner everything. */
function selectAcross(grid: Grid, line: number, column: number): void {
  const anchor = { line: line === HEADER_ROW ? Infinity : line, column: column < 0 ? Infinity : column };
  grid.select({ line, column }, { anchor, scroll: false });
}

function point(grid: Grid, event: PointerEvent): void {
  const target = event.target as HTMLElement;
  const place = grid.placeAt(event.clientX, event.clientY);
  if (!target.closest('.cell, .number')) return;
  // A right click keeps the selection, for the menu's Copy.
  if (event.button !== 0) return grid.selection.has(place) ? undefined : grid.select(place, { scroll: false });
  grid.element.focus({ preventScroll: true });
  if (target.matches('.sash')) {
    const column = Number(target.parentElement?.ariaColIndex) - 2;
    const start = grid.widths.of(column) - event.clientX;
    return drag(grid, event, ({ clientX }) => {
      grid.widths.resize(column, start + clientX);
      grid.draw();
    });
  }
  if (target.matches('[aria-expanded] .twistie')) grid.outline.toggle(grid.outline.rowAt(place.line));
  if (!event.shiftKey && (place.line === HEADER_ROW || place.column < 0))
    return selectAcross(grid, place.line, place.column);
  grid.select(place, { anchor: event.shiftKey ? 'kept' : place, scroll: false });
  drag(grid, event, ({ clientX, clientY }) => {
    const { line, column } = grid.placeAt(clientX, clientY);
    const { active } = grid.selection;
    // Above the rows, the selection creeps upwards and does not jump to the header.
    if (line !== active.line || column !== active.column)
      grid.select({ line: line === HEADER_ROW ? active.line - 1 : line, column }, { anchor: 'kept' });
  });
}

function drag({ element }: Grid, { pointerId }: PointerEvent, move: (event: PointerEvent) => void): void {
  element.setPointerCapture(pointerId);
  element.onpointermove = move;
  element.onpointerup = element.onpointercancel = () => (element.onpointermove = null);
}
