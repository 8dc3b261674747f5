/** What the heat map says about a line. */
import type { Timing } from '../../engine/measurements';
import { countText, shareText, timeText, TOO_BRIEF } from '../../profile/figures';
import { heatOf } from '../../profile/heat';
import { type LineTiming, lineTimings } from '../../profile/lines';
import type { PlacedRoutine, Profile } from '../../profile/profile';

/** From blue to red. Each has two colours in package.json. */
export const HEAT_STEPS = ['coldest', 'cool', 'warm', 'hot', 'hottest'] as const;
export type HeatStep = (typeof HEAT_STEPS)[number];

/** What a line is compared with. */
export interface Scale {
  timing: Timing;
  durationMs: number;
  hottestSelfMs: number;
}

export interface SlowestLine extends LineTiming {
  routine: PlacedRoutine;
}

/** A line's total is worth its space once what it calls or encloses takes this much of the run. */
const NOTABLE_SHARE = 0.05;

/** Undefined if no line took any time that could be measured. */
export function slowestLine({ routines }: Profile): SlowestLine | undefined {
  let slowest: SlowestLine | undefined;
  for (const routine of routines) {
    for (const line of lineTimings(routine)) if (line.selfMs > (slowest?.selfMs ?? 0)) slowest = { ...line, routine };
  }
  return slowest;
}

export function scaleOf(profile: Profile): Scale {
  return { timing: profile.timing, durationMs: profile.durationMs, hottestSelfMs: slowestLine(profile)?.selfMs ?? 0 };
}

export function stepOf({ selfMs }: LineTiming, { hottestSelfMs }: Scale): HeatStep {
  return HEAT_STEPS[Math.round(heatOf(selfMs, hottestSelfMs) * (HEAT_STEPS.length - 1))] ?? 'coldest';
}

/** One text for each line, in columns. The time is first, since a narrow editor cuts off the end. */
export function figureRows(lines: LineTiming[], scale: Scale): string[] {
  const { timing, durationMs } = scale;
  const times = alignedRight(lines.map(({ selfMs }) => timeText(selfMs, timing) ?? TOO_BRIEF));
  const hits = alignedRight(lines.map((line) => `${countText(line.hits)}×`));
  return lines.map((line, index) => {
    // The bar says in shape what the tint says in colour.
    const bar = '■'.repeat(HEAT_STEPS.indexOf(stepOf(line, scale)));
    const hasNotableTotal = line.totalMs - line.selfMs > NOTABLE_SHARE * durationMs;
    const total = hasNotableTotal ? `total ${timeText(line.totalMs, timing)}` : '';
    return [times[index], hits[index], bar, total].filter(Boolean).join('  ');
  });
}

function alignedRight(cells: string[]): string[] {
  const width = cells.reduce((most, { length }) => Math.max(most, length), 0);
  return cells.map((cell) => cell.padStart(width));
}

/** Markdown, with none of the user's text in it. */
export function hoverText({ hits, selfMs, totalMs, maxMs }: LineTiming, { timing, durationMs }: Scale): string {
  const time = (ms: number) => timeText(ms, timing)?.replace(/[~<]/g, '\\$&') ?? 'too brief to measure';
  const share = (ms: number) => (ms > 0 ? `${shareText(ms, durationMs).replace('<', '\\<')} of the run` : '');
  // A hover's table has no room between its columns.
  const [head, ...rows] = [
    ['Profile', '', ''],
    ['Hits', countText(hits), ''],
    ['Self', time(selfMs), share(selfMs)],
    ['Total', time(totalMs), share(totalMs)],
    ['Longest', time(maxMs), ''],
  ].map((cells) => `| ${cells.join(' | &emsp;')} |`);
  return [
    [head, '| :-- | --: | :-- |', ...rows].join('\n'),
    'Self leaves out the statements inside this one, and the PL/pgSQL that it calls.',
    ...(timing === 'sampled' ? ['Times are estimates from a debug run. **Profile** measures them exactly.'] : []),
  ].join('\n\n');
}
