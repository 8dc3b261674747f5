/** From a test's results to what passed, what failed, and where. */
import type { StatementResult } from '../database/work';
import { matchAssertions, type Assertion } from '../language/pgtap/assertions';
import { comparisonIn, TapReader, type Comparison, type TestPoint } from '../language/pgtap/tap';
import type { TestScript } from './script';
import { placeIn, placeOfTest, type Place, type SqlFile, type Test } from './test-file';

/** Past this, a test's failures are only counted. Its output still has them all. */
const MAX_PROBLEMS = 100;

export interface Problem {
  message: string;
  place: Place;
  comparison?: Comparison;
  /** Innermost first. */
  stack?: { label: string; place?: Place }[];
}

export interface Verdict {
  status: Status;
  problems: Problem[];
}

export interface Report extends Verdict {
  /** Those of a script's asserting statements that ran, by their starts. Their problems are not repeated above. */
  statements: Map<number, Verdict>;
}

const RISING = ['skipped', 'passed', 'failed', 'errored'] as const;
type Status = (typeof RISING)[number];

export class Verdicts {
  readonly report: Report = { status: 'skipped', problems: [], statements: new Map() };
  private readonly tap = new TapReader();
  private failures = 0;

  constructor(
    private readonly test: Test,
    private readonly script: TestScript,
  ) {}

  get hasBailedOut(): boolean {
    return this.tap.bailedOut !== undefined;
  }

  /** Takes the result of the statement at an offset of the script, and gives its text. `\echo` has no offset. */
  read({ rows, omittedRows, commandTag }: StatementResult, offset: number | undefined): string[] {
    if (this.hasBailedOut || (offset !== undefined && this.script.pieceAt(offset).piece?.quiet)) return [];
    const values = offset === undefined ? [commandTag] : rows.flat().flatMap((value) => value || []);
    const points = values.flatMap((value) => this.tap.read(value));
    const place = this.placeAt(offset);
    for (const { status } of points) this.add(status === 'passed' || status === 'failed' ? status : 'skipped', offset);

    const leaves = points.flatMap(leavesOf);
    if (leaves.some(({ status }) => status === 'failed')) {
      const places = this.placesOf(leaves, offset);
      for (const [index, point] of leaves.entries()) {
        if (point.status !== 'failed' || ++this.failures > MAX_PROBLEMS) continue;
        this.add('failed', offset, { ...describe(point), place: places[index] ?? place });
      }
    }
    if (omittedRows > 0) {
      const message = `This statement gives too much output: ${omittedRows} rows were not read. Split it up.`;
      this.add('errored', offset, { message, place });
    }
    if (this.hasBailedOut) this.add('errored', offset, { message: `Bail out! ${this.tap.bailedOut}`.trim(), place });
    return values;
  }

  /** Call when the script has run to its end. */
  finish(): void {
    const { planned, ran } = this.tap;
    const fail = (message: string) => this.add('failed', undefined, { message, place: this.placeOfPlan() });
    if (this.failures > MAX_PROBLEMS) fail(`${this.failures - MAX_PROBLEMS} more failed. See the output.`);
    if (this.hasBailedOut) return;
    if (planned !== undefined && planned !== ran) fail(`The plan is for ${planned} assertions, but ${ran} ran.`);
    else if (planned === undefined && ran === 0) fail('No assertion ran. Its result must be selected or returned.');
    else if (planned === undefined && !this.test.function)
      fail('No plan was printed. End with SELECT * FROM finish().');
  }

  add(status: Status, offset: number | undefined, problem?: Problem): void {
    const start = this.statementAt(offset)?.start;
    const { statements } = this.report;
    if (start !== undefined && !statements.has(start)) statements.set(start, { status, problems: [] });
    const verdict = (start === undefined ? undefined : statements.get(start)) ?? this.report;
    if (problem) verdict.problems.push(problem);
    for (const each of [verdict, this.report]) {
      if (RISING.indexOf(status) > RISING.indexOf(each.status)) each.status = status;
    }
  }

  placeAt(offset: number | undefined): Place {
    return (offset === undefined ? undefined : this.script.placeAt(offset)) ?? placeOfTest(this.test);
  }

  private placeOfPlan(): Place {
    const { file } = this.test;
    return file.tests.kind === 'script' ? placeIn(file, file.tests.planStart ?? 0) : placeOfTest(this.test);
  }

  private statementAt(offset: number | undefined) {
    const { file } = this.test;
    if (offset === undefined || file.tests.kind !== 'script') return undefined;
    const { piece, fileOffset = -1 } = this.script.pieceAt(offset);
    if (piece?.origin?.file !== file) return undefined;
    return file.tests.statements.find(({ start, end }) => start <= fileOffset && fileOffset < end);
  }

  private placesOf(points: TestPoint[], offset: number | undefined): (Place | undefined)[] {
    const descriptions = points.map(({ description }) => description);
    const placed = (file: SqlFile, found: (Assertion | undefined)[]) =>
      found.map((it) => it && placeIn(file, it.offset));
    const callee = offset === undefined ? undefined : this.script.pieceAt(offset).piece?.callee;
    if (callee) return placed(callee.file, matchAssertions(descriptions, callee.assertions));
    const { file } = this.test;
    const statement = this.statementAt(offset);
    if (statement) return placed(file, matchAssertions(descriptions, statement.assertions));
    // The statement may call any of the file's functions, in any order.
    const assertions = file.tests.functions.flatMap((routine) => routine.assertions);
    const named = (description: string) => assertions.filter(({ label }) => label === description);
    return placed(
      file,
      descriptions.map(named).map((found) => (found.length === 1 ? found[0] : undefined)),
    );
  }
}

/** A subtest's failures say more than that it failed, unless it died. */
function leavesOf(point: TestPoint): TestPoint[] {
  if (point.status !== 'failed') return [point];
  const failed = point.subtests.filter(({ status }) => status === 'failed');
  const inner = failed.map((each) => ({ ...each, diagnostics: [`In ${point.description}:`, ...each.diagnostics] }));
  return failed.length > 0 && !point.diagnostics.some((line) => line.startsWith('Test died'))
    ? inner
    : [...inner, point];
}

function describe({ description, diagnostics }: TestPoint): Pick<Problem, 'message' | 'comparison'> {
  const details = diagnostics.filter((line) => !/^Failed test \d+(?:: ".*")?$/.test(line));
  const comparison = comparisonIn(diagnostics);
  return {
    message: [description || 'The assertion failed.', ...details].join('\n'),
    ...(comparison && { comparison }),
  };
}
