/** The activity chart's script. It runs in the webview. */
import uPlot from 'uplot';
import type { Load } from '../../database/activity/load';
import { element } from '../../dom/element';
import { CHART_SECONDS, type ChartState, type MessageFromChart, type Remedy } from '../activity/chart-messages';

declare function acquireVsCodeApi(): { postMessage(message: MessageFromChart): void };

interface Chart {
  title: string;
  /** The first is a line, and the second is filled in below it. */
  lines: (keyof Load)[];
  /** The least that the scale goes up to. */
  top: number;
  text: (load: Load) => string | undefined;
}

/** The time shown grows from this, or the first points would be lost in a corner. */
const LEAST_SECONDS = 30;
const FONT_PIXELS = 10;
const rounded = new Intl.NumberFormat('en', { maximumFractionDigits: 1 });
const compact = new Intl.NumberFormat('en', { notation: 'compact' });

const CHARTS: Chart[] = [
  {
    title: 'Sessions',
    lines: ['sessions', 'active'],
    top: 5,
    text: (load) => `${load.sessions}, ${load.active} active`,
  },
  {
    title: 'Transactions',
    lines: ['transactionsPerSecond'],
    top: 5,
    text: ({ transactionsPerSecond: rate }) => (rate === null ? undefined : `${rounded.format(rate)}/s`),
  },
  {
    title: 'Cache hits',
    lines: ['cacheHitPercent'],
    top: 100,
    text: ({ cacheHitPercent: percent }) => (percent === null ? undefined : `${rounded.format(percent)}%`),
  },
];

const REMEDIES: Record<Remedy, string> = {
  password: 'Enter Password…',
  pick: 'Pick Connection…',
  trust: 'Manage Workspace Trust',
};

const host = acquireVsCodeApi();
const problemText = element('p', { role: 'alert' });
const remedyButton = element('button');
const problemBox = element('div', { className: 'problem', hidden: true }, problemText, remedyButton);
const main = element('main');
document.body.append(problemBox, main);
const views = CHARTS.map(createView);

function createView(chart: Chart) {
  const value = element('span', { className: 'value' });
  const canvas = element('div', {
    className: 'plot',
    ariaHidden: 'true',
    title: `Up to ${CHART_SECONDS / 60} minutes`,
  });
  main.append(element('section', { ariaLabel: chart.title }, element('header', {}, chart.title, value), canvas));
  const style = (name: string) => () => getComputedStyle(document.body).getPropertyValue(name);
  const size = () => ({ width: canvas.clientWidth, height: canvas.clientHeight });
  const options: uPlot.Options = {
    ...size(),
    padding: [FONT_PIXELS / 2 + 1, 1, FONT_PIXELS / 2 + 1, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { time: false, range: (_plot, first, last) => [Math.min(first, last - LEAST_SECONDS), last] },
      y: { range: (_plot, _least, most) => [0, most > chart.top ? roundedUp(most) : chart.top] },
    },
    axes: [
      { show: false },
      {
        size: 30,
        gap: 4,
        font: `${FONT_PIXELS}px ${style('font-family')()}`,
        stroke: style('--label'),
        grid: { stroke: style('--rule'), width: 1 },
        ticks: { show: false },
        splits: (_plot, _axis, least, most) => [least, most],
        values: (_plot, splits) => splits.map((split) => compact.format(split)),
      },
    ],
    series: [
      {},
      ...chart.lines.map((_, index) => ({
        stroke: style(index === 0 ? '--line' : '--part'),
        fill: index === 0 ? undefined : style('--part'),
        width: 1.5,
        points: { show: false },
      })),
    ],
  };
  const plot = new uPlot(options, undefined, canvas);
  new ResizeObserver(() => canvas.clientWidth > 0 && plot.setSize(size())).observe(canvas);
  return { chart, value, plot };
}

/** To one significant digit, so that the scale seldom moves. */
function roundedUp(number: number): number {
  const unit = 10 ** Math.floor(Math.log10(number));
  return Math.ceil(number / unit) * unit;
}

window.addEventListener('message', ({ data: { points, problem } }: MessageEvent<ChartState>) => {
  problemBox.hidden = !problem;
  // A screen reader would say it again.
  if (problemText.textContent !== (problem?.message ?? '')) problemText.textContent = problem?.message ?? '';
  if (problem) {
    remedyButton.textContent = REMEDIES[problem.remedy];
    remedyButton.onclick = () => host.postMessage(problem.remedy);
  }
  main.hidden = problem !== undefined;
  const now = points.at(-1)?.load;
  for (const { chart, value, plot } of views) {
    value.textContent = (now && chart.text(now)) ?? '–';
    const lines = chart.lines.map((line) => points.map(({ load }) => load?.[line] ?? null));
    plot.setData([points.map(({ seconds }) => seconds), ...lines]);
  }
});

// A canvas does not follow the theme by itself.
new MutationObserver(() => views.forEach(({ plot }) => plot.redraw(false))).observe(document.documentElement, {
  attributeFilter: ['style'],
});

host.postMessage('ready');
