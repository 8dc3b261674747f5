/** Puts marks into a body. Each statement keeps its line, and no mark changes FOUND or ROW_COUNT. */
import { armsOf, countedStatements, type Arm } from '../../../language/counted';
import { isWord, type Token } from '../../../language/lexer';
import type { Loop, ParsedBody, Statement } from '../../../language/syntax';
import { UserError } from '../../../language/user-error';
import type { Original } from '../../client-side/sites';
import type { Edit } from '../installation/disguise';
import { Plainness } from '../plainness';
import { parseStrictly, rewrittenBody } from '../rewrite';
import type { RewriteOptions, Rewritten } from '../rewritten';
import { FixedMark, type Mark, type Marks } from './marks';
import { wrappingOf } from './returning';

export function rewriteToCount(original: Original, options: RewriteOptions, marks: Marks): Rewritten {
  const parsed = parseStrictly(original.body);
  const edits = new Marker(original, parsed, options, marks).edits();
  if (marks.isFull) throw new UserError('the run has more statements than can be counted.');
  return { id: options.id, original, tree: parsed.block, sites: [], body: rewrittenBody(original, edits, options) };
}

class Marker {
  private readonly inserted: Edit[] = [];
  private readonly plainness: Plainness;
  private readonly tokens: Token[];
  /** By the offset at which a token ends. */
  private readonly tokenIndexes: Map<number, number>;
  private readonly indexes: Map<Statement, number>;

  constructor(
    private readonly original: Original,
    { tokens }: ParsedBody,
    private readonly options: RewriteOptions,
    private readonly marks: Marks,
  ) {
    this.plainness = new Plainness(original.body, (name) => options.isInert(name));
    this.tokens = tokens;
    this.tokenIndexes = new Map(tokens.map(({ end }, index) => [end, index]));
    this.indexes = new Map(countedStatements(original.body).map(({ statement }, index) => [statement, index]));
  }

  /** At one offset, their order is that of the text. */
  edits(): Edit[] {
    const [root] = this.indexes.keys();
    if (!root) return [];
    this.insert(root.start, `DECLARE pgstep_d int:=pg_temp.pgstep_enter(${this.number('enter', root)});BEGIN `);
    this.inside(root, []);
    // The outermost block ends before its semicolon, which it need not have.
    this.insert(root.end, `;${call('leave', FixedMark.leave)}END`);
    return this.inserted;
  }

  private statement(statement: Statement, loops: Loop[]): void {
    if (statement.kind === 'null') return;
    if (statement.kind === 'return') return this.returning(statement);
    this.insert(statement.start, this.mark('begin', statement));
    if (statement.kind === 'continue' && (!statement.condition || this.plainness.ofText(statement.condition))) {
      const label = statement.label?.value;
      this.insert(statement.start, this.headMark(loops.findLast((loop) => !label || loop.label?.value === label)));
    }
    this.inside(statement, loops);
    const text = statement.kind === 'sql' ? this.original.body.slice(statement.start, statement.end) : '';
    const losesDepth = statement.kind === 'rollback' || /^reset\b/i.test(text);
    if (losesDepth) this.insert(statement.end, 'pgstep_d:=pg_temp.pgstep_at(pgstep_d);');
  }

  private returning(statement: Statement & { kind: 'return' | 'returnNext' }): void {
    const { value, start } = statement;
    const wrapping = value && wrappingOf(this.tokens.slice(value.firstToken, value.endToken), this.options);
    if (!value || !wrapping) return this.insert(start, call('leave', this.number('return', statement)));
    this.insert(start, this.mark('begin', statement));
    this.insert(value.start, wrapping[0]);
    this.insert(value.end, wrapping[1]);
  }

  private inside(statement: Statement, outerLoops: Loop[]): void {
    const loop = 'keyword' in statement && statement.kind !== 'block' ? statement : undefined;
    const loops = loop ? [...outerLoops, loop] : outerLoops;
    if (statement.kind === 'block') for (const child of statement.body) this.statement(child, loops);
    for (const [index, arm] of armsOf(statement).entries()) {
      for (const child of arm.body) this.statement(child, loops);
      // Any other arm is taken as often as its first statement begins.
      if (arm.body.some(({ kind }) => kind !== 'null')) continue;
      const opening = arm.kind === 'else' && 'branches' in statement && !statement.otherwise ? 'ELSE ' : '';
      this.insert(this.endOfArm(statement, arm, index), opening + this.mark('arm', statement, index));
    }
    if (loop) this.insert(this.closingWord(loop), this.headMark(loop));
  }

  private endOfArm(statement: Statement, { kind }: Arm, index: number): number {
    if (statement.kind === 'block') return statement.handlers[index]?.end ?? statement.end;
    const branch = 'branches' in statement && kind !== 'else' ? statement.branches[index] : undefined;
    return branch?.end ?? this.closingWord(statement);
  }

  /** Where the END of an IF, CASE or loop is. */
  private closingWord({ end }: Statement): number {
    let index = this.tokenIndexes.get(end) ?? 0;
    while (index > 0 && !isWord(this.tokens[index], 'end')) index--;
    return this.tokens[index]?.start ?? end;
  }

  /** Without it, what a loop does between rounds would count towards the last statement that ran. */
  private headMark(loop: Loop | undefined): string {
    if (!loop || ['loop', 'forRange', 'foreach'].includes(loop.kind)) return '';
    return loop.kind === 'while' && this.plainness.ofText(loop.condition) ? '' : this.mark('head', loop);
  }

  private mark(kind: Mark['kind'], statement: Statement, arm?: number): string {
    return call('mark', this.number(kind, statement, arm));
  }

  private number(kind: Mark['kind'], statement: Statement, arm?: number): number {
    return this.marks.add({ kind, original: this.original, statement: this.indexes.get(statement) ?? 0, arm });
  }

  private insert(offset: number, text: string): void {
    this.inserted.push({ start: offset, end: offset, text });
  }
}

function call(helper: 'mark' | 'leave', mark: number): string {
  return `pgstep_d:=pg_temp.pgstep_${helper}(pgstep_d,${mark});`;
}
