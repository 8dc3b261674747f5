import { element } from '../../dom/element';
import type { Tally } from '../coverage';
import { countText, durationText, shareText, timeText, TOO_BRIEF } from '../figures';
import { heatOf } from '../heat';
import type { ChartedRoutine, Destination, Listing, Report } from './model';

/** The slowest routines start open, up to about this many lines. The others are drawn when they are opened. */
const OPEN_LINES = 500;

/** Each routine's source, with its figures and what was never reached. */
export class Listings {
  readonly element = element('section');
  private readonly openers = new Map<string, () => HTMLTableSectionElement>();
  private readonly hottestMs: number;

  constructor({ charts, listings }: Report) {
    const lines = charts.routines.flatMap((routine) => routine.lines);
    this.hottestMs = lines.reduce((most, { selfMs }) => Math.max(most, selfMs), 0);
    const statements = sum(listings.map((listing) => listing.statements));
    const branches = sum(listings.map((listing) => listing.branches));
    this.element.hidden = listings.length === 0;
    this.element.append(
      element('h2', {}, 'Source'),
      element('p', { className: 'note' }, `The routines that ran reached ${coverageText(statements, branches)}.`),
    );

    const slowestFirst = charts.routines
      .map((routine, index) => ({ routine, listing: listings[index], selfMs: selfMsOf(routine) }))
      .sort((a, b) => b.selfMs - a.selfMs);
    let linesAbove = 0;
    for (const { routine, listing } of slowestFirst) {
      if (!listing) continue;
      this.add(routine, listing);
      linesAbove += listing.lines.length;
      if (linesAbove <= OPEN_LINES) this.openers.get(routine.key)?.();
    }
  }

  reveal({ routineKey, bodyLine }: Destination): void {
    const row = this.openers.get(routineKey)?.().rows[bodyLine - 1];
    if (!row) return;
    this.element.querySelector('[aria-current]')?.removeAttribute('aria-current');
    row.ariaCurrent = 'location';
    row.tabIndex = -1;
    row.focus({ preventScroll: true });
    row.scrollIntoView({ block: 'center' });
  }

  private add(routine: ChartedRoutine, listing: Listing): void {
    const facts = [
      routine.file,
      `self ${durationText(selfMsOf(routine))}`,
      coverageText(listing.statements, listing.branches),
    ];
    const summary = element(
      'summary',
      {},
      element('span', { className: 'signature' }, routine.signature),
      ' ',
      element('span', { className: 'note' }, facts.filter(Boolean).join(' · ')),
    );
    const details = element('details', {}, summary);
    let body: HTMLTableSectionElement | undefined;
    const drawn = () => (body ??= this.drawTable(details, routine, listing));
    details.ontoggle = drawn;
    this.openers.set(routine.key, () => {
      details.open = true;
      return drawn();
    });
    this.element.append(details);
  }

  private drawTable(details: HTMLElement, routine: ChartedRoutine, { lines }: Listing): HTMLTableSectionElement {
    const timings = new Map(routine.lines.map((timing) => [timing.line, timing]));
    const body = element('tbody');
    for (const [index, { shownLine, code, missed }] of lines.entries()) {
      const timing = timings.get(index + 1);
      const figures = timing
        ? [
            countText(timing.hits),
            ...[timing.selfMs, timing.totalMs, timing.maxMs].map((ms) => timeText(ms, 'exact') ?? TOO_BRIEF),
          ]
        : ['', '', '', ''];
      const mark = missed ? [element('mark', {}, missed)] : [];
      const row = element(
        'tr',
        { className: timing ? 'ran' : missed ? 'missed' : '' },
        element('th', { scope: 'row' }, String(shownLine)),
        ...figures.map((figure) => element('td', {}, figure)),
        element('td', {}, element('code', {}, code), ...mark),
      );
      if (timing) row.style.setProperty('--heat', heatOf(timing.selfMs, this.hottestMs).toFixed(3));
      // What follows the opening quote on its line is mostly nothing.
      row.hidden = index === 0 && code === '';
      body.append(row);
    }
    const headers = ['Line', 'Hits', 'Self', 'Total', 'Longest', 'Code'].map((it) =>
      element('th', { scope: 'col' }, it),
    );
    const head = element('thead', {}, element('tr', {}, ...headers));
    details.append(element('table', { ariaLabel: routine.signature }, head, body));
    return body;
  }
}

function selfMsOf({ lines }: ChartedRoutine): number {
  return lines.reduce((total, { selfMs }) => total + selfMs, 0);
}

function sum(tallies: Tally[]): Tally {
  const add = (a: Tally, b: Tally) => ({ covered: a.covered + b.covered, total: a.total + b.total });
  return tallies.reduce(add, { covered: 0, total: 0 });
}

function coverageText(statements: Tally, branches: Tally): string {
  const text = ({ covered, total }: Tally, one: string, many: string) =>
    `${countText(covered)} of ${countText(total)} ${total === 1 ? one : many} (${shareText(covered, total)})`;
  const ofBranches = branches.total > 0 ? ` and ${text(branches, 'branch', 'branches')}` : '';
  return text(statements, 'statement', 'statements') + ofBranches;
}
