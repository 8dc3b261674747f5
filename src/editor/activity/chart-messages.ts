import type { Load } from '../../database/activity/load';

export const CHART_SECONDS = 180;

/** With no load, a gap in the lines. */
export interface Point {
  seconds: number;
  load?: Load;
}

export type Remedy = 'password' | 'pick' | 'trust';

/** All that the chart shows. It is sent whole, since the page is lost whenever it is hidden. */
export interface ChartState {
  points: Point[];
  problem?: { message: string; remedy: Remedy };
}

export type MessageFromChart = 'ready' | Remedy;
