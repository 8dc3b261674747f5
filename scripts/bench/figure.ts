import type { Sandbox } from '../../src/sandbox/sandbox';

/** A ratio of two things that were measured side by side. */
export interface Figure {
  name: string;
  ratio: number;
  detail: string;
  /** Absent for a figure that is only there to compare with. */
  target?: { atMost: number } | { atLeast: number };
}

export interface Servers {
  native: Sandbox;
  pldebugger: Sandbox;
}

export type Benchmark = (servers: Servers) => AsyncGenerator<Figure>;

export function holds({ ratio, target }: Figure): boolean {
  return !target || ('atMost' in target ? ratio <= target.atMost : ratio >= target.atLeast);
}

export function format(figure: Figure): string {
  const { name, ratio, detail, target } = figure;
  const bound = target && ('atMost' in target ? `<= ${target.atMost}` : `>= ${target.atLeast}`);
  const verdict = bound ? `${bound} ${holds(figure) ? 'ok' : 'MISSED'}` : '';
  return `${name.padEnd(56)}${`${ratio.toFixed(ratio < 10 ? 3 : 1)}x`.padStart(8)}  ${verdict.padEnd(15)}${detail}`;
}
