import type { DebugProtocol } from '@vscode/debugprotocol';
import { MAX_COUNTED_BREAKPOINTS, type OnError } from '../../engine/breakpoint';
import type { Stop } from '../../engine/engine';
import type { Client } from '../client';
import type { Place } from '../dialect';
import type { Run } from '../run';
import { inTurn } from '../../database/turns';
import { resolveDataBreakpoint } from './data-breakpoint';
import { changeText, describeEntry, identityOf, refused, type Entry, type Resolution, type Wish } from './entry';
import { routineNameIn } from './function-breakpoint';
import { refusals } from './refusals';
import { resolveOrRefuse, resolveWishes } from './resolve';
import { stopDetails } from './stop-details';

/** What applies now: how many of the client's breakpoints, which of the attribute `routines`, and which errors. */
export interface Armed {
  breakpoints: number;
  routines: string[];
  errors: OnError[];
}

/** From the attribute of that name. The client did not set these, so it does not hear of their ids. */
const ROUTINES = 'routines';

/** The user's breakpoints. They outlive a run, and are resolved afresh for each, since files and routines change. */
export class Breakpoints {
  /** A group is what one request replaces. */
  private readonly groups = new Map<string, Entry[]>();
  private lastId = 0;

  constructor(private readonly client: Client) {}

  replace(group: string, wishes: Wish[], run: Run | undefined): Promise<DebugProtocol.Breakpoint[]> {
    return inTurn(this, async () => {
      const entries = this.entriesFor(group, wishes);
      const resolutions = run ? await resolveOrRefuse(wishes, run) : [];
      this.groups.set(group, entries);
      this.settle(entries, resolutions);
      if (run) await this.arm(run);
      run?.announce();
      return entries.map((entry) => describeEntry(entry, this.client.dialect));
    });
  }

  async setRoutines(names: string[], run: Run): Promise<void> {
    await this.replace(ROUTINES, routineWishes(names), run);
  }

  /** Arms them all in a new run, and tells the client what became of each. */
  bindTo(run: Run): Promise<void> {
    return inTurn(this, async () => {
      this.groups.set(ROUTINES, this.entriesFor(ROUTINES, routineWishes(run.mode.routines)));
      if (this.entries().length === 0) return;
      for (const entries of this.groups.values()) this.settle(entries, await resolveOrRefuse(wishesOf(entries), run));
      await this.arm(run);
      for (const entry of this.entries()) this.announce(entry);
    });
  }

  /** Resolves them again after routines have changed on the server, and tells of those that lapse or come back. */
  refresh(run: Run): Promise<void> {
    return inTurn(this, async () => {
      run.sources.forgetCatalog();
      const before = new Map(this.entries().map((entry) => [entry, { ...entry }]));
      for (const entries of this.groups.values()) {
        if (!entries.some(({ wish }) => isInCode(wish))) continue;
        const resolutions = await resolveWishes(wishesOf(entries), run, { recheck: true });
        if (run.isOver) return;
        this.settle(entries, resolutions, { keepOldPlaces: true });
      }
      await this.arm(run);
      for (const [entry, { resolution: old }] of before) {
        const { wish, resolution } = entry;
        if (!resolution || !isInCode(wish)) continue;
        const flipped = old?.verified !== resolution.verified;
        if (flipped || old?.message !== resolution.message) this.announce(entry);
        if (flipped) run.console.info(changeText(wish, resolution));
      }
      run.announce();
    });
  }

  /** Lets the data breakpoints in a backend lapse, but for those in the calls that are still under way. */
  forgetEndedCalls(run: Run, pid: number, frames: Stop['frames']): void {
    for (const [dataId, { data }] of run.watchables) {
      const hasEnded = data.pid === pid && !frames.some((frame) => frame.visible && frame.id === data.frameId);
      if (hasEnded) run.watchables.delete(dataId);
    }
    for (const entry of this.entries()) {
      if (entry.wish.kind !== 'data' || !entry.resolution?.verified || run.watchables.has(entry.wish.dataId)) continue;
      // The engine's copy can never fire again, so it may wait for the next change to go.
      this.settle([entry], [resolveDataBreakpoint(entry.wish, run)]);
      this.announce(entry);
    }
  }

  /** The routines on which it depends whether a breakpoint applies. */
  routineNames(run: Run): string[] {
    const named = this.entries().flatMap(({ wish }) => (wish.kind === 'function' && routineNameIn(wish.name)) || []);
    return [...new Set([...named, ...run.sources.markedNames()])].sort();
  }

  armed(): Armed {
    const armed: Armed = { breakpoints: 0, routines: [], errors: [] };
    for (const entry of this.entries().filter(({ resolution }) => resolution?.verified)) {
      if (entry.wish.kind === 'errors') armed.errors.push(...entry.armed.filter((place) => 'errors' in place));
      else if (entry.wish.kind === 'function' && !this.isClients(entry)) armed.routines.push(entry.wish.name);
      else armed.breakpoints++;
    }
    return armed;
  }

  describeStop(stop: Stop, run: Run): Partial<DebugProtocol.StoppedEvent['body']> {
    if (stop.breakpointIds.length === 0) return {};
    const hit = this.noteHits(stop.breakpointIds);
    const hitBreakpointIds = hit.filter((entry) => this.isClients(entry)).map(({ id }) => id);
    return { ...stopDetails(stop, wishesOf(hit), run), hitBreakpointIds };
  }

  /** Where a logpoint that has just printed stands, if it is on a line. */
  placeOfLog(id: number): Place | undefined {
    const [entry] = this.noteHits([id]);
    if (entry?.wish.kind !== 'line') return undefined;
    return { source: entry.wish.source, line: entry.resolution?.line ?? entry.wish.line };
  }

  /** A hit proves a breakpoint that was waiting for its routine to be created. */
  private noteHits(ids: number[]): Entry[] {
    const hit = this.entries().filter(({ id }) => ids.includes(id));
    for (const entry of hit) {
      if (!entry.resolution?.places.length || entry.resolution.verified) continue;
      entry.resolution = { ...entry.resolution, verified: true, message: undefined };
      this.announce(entry);
    }
    return hit;
  }

  /** A breakpoint that is asked for again keeps its id, and so its hit count, and a stop on its way still names it. */
  private entriesFor(group: string, wishes: Wish[]): Entry[] {
    const ids = new Map(this.groups.get(group)?.map(({ id, wish }) => [identityOf(wish), id]));
    return wishes.map((wish) => {
      const identity = identityOf(wish);
      const id = ids.get(identity) ?? ++this.lastId;
      ids.delete(identity);
      return { id, wish, armed: [] };
    });
  }

  /** Old places fit only the old routine, and catch its very first call if it is put back. */
  private settle(entries: Entry[], resolutions: Resolution[], { keepOldPlaces = false } = {}): void {
    const countsIn = (places: Entry['armed']) => places.filter((place) => 'hits' in place).length;
    const settling = new Set(entries);
    let counts = countsIn(this.entries().flatMap((entry) => (settling.has(entry) ? [] : entry.armed)));
    entries.forEach((entry, index) => {
      entry.resolution = resolutions[index];
      const places = entry.resolution?.places ?? [];
      if (places.length > 0 || !keepOldPlaces) entry.armed = places;
      if (counts + countsIn(entry.armed) > MAX_COUNTED_BREAKPOINTS) {
        entry.resolution = refused(refusals.tooManyHitCounts(MAX_COUNTED_BREAKPOINTS).message);
        entry.armed = [];
      }
      counts += countsIn(entry.armed);
    });
  }

  private async arm(run: Run): Promise<void> {
    if (run.isOver || run.mode.whyNoStops) return;
    try {
      await run.engine.setBreakpoints(
        this.entries().flatMap(({ id, armed }) => armed.map((spec) => ({ ...spec, id }))),
      );
    } catch (error) {
      if (!run.isOver) throw error;
    }
  }

  private entries(): Entry[] {
    return [...this.groups.values()].flat();
  }

  private isClients(entry: Entry): boolean {
    return !this.groups.get(ROUTINES)?.includes(entry);
  }

  private announce(entry: Entry): void {
    if (!this.isClients(entry)) return;
    this.client.notify('breakpoint', { reason: 'changed', breakpoint: describeEntry(entry, this.client.dialect) });
  }
}

function routineWishes(names: string[]): Wish[] {
  return [...new Set(names.map((name) => name.trim()))].map((name) => ({ kind: 'function', name }));
}

function wishesOf(entries: Entry[]): Wish[] {
  return entries.map(({ wish }) => wish);
}

function isInCode(wish: Wish) {
  return wish.kind === 'line' || wish.kind === 'function';
}
