import { tally, type FileCoverage } from './coverage';

/** An lcov tracefile, as genhtml and coverage services read it. */
export function lcovText(files: FileCoverage[], pathText: (path: string) => string): string {
  return files.flatMap((file) => record(file, oneLine(pathText(file.path)))).join('');
}

function record({ routines, statements }: FileCoverage, path: string): string[] {
  // The format has no quoting, and its readers end a name at a comma.
  const functions = routines.map((routine) => ({ ...routine, name: oneLine(routine.name).replaceAll(',', ';') }));
  const hitsByLine = new Map<number, number>();
  for (const { line, hits } of statements) hitsByLine.set(line, Math.max(hits, hitsByLine.get(line) ?? 0));
  const totals = (prefix: string, counted: { hits: number }[]): string[] => {
    const { covered, total } = tally(counted);
    return [`${prefix}F:${total}`, `${prefix}H:${covered}`];
  };
  return [
    'TN:',
    `SF:${path}`,
    ...functions.map(({ line, name }) => `FN:${line},${name}`),
    ...functions.map(({ hits, name }) => `FNDA:${hits},${name}`),
    ...totals('FN', functions),
    ...statements.flatMap(({ line, hits, branches }, block) =>
      branches.map((branch, index) => `BRDA:${line},${block},${index},${hits > 0 ? branch.hits : '-'}`),
    ),
    ...totals(
      'BR',
      statements.flatMap(({ branches }) => branches),
    ),
    ...[...hitsByLine].map(([line, hits]) => `DA:${line},${hits}`),
    ...totals(
      'L',
      [...hitsByLine.values()].map((hits) => ({ hits })),
    ),
    'end_of_record',
  ].map((line) => `${line}\n`);
}

function oneLine(text: string): string {
  return text.replace(/[\r\n]+/g, ' ');
}
