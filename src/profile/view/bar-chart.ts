import { element } from '../../dom/element';
import { placeChildren } from '../../dom/place-children';
import type { Timing } from '../../engine/measurements';
import { quantity } from '../../language/quantity';
import { countText, shareText, timeText, TOO_BRIEF } from '../figures';
import { heatOf } from '../heat';
import type { ChartedLine, ChartedRoutine, Charts, GoTo } from './model';
import { actOnKey, RovingFocus } from './roving-focus';

/** Lines with less of the run than this start folded, so that the flame graph is in view too. */
const NOTABLE_SHARE = 0.01;
const MIN_FIRST_ROWS = 5;
const MAX_FIRST_ROWS = 10;
const MORE_ROWS = 100;
const PAGE_ROWS = 10;

const COLUMNS = [
  { name: 'Line', className: 'where', title: '' },
  { name: 'Code', className: 'code', title: '' },
  { name: 'Self', className: 'self', title: 'Without the statements inside it and the PL/pgSQL that it calls' },
  { name: 'Share', className: 'figure', title: 'Its self time, of the whole duration' },
  { name: 'Hits', className: 'figure hits', title: 'How often it began' },
  { name: 'Total', className: 'figure', title: 'With the statements inside it and the PL/pgSQL that it calls' },
  { name: 'Longest', className: 'figure', title: 'Its longest execution' },
];

interface Bar {
  key: string;
  routine: ChartedRoutine;
  line: ChartedLine;
}

/** Self time by line, hottest first. */
export class BarChart {
  readonly element = element('section');
  private readonly body = element('div', { role: 'rowgroup' });
  private readonly focus = new RovingFocus(this.body);
  private readonly tail = element('span', { className: 'note' });
  private readonly more = element('button', { type: 'button', onclick: () => this.unfold() }, 'Show more');
  private readonly fewer = element('button', { type: 'button', onclick: () => this.fold() }, 'Show fewer');
  private rows = new Map<string, HTMLElement>();
  private bars: Bar[] = [];
  private durationMs = 0;
  private timing: Timing = 'exact';
  private firstRows = MIN_FIRST_ROWS;
  private unfoldedRows = 0;

  constructor(private readonly goTo: GoTo) {
    const headers = COLUMNS.map(({ name, ...rest }) => element('div', { role: 'columnheader', ...rest }, name));
    const head = element('div', { role: 'row', className: 'bar-head' }, ...headers);
    this.element.append(
      element('h2', {}, 'Slowest lines'),
      element('div', { role: 'grid', ariaLabel: 'Slowest lines', ariaReadOnly: 'true' }, head, this.body),
      element('p', { className: 'below' }, this.tail, this.more, this.fewer),
    );
  }

  show({ routines, durationMs, timing }: Charts): void {
    this.timing = timing;
    this.durationMs = durationMs;
    this.bars = routines
      .flatMap((routine) => routine.lines.map((line) => ({ key: `${routine.key} ${line.line}`, routine, line })))
      .sort((a, b) => b.line.selfMs - a.line.selfMs || b.line.hits - a.line.hits);
    const notable = this.bars.slice(0, MAX_FIRST_ROWS).filter(({ line }) => line.selfMs > NOTABLE_SHARE * durationMs);
    // It only grows, so that a live profile's flame graph does not jump to and fro.
    this.firstRows = Math.max(this.firstRows, notable.length);
    this.element.hidden = this.bars.length === 0;
    this.draw();
  }

  private unfold(): void {
    const firstNew = this.firstRows + this.unfoldedRows;
    this.unfoldedRows += MORE_ROWS;
    this.draw();
    this.focusRow(firstNew);
  }

  private fold(): void {
    this.unfoldedRows = 0;
    this.fewer.focus();
    this.draw();
    this.more.focus();
  }

  private draw(): void {
    const limit = this.firstRows + this.unfoldedRows;
    // The row with the focus stays, even when newer figures push it into the tail.
    const isShown = ({ key }: Bar, rank: number) => rank < limit || this.rows.get(key) === document.activeElement;
    const folded = this.bars.filter((bar, rank) => !isShown(bar, rank));
    this.rows = new Map(this.bars.filter(isShown).map((bar) => [bar.key, this.rowOf(bar)]));
    placeChildren(this.body, [...this.rows.values()]);
    this.focus.refresh();

    const foldedMs = folded.reduce((total, { line }) => total + line.selfMs, 0);
    const lines = quantity(folded.length, 'other line');
    const time = timeText(foldedMs, this.timing);
    this.tail.textContent = time ? `${lines}: ${time} (${shareText(foldedMs, this.durationMs)})` : lines;
    this.tail.hidden = this.more.hidden = folded.length === 0;
    this.fewer.hidden = this.unfoldedRows === 0;
  }

  private rowOf({ key, routine, line }: Bar): HTMLElement {
    const { shownLine, code, selfMs, hits, totalMs, maxMs } = line;
    const hottestMs = this.bars[0]?.line.selfMs ?? 0;
    const time = (ms: number) => timeText(ms, this.timing) ?? TOO_BRIEF;
    const cells = [
      [element('span', { className: 'name' }, routine.name), `:${shownLine}`],
      [code],
      [element('span', { className: 'bar' }), time(selfMs)],
      [selfMs > 0 ? shareText(selfMs, this.durationMs) : TOO_BRIEF],
      [countText(hits)],
      [time(totalMs)],
      [time(maxMs)],
    ].map((content, at) => element('div', { role: 'gridcell', className: COLUMNS[at]?.className }, ...content));

    const row = this.rows.get(key) ?? element('div', { role: 'row', className: 'bar-row', tabIndex: -1 });
    const go = () => this.goTo({ routineKey: routine.key, bodyLine: line.line });
    row.replaceChildren(...cells);
    row.title = `${routine.signature}\n${routine.file ? `${routine.file}, line` : 'Line'} ${shownLine}\n${code}`;
    row.style.setProperty('--heat', heatOf(selfMs, hottestMs).toFixed(3));
    row.style.setProperty('--length', (hottestMs > 0 ? selfMs / hottestMs : 0).toFixed(4));
    row.onclick = go;
    row.onkeydown = (event) => {
      const index = [...this.rows.keys()].indexOf(key);
      actOnKey(event, {
        Enter: go,
        ArrowUp: () => this.focusRow(index - 1),
        ArrowDown: () => this.focusRow(index + 1),
        PageUp: () => this.focusRow(index - PAGE_ROWS),
        PageDown: () => this.focusRow(index + PAGE_ROWS),
        Home: () => this.focusRow(0),
        End: () => this.focusRow(Infinity),
      });
    };
    return row;
  }

  private focusRow(index: number): void {
    [...this.rows.values()][Math.max(0, Math.min(index, this.rows.size - 1))]?.focus();
  }
}
