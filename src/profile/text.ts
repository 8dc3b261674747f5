import { routineCoverage, tally, type StatementCoverage } from './coverage';
import { countText, durationText, shareText } from './figures';
import { lineTimings, placedLine, type LineTiming } from './lines';
import type { PlacedRoutine, Profile } from './profile';

const SLOWEST_LINES = 5;
const LISTED_ROUTINES = 20;
const MAX_CODE_LENGTH = 100;

interface Listed {
  routine: PlacedRoutine;
  code: string[];
  lines: LineTiming[];
  coverage: StatementCoverage[];
  selfMs: number;
}

/** For a terminal: the slowest lines, then the slowest routines line by line. */
export function reportText({ durationMs, routines }: Profile, pathText: (path: string) => string): string {
  if (routines.length === 0) return 'No PL/pgSQL ran.\n';
  const listed = routines.map(list).sort((a, b) => b.selfMs - a.selfMs);
  const where = ({ routine, place }: PlacedRoutine, bodyLine: number): string =>
    place.origin === 'file'
      ? `${pathText(place.path ?? '')}:${placedLine({ place }, bodyLine)}`
      : `${routine.signature} line ${bodyLine}`;
  const slowest = listed
    .flatMap(({ routine, code, lines }) => lines.map((timing) => ({ routine, code, ...timing })))
    .filter(({ hits }) => hits > 0)
    .sort((a, b) => b.selfMs - a.selfMs)
    .slice(0, SLOWEST_LINES)
    .map(({ routine, code, line, selfMs }) => [
      durationText(selfMs),
      shareText(selfMs, durationMs),
      `${where(routine, line)}  ${code[line - 1]?.trim()}`,
    ]);

  const unlisted = listed.length - LISTED_ROUTINES;
  const sections = [
    [`${durationText(durationMs)} in PL/pgSQL. ${coverageText(listed.flatMap(({ coverage }) => coverage))}`],
    ['Slowest lines', ...table(slowest)],
    ...listed.slice(0, LISTED_ROUTINES).map((each) => listing(each, pathText)),
    ...(unlisted > 0 ? [[`${countText(unlisted)} more ran. --format html and json have them all.`]] : []),
  ];
  return sections.map((lines) => lines.map((line) => `${printable(line)}\n`).join('')).join('\n');
}

function list(routine: PlacedRoutine): Listed {
  const lines = lineTimings(routine);
  const code = routine.source.body.split('\n').map((line) => shortened(line.trimEnd().replaceAll('\t', '    ')));
  const selfMs = lines.reduce((total, line) => total + line.selfMs, 0);
  return { routine, code, lines, coverage: routineCoverage(routine), selfMs };
}

function listing({ routine: placed, code, lines, coverage }: Listed, pathText: (path: string) => string): string[] {
  const { routine, place } = placed;
  const isInFile = place.origin === 'file';
  const rows = lines.map(({ line, hits, selfMs, totalMs, maxMs }) => [
    String(isInFile ? placedLine(placed, line) : line),
    countText(hits),
    ...[selfMs, totalMs, maxMs].map((ms) => (hits > 0 ? durationText(ms) : '-')),
    code[line - 1] ?? '',
  ]);
  return [
    isInFile ? `${routine.signature} in ${pathText(place.path ?? '')}` : routine.signature,
    coverageText(coverage),
    ...table([['line', 'hits', 'self', 'total', 'longest', ''], ...rows]),
  ];
}

function coverageText(coverage: StatementCoverage[]): string {
  const statements = tally(coverage);
  const branches = tally(coverage.flatMap((statement) => statement.branches));
  const ofBranches = branches.total > 0 ? ` and ${branches.covered} of ${branches.total} branches` : '';
  return `Reached ${statements.covered} of ${statements.total} statements${ofBranches}.`;
}

/** All columns but the last are figures. */
function table(rows: string[][]): string[] {
  const widths: number[] = [];
  for (const row of rows)
    row.slice(0, -1).forEach(({ length }, at) => (widths[at] = Math.max(widths[at] ?? 0, length)));
  return rows.map((row) => `  ${row.map((cell, at) => cell.padStart(widths[at] ?? 0)).join('  ')}`.trimEnd());
}

function shortened(code: string): string {
  return code.length > MAX_CODE_LENGTH ? `${code.slice(0, MAX_CODE_LENGTH)}…` : code;
}

/** A name or a body could hold a terminal's escape sequences. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '\uFFFD');
}
