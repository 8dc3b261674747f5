import type { DebugProtocol } from '@vscode/debugprotocol';
import type { Breakpoint } from '../engine/engine';
import type { Client } from './client';
import { messageOf } from './errors';
import { resolveFunctionBreakpoint } from './function-breakpoint';
import type { Hit, Run } from './run';

/** What became of a breakpoint that the user set. One that is not verified may still have places to stop. */
export interface Resolution {
  verified: boolean;
  message?: string;
  line?: number;
  places: Omit<Breakpoint, 'id'>[];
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

  /** Arms them all in a new run, and tells the client what became of each. */
  async bindTo(run: Run): Promise<void> {
    if (this.groups.size === 0) return;
    for (const group of this.groups.values()) await this.resolve(group, run);
    await this.arm(run);
    for (const entry of this.entries()) this.announce(entry);
  }

  describeHit(engineIds: number[]): Hit {
    const hit = this.entries().filter(({ armed }) => armed.some(({ id }) => engineIds.includes(id)));
    for (const entry of hit) {
      if (!entry.resolution || entry.resolution.verified) continue;
      entry.resolution = { ...entry.resolution, verified: true, message: undefined };
      this.announce(entry);
    }
    const byName = hit.length > 0 && hit.every(({ asked }) => typeof asked === 'string');
    return { reason: byName ? 'function breakpoint' : 'breakpoint', hitBreakpointIds: hit.map(({ id }) => id) };
  }

  private async replace(key: string, group: Group, run: Run | undefined): Promise<DebugProtocol.Breakpoint[]> {
    if (run) await this.resolve(group, run);
    if (group.entries.length > 0) this.groups.set(key, group);
    else this.groups.delete(key);
    if (run) await this.arm(run);
    return group.entries.map((entry) => this.describe(entry));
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
    const resolutions = run.debugs
      ? await resolveGroup(group, run).catch((error) => group.entries.map(() => refused(messageOf(error))))
      : group.entries.map(() => refused('Breakpoints are ignored when running without debugging.'));
    group.entries.forEach((entry, index) => {
      entry.resolution = resolutions[index];
      // A name can fit several overloads, and the engine wants an id for each.
      entry.armed = (entry.resolution?.places ?? []).map((place, nth) => {
        return { ...place, id: nth === 0 ? entry.id : ++this.lastId };
      });
    });
  }

  private async arm(run: Run): Promise<void> {
    if (run.isOver || !run.debugs) return;
    try {
      await run.engine.setBreakpoints(this.entries().flatMap(({ armed }) => armed));
    } catch (error) {
      if (!run.isOver) throw error;
    }
  }

  private entries(): Entry<unknown>[] {
    return [...this.groups.values()].flatMap<Entry<unknown>>(({ entries }) => entries);
  }

  private announce(entry: Entry<unknown>): void {
    this.client.notify('breakpoint', { reason: 'changed', breakpoint: this.describe(entry) });
  }

  private describe({ id, asked, resolution }: Entry<unknown>): DebugProtocol.Breakpoint {
    const line = resolution?.line ?? (typeof asked === 'number' ? asked : undefined);
    const known = { id, line: line === undefined ? undefined : this.client.dialect.writeLine(line) };
    if (!resolution) return { ...known, verified: false, reason: 'pending', message: 'Waiting for the launch.' };
    if (resolution.verified) return { ...known, verified: true };
    const reason = resolution.places.length > 0 ? 'pending' : 'failed';
    return { ...known, verified: false, reason, message: resolution.message };
  }
}

async function resolveGroup(group: Group, run: Run): Promise<Resolution[]> {
  if (group.entries.length === 0) return [];
  if (group.kind === 'functions') {
    const resolutions: Resolution[] = [];
    for (const { asked } of group.entries) resolutions.push(await resolveFunctionBreakpoint(asked, run));
    return resolutions;
  }
  const lines = group.entries.map(({ asked }) => asked);
  return (await run.sources.resolveBreakpoints(group.source, lines)).map((result) =>
    result.verified
      ? { verified: true, line: result.line, places: [{ routine: result.routine, line: result.bodyLine }] }
      : refused(result.message),
  );
}

function refused(message: string): Resolution {
  return { verified: false, message, places: [] };
}
