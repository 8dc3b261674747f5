import type { CallPath, Timing } from '../../engine/measurements';
import type { Tally } from '../coverage';
import type { LineTiming } from '../lines';

/** A profile as the browser gets it: ready to draw, so that the page needs no parser. */
export interface Charts {
  title: string;
  timing: Timing;
  durationMs: number;
  warnings: string[];
  routines: ChartedRoutine[];
  paths: CallPath[];
}

export interface ChartedRoutine {
  /** The same in every update of a live profile, which its index is not. */
  key: string;
  name: string;
  signature: string;
  file?: string;
  /** Those that ran. */
  lines: ChartedLine[];
}

export interface ChartedLine extends LineTiming {
  /** The number that a person sees, where `line` is the body's. */
  shownLine: number;
  code: string;
}

/** What the HTML file holds. There is a listing for each of the charts' routines, in their order. */
export interface Report {
  charts: Charts;
  listings: Listing[];
}

export interface Listing {
  /** One for each line of the body. */
  lines: ListedLine[];
  statements: Tally;
  branches: Tally;
}

export interface ListedLine {
  shownLine: number;
  code: string;
  /** What was never reached on this line, in words. */
  missed?: string;
}

/** Where a bar or a frame leads. */
export interface Destination {
  routineKey: string;
  bodyLine: number;
}

export type GoTo = (destination: Destination) => void;

/** `update` keeps the reader's place, and `show` starts afresh. */
export type MessageToPanel = { type: 'show' | 'update'; charts: Charts };
export type MessageFromPanel = { type: 'ready' } | ({ type: 'reveal' } & Destination);
