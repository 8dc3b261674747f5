import { basename } from 'node:path';
import type { DebugProtocol } from '@vscode/debugprotocol';
import type { AtStatement, Breakpoint } from '../engine/breakpoint';
import type { Client } from './client';
import { messageOf } from './errors';
import { resolveFunctionBreakpoint, routineNameIn } from './function-breakpoint';
import type { Run } from './run';
import { inTurn } from './turns';

export interface Hit {
  reason: 'breakpoint' | 'function breakpoint';
  hitBreakpointIds: number[];
}

/** What applies now: how many of the client's breakpoints, and which of the attribute `routines`. */
export interface Armed {
  breakpoints: number;
  routines: string[];
}

/** What became of a breakpoint that the user set. One that is not verified may still have places to stop. */
export interface Resolution {
  verified: boolean;
  message?: string;
  line?: number;
  places: AtStatement[];
}

/** The breakpoints that one request replaces together. */
type Group =
  | { kind: 'lines'; source: DebugProtocol.Source; entries: Entry<number>[] }
  | { kind: 'functions'; entries: Entry<string>[] };

interface Entry<Asked> {
  id: number;
  /** A line or a routine's name, as the user gave it. */
  asked: Asked;
  resolution?: Resolution;
  armed: Breakpoint[];
}

const FUNCTIONS = 'functions';
/** From the attribute of that name. The client did not set these, so it does not hear of their ids. */
const ROUTINES = 'routines';

/** The user's breakpoints. They outlive a run, and are resolved afresh for each, since files and routines change. */
export class Breakpoints {
  private readonly groups = new Map<string, Group>();
  private lastId = 0;

  constructor(private readonly client: Client) {}

  setLines(source: DebugProtocol.Source, lines: number[], run: Run | undefined) {
    const key = `source ${source.path ?? source.sourceReference}`;
    return this.replace(key, { kind: 'lines', source, entries: this.entriesFor(key, lines) }, run);
  }

  setFunctions(names: string[], run: Run | undefined) {
    return this.replace(FUNCTIONS, { kind: 'functions', entries: this.entriesFor(FUNCTIONS, names) }, run);
  }

  async setRoutines(names: string[], run: Run): Promise<void> {
    await this.replace(ROUTINES, this.routineGroup(names), run);
  }

  /** Arms them all in a new run, and tells the client what became of each. */
  bindTo(run: Run): Promise<void> {
    return inTurn(this, async () => {
      this.store(ROUTINES, this.routineGroup(run.mode.routines));
      if (this.groups.size === 0) return;
      for (const group of this.groups.values()) await this.resolve(group, run);
      await this.arm(run);
      for (const entry of this.entries()) this.announce(entry);
    });
  }

  /** Resolves them again after routines have changed on the server, and tells of those that lapse or come back. */
  refresh(run: Run): Promise<void> {
    return inTurn(this, async () => {
      run.sources.forgetCatalog();
      const changes: [Group, Entry<unknown>][] = [];
      for (const group of this.groups.values()) {
        const resolutions = await resolveGroup(group, run, { recheck: true });
        if (run.isOver) return;
        group.entries.forEach((entry, index) => {
          const { resolution: before, armed } = entry;
          this.settle(entry, resolutions[index]);
          // The old places fit only the old routine, and catch its very first call if it is put back.
          if (entry.armed.length === 0) entry.armed = armed;
          if (before?.verified !== entry.resolution?.verified) changes.push([group, entry]);
          else if (before?.message !== entry.resolution?.message) this.announce(entry);
        });
      }
      await this.arm(run);
      for (const [group, entry] of changes) {
        this.announce(entry);
        run.console.info(changeText(group, entry));
      }
      run.announce();
    });
  }

  /** The routines on which it depends whether a breakpoint applies. */
  routineNames(run: Run): string[] {
    const named = this.entries().flatMap(({ asked }) =>
      typeof asked === 'string' ? (routineNameIn(asked) ?? []) : [],
    );
    return [...new Set([...named, ...run.sources.markedNames()])].sort();
  }

  armed(): Armed {
    const applying = this.entries().filter(({ resolution }) => resolution?.verified);
    const routines = applying.filter((entry) => !this.isClients(entry)).map(({ asked }) => String(asked));
    return { breakpoints: applying.length - routines.length, routines };
  }

  describeHit(engineIds: number[]): Hit {
    const hit = this.entries().filter(({ armed }) => armed.some(({ id }) => engineIds.includes(id)));
    for (const entry of hit) {
      if (!entry.resolution?.places.length || entry.resolution.verified) continue;
      entry.resolution = { ...entry.resolution, verified: true, message: undefined };
      this.announce(entry);
    }
    const byName = hit.length > 0 && hit.every(({ asked }) => typeof asked === 'string');
    const hitBreakpointIds = hit.filter((entry) => this.isClients(entry)).map(({ id }) => id);
    return { reason: byName ? 'function breakpoint' : 'breakpoint', hitBreakpointIds };
  }

  private replace(key: string, group: Group, run: Run | undefined): Promise<DebugProtocol.Breakpoint[]> {
    return inTurn(this, async () => {
      if (run) await this.resolve(group, run);
      this.store(key, group);
      if (run) await this.arm(run);
      run?.announce();
      return group.entries.map((entry) => this.describe(entry));
    });
  }

  private routineGroup(names: string[]): Group {
    return { kind: 'functions', entries: this.entriesFor(ROUTINES, [...new Set(names.map((name) => name.trim()))]) };
  }

  private store(key: string, group: Group): void {
    if (group.entries.length > 0) this.groups.set(key, group);
    else this.groups.delete(key);
  }

  /** A breakpoint that is asked for again keeps its id, so a stop already on its way still names it. */
  private entriesFor<Asked>(key: string, asked: Asked[]): Entry<Asked>[] {
    const earlier: Entry<unknown>[] = this.groups.get(key)?.entries ?? [];
    const ids = new Map(earlier.map((entry) => [entry.asked, entry.id]));
    return asked.map((item) => {
      const id = ids.get(item) ?? ++this.lastId;
      ids.delete(item);
      return { id, asked: item, armed: [] };
    });
  }

  private async resolve(group: Group, run: Run): Promise<void> {
    const resolutions = run.mode.debugs
      ? await resolveGroup(group, run).catch((error) => group.entries.map(() => refused(messageOf(error))))
      : group.entries.map(() => refused('Breakpoints are ignored when running without debugging.'));
    group.entries.forEach((entry, index) => this.settle(entry, resolutions[index]));
  }

  private settle(entry: Entry<unknown>, resolution: Resolution | undefined): void {
    const earlier = entry.armed;
    entry.resolution = resolution;
    // A name can fit several overloads, and the engine wants an id for each.
    entry.armed = (resolution?.places ?? []).map((place, nth) => {
      return { ...place, id: nth === 0 ? entry.id : (earlier[nth]?.id ?? ++this.lastId) };
    });
  }

  private async arm(run: Run): Promise<void> {
    if (run.isOver || !run.mode.debugs) return;
    try {
      await run.engine.setBreakpoints(this.entries().flatMap(({ armed }) => armed));
    } catch (error) {
      if (!run.isOver) throw error;
    }
  }

  private entries(): Entry<unknown>[] {
    return [...this.groups.values()].flatMap<Entry<unknown>>(({ entries }) => entries);
  }

  private isClients(entry: Entry<unknown>): boolean {
    return !this.groups.get(ROUTINES)?.entries.some((other) => other === entry);
  }

  private announce(entry: Entry<unknown>): void {
    if (!this.isClients(entry)) return;
    this.client.notify('breakpoint', { reason: 'changed', breakpoint: this.describe(entry) });
  }

  private describe({ id, asked, resolution }: Entry<unknown>): DebugProtocol.Breakpoint {
    const line = resolution?.line ?? (typeof asked === 'number' ? asked : undefined);
    const known = { id, line: line === undefined ? undefined : this.client.dialect.writeLine(line) };
    if (!resolution) return { ...known, verified: false, reason: 'pending', message: 'Waiting for the connection.' };
    if (resolution.verified) return { ...known, verified: true };
    const reason = resolution.places.length > 0 ? 'pending' : 'failed';
    return { ...known, verified: false, reason, message: resolution.message };
  }
}

async function resolveGroup(group: Group, run: Run, options?: { recheck: boolean }): Promise<Resolution[]> {
  if (group.entries.length === 0) return [];
  if (group.kind === 'functions') {
    const resolutions: Resolution[] = [];
    for (const { asked } of group.entries) resolutions.push(await resolveFunctionBreakpoint(asked, run));
    return resolutions;
  }
  const lines = group.entries.map(({ asked }) => asked);
  return (await run.sources.resolveBreakpoints(group.source, lines, options)).map((result) =>
    result.verified
      ? { verified: true, line: result.line, places: [{ routine: result.routine, line: result.bodyLine }] }
      : refused(result.message),
  );
}

function changeText(group: Group, { asked, resolution }: Entry<unknown>): string {
  const place =
    group.kind === 'lines'
      ? `at ${group.source.name ?? basename(group.source.path ?? 'line')}:${String(asked)}`
      : `on ${String(asked)}`;
  return resolution?.verified
    ? `The breakpoint ${place} applies now.`
    : `The breakpoint ${place} no longer applies. ${resolution?.message}`;
}

function refused(message: string): Resolution {
  return { verified: false, message, places: [] };
}
