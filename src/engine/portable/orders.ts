import type { AtStatement, Breakpoint, Qualifiers, RoutinePattern } from '../breakpoint';
import { isStoppable, type Site } from '../client-side/sites';
import type { RunningRoutine } from '../engine';
import { QUIET_LOCKS, quietLock, type Orders } from './protocol';
import type { Rewritten } from './rewritten';

export const EVERY_DEPTH = 1e9;

export type LineBreakpoint = Breakpoint & AtStatement & Qualifiers;

/** Breakpoints, placed on the statements of rewritten code. */
export class Traps {
  private readonly byCode = new Map<Rewritten, Map<number, LineBreakpoint[]>>();

  constructor(breakpoints: Breakpoint[], codes: Rewritten[]) {
    for (const breakpoint of breakpoints.filter((each) => 'routine' in each)) {
      for (const code of codes.filter(({ original }) => fits(original.routine, breakpoint.routine))) {
        const site = code.sites.find((each) => isStoppable(each) && each.line >= (breakpoint.line ?? 0));
        if (!site) continue;
        const bySite = this.byCode.get(code) ?? new Map<number, LineBreakpoint[]>();
        this.byCode.set(code, bySite.set(site.index, [...(bySite.get(site.index) ?? []), breakpoint]));
      }
    }
  }

  at(code: Rewritten, site: Site): LineBreakpoint[] {
    return this.byCode.get(code)?.get(site.index) ?? [];
  }

  sites(): Orders['sites'] {
    return Object.fromEntries([...this.byCode].map(([{ id }, bySite]) => [id, [...bySite.keys()]]));
  }

  /** The code that can reach no breakpoint by a call. */
  calm(): Orders['calm'] {
    const [only, ...others] = this.byCode.keys();
    if (!only) return 'all';
    const { body, routine } = only.original;
    const mayRecurse = routine.name !== null && body.toLowerCase().includes(routine.name.toLowerCase());
    return others.length > 0 || mayRecurse ? [] : [only.id];
  }

  /** The locks that no code with a breakpoint shares. */
  quietLocks(): number[] {
    const loud = new Set([...this.byCode.keys()].map(({ id }) => quietLock(id)));
    return Array.from({ length: QUIET_LOCKS }, (_, id) => quietLock(id)).filter((lock) => !loud.has(lock));
  }
}

function fits(routine: RunningRoutine, { name, schema, argumentTypes, bodyHash }: RoutinePattern): boolean {
  return (
    routine.name === name &&
    (schema === undefined || routine.schema === schema) &&
    (argumentTypes === undefined || String(routine.argumentTypes) === String(argumentTypes)) &&
    (bodyHash === undefined || routine.bodyHash === bodyHash)
  );
}
