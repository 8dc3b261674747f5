/** Puts a stack together from the server's own account of it, PG_CONTEXT, and what its frames have captured. */
import { findDefinitions } from '../../language/definitions';
import { contextFrame, type ContextFrame } from '../../language/error-context';
import { Lines } from '../../language/lines';
import { isStoppable, sitesWithin, type Site } from '../client-side/sites';
import { FRAME_MARK, SNAPSHOT_HEAD, type Snapshot, type StopCall } from './protocol';
import { slotsAtError } from './rewrite';
import type { Rewritten } from './rewritten';

/** A line, or quoted SQL, whose lines may look like frames. That ends with a quote, so it never takes in a real one. */
const CONTEXT_ENTRY = /^(?:PL\/pg)?SQL (?:statement|expression|assignment) "[^]*?"$|[^\n]+/gm;

export interface Level extends ContextFrame {
  depth: number;
  /** Absent if the routine was not rewritten. */
  place?: { code: Rewritten; site: Site; line: number };
  /** Absent if it captured nothing before this call. */
  kept?: Kept;
}

export interface Kept {
  frameId: number;
  rowCount: number;
  role: string;
  searchPath: string;
  /** For each of the site's slots, its capture and the subscript of that in the snapshot. */
  captures: { text: string; subscript: number }[];
}

export interface Codes {
  byId(id: number): Rewritten | undefined;
  all(): Rewritten[];
}

/** Innermost first. The first always has its `place` and `kept`. */
export function readStack({ context, snapshots, error }: StopCall, codes: Codes): Level[] {
  const depth = snapshots.length;
  const snapshot = snapshots[depth - 1] as Snapshot;
  const code = codes.byId(Number(snapshot[0])) as Rewritten;
  const gate = code.sites[Number(snapshot[1])] as Site;

  // A bare RAISE brings the context of the first raising.
  const raisedAt = error && !isReraise(gate) ? levelsIn(error[5]).find((level) => level.depth === depth) : undefined;
  const line = raisedAt?.bodyLine ?? gate.line;
  const captured = error
    ? slotsAtError(code.sites, gate, snapshot.length - SNAPSHOT_HEAD > gate.slots.length)
    : gate.slots;
  const within = error ? sitesWithin(code.sites, gate).filter((site) => site.line === line && isStoppable(site)) : [];
  const site = within.find(({ slots }) => slots.every((slot) => captured.includes(slot))) ?? gate;
  const indexes = site.slots.map((slot) => captured.indexOf(slot));

  const callers = levelsIn(context).filter((level) => level.depth < depth);
  return [
    { depth, place: { code, site, line }, kept: keptIn(snapshot, indexes) },
    ...callers.map((level) => ({ ...level, ...recognize(level, snapshots[level.depth - 1], codes) })),
  ];
}

export function isReraise({ statement }: Site): boolean {
  return statement.kind === 'raise' && !statement.format && !statement.condition && statement.options.length === 0;
}

/** The name in a signature, or null for a DO block. */
export function nameOf({ signature }: ContextFrame): string | null {
  return signature === undefined ? null : (findDefinitions(`CREATE FUNCTION ${signature}`)[0]?.name ?? signature);
}

function levelsIn(context: string): Level[] {
  const levels: Level[] = [];
  let depth = 0;
  for (const entry of (context.match(CONTEXT_ENTRY) ?? []).reverse()) {
    depth += entry.split(FRAME_MARK).length - 1;
    const frame = entry.includes(FRAME_MARK) ? contextFrame(entry) : undefined;
    if (frame) levels.unshift({ ...frame, depth });
  }
  return levels;
}

/** A snapshot outlives its frame, so it counts only if it is of the statement that the server says is running. */
function recognize(level: Level, snapshot: Snapshot | null | undefined, codes: Codes): Pick<Level, 'place' | 'kept'> {
  const { bodyLine: line } = level;
  if (line === undefined) return {};
  const name = nameOf(level);
  const kept = snapshot && codes.byId(Number(snapshot[0]));
  const keptSite = kept?.original.routine.name === name ? kept.sites[Number(snapshot?.[1])] : undefined;
  if (snapshot && kept && keptSite && covers(kept, keptSite, line)) {
    return { place: { code: kept, site: keptSite, line }, kept: keptIn(snapshot, [...keptSite.slots.keys()]) };
  }
  // A DO block that is not the launch's own cannot be told from one that is.
  const candidates = name === null && level.depth > 1 ? [] : codes.all();
  const fitting = candidates.filter(
    (code) => code.original.routine.name === name && code.sites.some((site) => covers(code, site, line)),
  );
  const code = fitting.at(-1);
  const isCertain = name === null || fitting.every(({ original }) => original.body === code?.original.body);
  const site = isCertain ? code?.sites.findLast((each) => covers(code, each, line)) : undefined;
  return code && site ? { place: { code, site, line } } : {};
}

/** While its declarations run, a block is reported at theirs or at its BEGIN, as the server's version has it. */
function covers({ original }: Rewritten, { statement, line }: Site, reported: number): boolean {
  if (statement.kind !== 'block' || reported >= line) return reported === line;
  return reported >= Lines.ofBody(original.body).lineAt(statement.start);
}

function keptIn(snapshot: Snapshot, indexes: number[]): Kept {
  const [, , frameId, rowCount, role = '', searchPath = ''] = snapshot;
  const captures = indexes.map((index) => ({
    text: snapshot[SNAPSHOT_HEAD + index] ?? '',
    subscript: SNAPSHOT_HEAD + index + 1,
  }));
  return { frameId: Number(frameId), rowCount: Number(rowCount), role, searchPath, captures };
}
