/** What has been counted of one body. Times are in microseconds. */
import { armsOf, countedStatements, type CountedStatement } from '../../../language/counted';
import type { Statement } from '../../../language/syntax';
import type { Original } from '../../client-side/sites';
import type { MeasuredRoutine } from '../../measurements';

export class StatementCounts {
  hits = 0;
  self = 0;
  total = 0;
  longest = 0;
  /** How many of its executions are under way. */
  running = 0;
  /** For the arms that have no statement. */
  readonly emptyArms: number[] = [];
  /** How many statements it is inside. */
  readonly level: number;

  constructor(
    readonly counted: CountedStatement,
    readonly parent: StatementCounts | undefined,
  ) {
    this.level = parent ? parent.level + 1 : 0;
  }
}

export class RoutineCounts {
  readonly statements: StatementCounts[] = [];

  constructor(
    private readonly original: Original,
    /** In `Measurements.routines`. */
    readonly index: number,
  ) {
    for (const counted of countedStatements(original.body)) {
      this.statements.push(new StatementCounts(counted, this.statements[counted.parent ?? -1]));
    }
  }

  measured(): MeasuredRoutine {
    const { routine, body, definition } = this.original;
    const hitsOf = new Map<Statement, number>(this.statements.map(({ counted, hits }) => [counted.statement, hits]));
    const statements = this.statements.map(({ counted, hits, self, total, longest, emptyArms }) => {
      const arms = armsOf(counted.statement).map((arm, index) => {
        const first = arm.body.find(({ kind }) => kind !== 'null');
        return (first ? hitsOf.get(first) : emptyArms[index]) ?? 0;
      });
      const times = { selfMs: self / 1000, totalMs: total / 1000, maxMs: longest / 1000 };
      return { line: counted.line, hits, ...times, ...(arms.length > 0 && { arms }) };
    });
    return { routine, source: { body, ...(definition !== undefined && { definition }) }, statements };
  }
}
