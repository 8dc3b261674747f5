import { element } from '../../dom/element';
import { quantity } from '../../language/quantity';
import { timeText } from '../figures';
import { BarChart } from './bar-chart';
import { FlameGraph } from './flame-graph';
import type { Charts, GoTo } from './model';

const SAMPLED = 'Times are sampled in a debug run, and hits are exact. Profile measures both exactly.';

/** What the panel and the HTML file both show. */
export class ProfileView {
  readonly element = element('main');
  private readonly title = element('h1');
  private readonly duration = element('strong', { className: 'duration' });
  private readonly summary = element('span');
  private readonly total = element('p', { className: 'total' }, this.duration, ' ', this.summary);
  private readonly sampled = element('p', { className: 'note' }, SAMPLED);
  private readonly warnings = element('ul', { className: 'warnings', ariaLabel: 'Warnings' });
  private readonly empty = element('p', {}, 'No PL/pgSQL has run.');
  private readonly bars: BarChart;
  private readonly flames: FlameGraph;

  constructor(goTo: GoTo) {
    this.bars = new BarChart(goTo);
    this.flames = new FlameGraph(goTo);
    this.element.append(
      element('header', {}, this.title, this.total, this.sampled, this.warnings, this.empty),
      this.bars.element,
      this.flames.element,
    );
  }

  /** Called again, it keeps the focus, the zoom and what is unfolded. */
  show(charts: Charts): void {
    const { title, timing, durationMs, warnings, routines } = charts;
    const isEmpty = routines.length === 0;
    this.title.textContent = this.title.title = title;
    this.duration.textContent = timeText(durationMs, timing) ?? 'No measurable time';
    this.summary.textContent = `in ${quantity(routines.length, 'routine')}`;
    this.total.hidden = isEmpty;
    this.sampled.hidden = isEmpty || timing !== 'sampled';
    this.warnings.replaceChildren(...warnings.map((warning) => element('li', {}, warning)));
    this.warnings.hidden = warnings.length === 0;
    this.empty.hidden = !isEmpty;
    this.bars.show(charts);
    this.flames.show(charts);
  }
}
