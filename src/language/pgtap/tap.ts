/** Reads the Test Anything Protocol as pgTAP writes it: in values of one or more lines. Accepts any text. */

export interface TestPoint {
  status: 'passed' | 'failed' | 'skipped' | 'todo';
  description: string;
  /** The comments that came in the same value. For a subtest, also those that stood alone in it. */
  diagnostics: string[];
  subtests: TestPoint[];
}

export interface Comparison {
  have: string;
  want: string;
}

const POINT = /^(not )?ok(?= |$)(?: \d+)?(?: -(?= |$))? ?(.*)$/s;
const DIRECTIVE = /(?:^|\s)#\s*(todo|skip)\b.*$/is;
const SUBTEST_INDENT = '    ';

/** One stream of TAP. `runtests()` nests one level deep, and anything deeper is not read. */
export class TapReader {
  /** A file may plan once in each of its transactions. */
  planned?: number;
  ran = 0;
  /** The reason, once the tests have given up. */
  bailedOut?: string;
  private subtest: Pick<TestPoint, 'diagnostics' | 'subtests'> = { diagnostics: [], subtests: [] };

  /** Gives the top-level points in a value. */
  read(value: string): TestPoint[] {
    const points: TestPoint[] = [];
    let last: TestPoint | undefined;
    for (const whole of value.split(/\r?\n/)) {
      if (this.bailedOut !== undefined) break;
      const isNested = whole.startsWith(SUBTEST_INDENT);
      const line = isNested ? whole.slice(SUBTEST_INDENT.length) : whole;
      const point = parsePoint(line);
      if (point && isNested) {
        this.subtest.subtests.push((last = point));
      } else if (point) {
        points.push((last = { ...point, ...this.subtest }));
        this.subtest = { diagnostics: [], subtests: [] };
        this.ran++;
      } else if (line.startsWith('#')) {
        this.readComment(line.replace(/^# ?/, ''), last, isNested);
      } else if (/^Bail out!/i.test(line)) {
        this.bailedOut = line.slice('Bail out!'.length).trim();
      } else if (!isNested) {
        const count = /^1\.\.(\d+)\s*(?:#|$)/.exec(line)?.[1];
        if (count !== undefined) this.planned = (this.planned ?? 0) + Number(count);
      }
    }
    return points;
  }

  private readComment(comment: string, point: TestPoint | undefined, isNested: boolean): void {
    if (point) {
      point.diagnostics.push(comment);
      // After a description of several lines, the directive is itself in a comment.
      if (point.status === 'failed' && comment.startsWith('Failed (TODO) test ')) point.status = 'todo';
    } else if (isNested && !/^(?:Subtest: |Looks like you failed )/.test(comment)) {
      this.subtest.diagnostics.push(comment);
    }
  }
}

/** The two values that a failure's diagnostics set side by side, if they do. */
export function comparisonIn(diagnostics: string[]): Comparison | undefined {
  const [, have, want] = /^ +(?:have|caught): (.*?)\n +(?:want|wanted): (.*)/ms.exec(diagnostics.join('\n')) ?? [];
  return have === undefined || want === undefined ? undefined : { have, want };
}

function parsePoint(line: string): TestPoint | undefined {
  const [found, not, rest = ''] = POINT.exec(line) ?? [];
  if (found === undefined) return undefined;
  const directive = DIRECTIVE.exec(rest)?.[1]?.toLowerCase();
  let status: TestPoint['status'] = not ? 'failed' : 'passed';
  if (directive === 'todo' && not) status = 'todo';
  if (directive === 'skip' && !not) status = 'skipped';
  const description = status === 'failed' ? rest : rest.replace(DIRECTIVE, '');
  return { status, description, diagnostics: [], subtests: [] };
}
