import type { MeasuredRoutine, MeasuredStatement } from '../engine/measurements';
import type { BodyPlace, PlacedBody } from '../language/body-place';
import { armsOf, countedStatements, type Arm } from '../language/counted';
import { Lines } from '../language/lines';
import { placedLine } from './lines';
import type { Profile } from './profile';

/** Lines are the file's, from 1. */
export interface FileCoverage {
  path: string;
  routines: { name: string; line: number; hits: number }[];
  statements: StatementCoverage[];
}

export interface StatementCoverage {
  line: number;
  hits: number;
  /** Without those that the engine could not count. */
  branches: { kind: Arm['kind']; line: number; hits: number }[];
}

export interface Tally {
  covered: number;
  total: number;
}

/** A definition in a file, and the counts of each routine that it stands for. */
interface Covered {
  name: string;
  body: string;
  place: BodyPlace;
  runs: MeasuredStatement[][];
}

/** Sums the profiles over the files' routines. Of the versions of a routine that never ran, the last one counts. */
export function fileCoverage(profiles: Profile[], defined: PlacedBody[]): FileCoverage[] {
  const covered = new Map<string, Covered>();
  for (const { routine, source, statements, place } of profiles.flatMap(({ routines }) => routines)) {
    if (place.origin !== 'file' || routine.name === null) continue;
    const key = keyOf(routine.name, place);
    if (!covered.has(key)) covered.set(key, { name: routine.signature, body: source.body, place, runs: [] });
    covered.get(key)?.runs.push(statements);
  }
  const ran = new Set(defined.filter(({ name, place }) => covered.has(keyOf(name, place))).map((it) => it.signature));
  for (const { name, signature, body, place } of new Map(defined.map((each) => [each.signature, each])).values()) {
    if (!ran.has(signature)) covered.set(keyOf(name, place), { name: signature, body, place, runs: [] });
  }

  const files = new Map<string, FileCoverage>();
  for (const routine of [...covered.values()].sort((a, b) => a.place.headLine - b.place.headLine)) {
    const { path = '', headLine } = routine.place;
    const file = files.get(path) ?? { path, routines: [], statements: [] };
    const statements = statementCoverage(routine.body, routine.runs, (line) => placedLine(routine, line));
    file.routines.push({ name: routine.name, line: headLine, hits: statements[0]?.hits ?? 0 });
    for (const statement of statements) file.statements.push(statement);
    files.set(path, file);
  }
  return [...files.values()].sort((a, b) => a.path.localeCompare(b.path, 'en'));
}

/** Says which routines ran as other text than the files have. Their files would show as never reached. */
export function mismatchWarnings(profiles: Profile[], defined: PlacedBody[]): string[] {
  const routines = profiles.flatMap((profile) => profile.routines);
  const placed = new Set(routines.map(({ routine, place }) => keyOf(routine.name, place)));
  const unplaced = new Set(defined.map(({ name }) => name));
  for (const { name, place } of defined) if (placed.has(keyOf(name, place))) unplaced.delete(name);
  const signatures = routines
    .filter(({ routine, place }) => place.origin === 'server' && unplaced.has(routine.name ?? ''))
    .map(({ routine }) => routine.signature);
  return [...new Set(signatures)].map(
    (signature) => `${signature} differs on the server from its file, so it has no coverage. Deploy the file.`,
  );
}

/** Lines are the body's. */
export function routineCoverage({ source, statements }: MeasuredRoutine): StatementCoverage[] {
  return statementCoverage(source.body, [statements], (line) => line);
}

export function tally(counted: { hits: number }[]): Tally {
  return { covered: counted.filter(({ hits }) => hits > 0).length, total: counted.length };
}

function statementCoverage(body: string, runs: MeasuredStatement[][], show: (line: number) => number) {
  const lines = Lines.ofBody(body);
  return countedStatements(body).map(({ line, statement }, index): StatementCoverage => {
    const measured = runs.flatMap((run) => run[index] ?? []);
    const branches = armsOf(statement).flatMap(({ kind, offset }, arm) => {
      const counts = measured.map(({ arms }) => arms?.[arm] ?? null);
      const hits = sum(counts);
      return hits === 0 && counts.includes(null) ? [] : { kind, line: show(lines.lineAt(offset)), hits };
    });
    return { line: show(line), hits: sum(measured.map(({ hits }) => hits)), branches };
  });
}

function sum(counts: (number | null)[]): number {
  return counts.reduce<number>((total, count) => total + (count ?? 0), 0);
}

function keyOf(name: string | null, { path, headLine }: BodyPlace): string {
  return JSON.stringify([path, headLine, name]);
}
