import { quoteLiteral } from '../../language/identifiers';
import type { Site, Slot } from '../client-side/sites';
import type { CapturedFrame } from './captured-frame';
import type { Channel } from './channel';
import { ANY_BYTES, FrameCommand, SNAPSHOT_HEAD, type StopCall } from './protocol';
import type { Rewritten } from './rewritten';
import { NEW_VALUE_SETTING } from './runtime/assigning';
import { snapshotSql } from './runtime/stopping';
import type { Kept, Level } from './stack';

/** An assignment to a frame that is not at a gate. It is made when that frame comes to its next one. */
export interface LateAssignment {
  depth: number;
  frameId: number;
  site: Site;
  slot: Slot;
  expression: string;
  /** The variable's capture before, and as the assignment leaves it. */
  before: string;
  after: string;
}

export interface Holding {
  channel: Channel;
  innermost: Level;
  atError: boolean;
  late: LateAssignment[];
}

export class HeldFrame implements CapturedFrame {
  readonly code: Rewritten;
  readonly site: Site;
  readonly searchPath: string;
  readonly hasInnermostRole: boolean;
  readonly readOnly: boolean;
  readonly captures: string[];
  private holdsBigValues = false;

  static of(level: Level, holding: Holding): HeldFrame | undefined {
    return level.place && level.kept && new HeldFrame(level.depth, level.place, level.kept, holding);
  }

  private constructor(
    private readonly depth: number,
    place: { code: Rewritten; site: Site },
    private readonly kept: Kept,
    private readonly holding: Holding,
  ) {
    this.code = place.code;
    this.site = place.site;
    this.searchPath = kept.searchPath;
    this.hasInnermostRole = kept.role === holding.innermost.kept?.role;
    this.readOnly = holding.atError;
    this.captures = kept.captures.map(({ text }, index) => this.lateAssignmentTo(index)?.after ?? text);
  }

  sqlOfCapture(index: number): string {
    const late = this.lateAssignmentTo(index);
    return late ? quoteLiteral(late.after) : `(${snapshotSql(this.depth)})[${this.kept.captures[index]?.subscript}]`;
  }

  async loadBigValues(): Promise<boolean> {
    if (!this.isInnermost) return false;
    if (!this.holdsBigValues) await this.holding.channel.commandFrame(FrameCommand.captureWhole);
    return (this.holdsBigValues = true);
  }

  /** Or they would be sent along with every stop in a callee. */
  async dropBigValues(): Promise<void> {
    if (this.holdsBigValues) await this.holding.channel.commandFrame(FrameCommand.captureAgain);
    this.holdsBigValues = false;
  }

  async assign(index: number, expression: string): Promise<void> {
    const { channel, late } = this.holding;
    const slot = this.site.slots[index] as Slot;
    if (this.isInnermost && !this.readOnly) {
      const sql = `SELECT pg_catalog.set_config('${NEW_VALUE_SETTING}', ${quoteLiteral(expression)}, false)`;
      await channel.run(sql, { keep: true });
      const { snapshots } = (await channel.commandFrame(slot.id)) as StopCall;
      this.captures.splice(0, Infinity, ...(snapshots.at(-1) ?? []).slice(SNAPSHOT_HEAD));
      this.holdsBigValues = false;
      return;
    }
    // Whole, since the frame cannot be asked for it later.
    const show = `SELECT pg_temp.pgstep_say(pg_temp.pgstep_show(${expression}, ${ANY_BYTES}))`;
    const [after = ''] = await channel.run(show, { keep: false, quiet: true });
    const earlier = this.lateAssignmentTo(index);
    const { frameId, captures } = this.kept;
    if (earlier) Object.assign(earlier, { expression, after });
    else
      late.push({
        depth: this.depth,
        frameId,
        site: this.site,
        slot,
        expression,
        before: captures[index]?.text ?? '',
        after,
      });
    this.captures[index] = after;
  }

  /** Makes the assignments that were waiting for this frame. Gives those that came too late to be made. */
  async makeLateAssignments(): Promise<LateAssignment[]> {
    const { late } = this.holding;
    const due = late.filter(({ depth }) => depth >= this.depth);
    late.splice(0, Infinity, ...late.filter((assignment) => !due.includes(assignment)));
    this.captures.splice(0, Infinity, ...this.kept.captures.map(({ text }) => text));
    for (const { frameId, site, slot, expression, before } of due) {
      const index = frameId === this.kept.frameId ? this.site.slots.indexOf(slot) : -1;
      // What the interrupted statement has assigned since is the later value.
      if (this.captures[index] === before && !assigns(site, slot)) await this.assign(index, expression);
    }
    return due.filter(({ frameId }) => frameId !== this.kept.frameId);
  }

  private get isInnermost(): boolean {
    return this.depth === this.holding.innermost.depth;
  }

  private lateAssignmentTo(index: number): LateAssignment | undefined {
    const slot = this.site.slots[index];
    return this.holding.late.find((each) => each.frameId === this.kept.frameId && each.slot === slot);
  }
}

function assigns({ statement }: Site, { variable }: Slot): boolean {
  const targets = statement.kind === 'assign' ? [statement.target] : 'into' in statement ? statement.into?.targets : [];
  return targets?.some(({ path }) => path.at(-1) === variable.name) ?? false;
}
