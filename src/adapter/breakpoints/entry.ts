import { basename } from 'node:path';
import type { DebugProtocol } from '@vscode/debugprotocol';
import type { BreakpointSpec } from '../../engine/breakpoint';
import type { Dialect } from '../dialect';

/** A breakpoint as the user gave it. */
export type Wish = (LineWish | FunctionWish | DataWish | ErrorWish) & QualifierTexts;

export interface LineWish {
  kind: 'line';
  source: DebugProtocol.Source;
  line: number;
  /** PL/pgSQL knows only lines, so this just tells two breakpoints on a line apart. */
  column?: number;
}

export interface FunctionWish {
  kind: 'function';
  name: string;
}

export interface DataWish {
  kind: 'data';
  dataId: string;
}

export interface ErrorWish {
  kind: 'errors';
  filter: string;
  /** SQLSTATEs and condition names. */
  list?: string;
}

export type QualifierTexts = Pick<DebugProtocol.SourceBreakpoint, 'condition' | 'hitCondition' | 'logMessage'>;

/** What became of a wish. One that is not verified may still have places to stop. */
export interface Resolution {
  verified: boolean;
  message?: string;
  line?: number;
  places: BreakpointSpec[];
}

export interface Entry {
  /** The client and the engine know it by the same id. */
  id: number;
  wish: Wish;
  resolution?: Resolution;
  armed: BreakpointSpec[];
}

export function refused(message: string): Resolution {
  return { verified: false, message, places: [] };
}

/** Equal for a breakpoint that is asked for again, unchanged, in the same kind of request. */
export function identityOf(wish: Wish): string {
  return JSON.stringify({ ...wish, source: undefined });
}

export function describeEntry({ id, wish, resolution }: Entry, dialect: Dialect): DebugProtocol.Breakpoint {
  const line = resolution?.line ?? (wish.kind === 'line' ? wish.line : undefined);
  const known = { id, line: line === undefined ? undefined : dialect.writeLine(line) };
  if (!resolution) return { ...known, verified: false, reason: 'pending', message: 'Waiting for the connection.' };
  if (resolution.verified) return { ...known, verified: true };
  const reason = resolution.places.length > 0 ? 'pending' : 'failed';
  return { ...known, verified: false, reason, message: resolution.message };
}

/** For a line or function breakpoint that has lapsed or come back. */
export function changeText(wish: LineWish | FunctionWish, resolution: Resolution): string {
  const place =
    wish.kind === 'line'
      ? `at ${wish.source.name ?? basename(wish.source.path ?? 'line')}:${wish.line}`
      : `on ${wish.name}`;
  return resolution.verified
    ? `The breakpoint ${place} applies now.`
    : `The breakpoint ${place} no longer applies. ${resolution.message}`;
}
