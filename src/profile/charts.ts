import { bodyHash } from '../language/body-hash';
import { lineTimings, placedLine } from './lines';
import type { PlacedRoutine, Profile } from './profile';
import type { ChartedRoutine, Charts } from './view/model';

const MAX_TEXT_LENGTH = 200;

export interface ChartOptions {
  title: string;
  pathText: (path: string) => string;
  /** The number to show for a line of the body. By default, that of the text which the editor opens. */
  shownLine?: (routine: PlacedRoutine, bodyLine: number) => number;
}

export function chartsOf({ timing, durationMs, warnings, paths, routines }: Profile, options: ChartOptions): Charts {
  const title = excerpt(options.title);
  return { title, timing, durationMs, warnings, paths, routines: routines.map((each) => charted(each, options)) };
}

export function routineKey({ routine, source }: PlacedRoutine): string {
  return bodyHash(`${routine.signature}\n${source.body}`).slice(0, 16);
}

export function routineName({ routine }: PlacedRoutine): string {
  return routine.name ?? 'DO block';
}

function charted(placed: PlacedRoutine, { pathText, shownLine = placedLine }: ChartOptions): ChartedRoutine {
  const { routine, source, place } = placed;
  const code = source.body.split('\n');
  return {
    key: routineKey(placed),
    name: routineName(placed),
    signature: routine.signature,
    file: place.origin === 'file' ? pathText(place.path ?? '') : undefined,
    lines: lineTimings(placed)
      .filter(({ hits }) => hits > 0)
      .map((it) => ({ ...it, shownLine: shownLine(placed, it.line), code: excerpt(code[it.line - 1] ?? '') })),
  };
}

function excerpt(text: string): string {
  const trimmed = text.trim();
  return trimmed.length > MAX_TEXT_LENGTH ? `${trimmed.slice(0, MAX_TEXT_LENGTH)}…` : trimmed;
}
