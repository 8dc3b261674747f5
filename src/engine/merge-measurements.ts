import type { CallPath, MeasuredRoutine, MeasuredStatement, Measurements } from './measurements';

/** Adds up several runs or sessions. Changes none of them. */
export function mergeMeasurements<Routine extends MeasuredRoutine>(
  parts: Measurements<Routine>[],
): Measurements<Routine> {
  const routines = new Merged<Routine>();
  const paths = new Merged<CallPath>();
  for (const part of parts) {
    const routineIndexes = part.routines.map((added) =>
      routines.add(`${added.routine.signature}\n${added.source.body}`, added, (known) => ({
        ...known,
        statements: known.statements.map((statement, index) => addStatements(statement, added.statements[index])),
      })),
    );
    const pathIndexes: number[] = [];
    for (const { calls, totalMs, ...path } of part.paths) {
      const parent = path.parent === undefined ? undefined : pathIndexes[path.parent];
      const routine = routineIndexes[path.routine] ?? 0;
      const added = { ...(parent !== undefined && { parent }), routine, calls, totalMs };
      const sum = (known: CallPath) => ({ ...known, calls: known.calls + calls, totalMs: known.totalMs + totalMs });
      pathIndexes.push(paths.add(`${parent} ${routine}`, added, sum));
    }
  }
  return {
    timing: parts.some(({ timing }) => timing === 'sampled') ? 'sampled' : 'exact',
    durationMs: parts.reduce((total, { durationMs }) => total + durationMs, 0),
    routines: routines.items,
    paths: paths.items,
    warnings: [...new Set(parts.flatMap(({ warnings }) => warnings))],
  };
}

function addStatements(known: MeasuredStatement, added: MeasuredStatement | undefined): MeasuredStatement {
  if (!added) return known;
  const arms = known.arms?.map((count, index) => {
    const more = added.arms?.[index] ?? null;
    return count === null || more === null ? null : count + more;
  });
  return {
    line: known.line,
    hits: known.hits + added.hits,
    selfMs: known.selfMs + added.selfMs,
    totalMs: known.totalMs + added.totalMs,
    maxMs: Math.max(known.maxMs, added.maxMs),
    ...(arms && { arms }),
  };
}

/** A list in which each key has one item. */
class Merged<Item> {
  readonly items: Item[] = [];
  private readonly indexes = new Map<string, number>();

  /** Gives the item's index. */
  add(key: string, item: Item, combine: (known: Item) => Item): number {
    const index = this.indexes.get(key) ?? this.items.length;
    const known = this.items[index];
    this.indexes.set(key, index);
    this.items[index] = known === undefined ? item : combine(known);
    return index;
  }
}
