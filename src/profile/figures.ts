/** Figures as every report and view writes them. */
import type { Timing } from '../engine/measurements';

/** Stands for a time that `timeText` cannot give. */
export const TOO_BRIEF = '–';

const threeDigits = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 });
const grouped = new Intl.NumberFormat('en-US');

export function durationText(ms: number): string {
  if (ms <= 0) return '0 ms';
  // The limits are those at which three digits round up to the next unit.
  if (ms < 0.000_999_5) return '< 1 µs';
  if (ms < 0.9995) return `${threeDigits.format(ms * 1000)} µs`;
  if (ms < 999.5) return `${threeDigits.format(ms)} ms`;
  return `${ms < 100_000 ? threeDigits.format(ms / 1000) : grouped.format(Math.round(ms / 1000))} s`;
}

/** For code that ran. Undefined where no sample or tick of the clock fell in it, which is not to say 0 ms. */
export function timeText(ms: number, timing: Timing): string | undefined {
  if (ms <= 0) return undefined;
  const text = durationText(ms);
  return timing === 'sampled' && !text.startsWith('<') ? `~${text}` : text;
}

export function countText(count: number): string {
  return grouped.format(count);
}

/** Only none is 0%, and only all is 100%. */
export function shareText(part: number, whole: number): string {
  if (part <= 0 || whole <= 0) return '0%';
  const percent = (100 * part) / whole;
  if (percent < 1) return '< 1%';
  return `${percent >= 100 ? 100 : Math.min(99, Math.round(percent))}%`;
}
