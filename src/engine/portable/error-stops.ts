import type { ServerMessage } from '../../database/work';
import { catches } from '../../language/conditions';
import { quoteLiteral } from '../../language/identifiers';
import { parseBody } from '../../language/parser';
import type { Breakpoint } from '../breakpoint';
import { findSites, guardingBlocks, isStoppable, type Original, type Site } from '../client-side/sites';
import type { ErrorMode } from './rewritten';
import type { Runner } from './runner';
import { isReraise, type Level } from './stack';

export function errorModeOf(breakpoints: Breakpoint[], least: ErrorMode = 'none'): ErrorMode {
  const filters = breakpoints.flatMap((breakpoint) => ('errors' in breakpoint ? breakpoint.errors : []));
  return least === 'all' || filters.includes('all') ? 'all' : filters.length > 0 ? 'uncaught' : least;
}

/** Every rewritten frame reports an error that leaves it. This picks the one report to stop at. */
export class ErrorStops {
  private last?: { identity: string; depth: number; shown: boolean };

  constructor(private readonly run: Runner) {}

  async judge(error: ServerMessage, stack: Level[], breakpoints: Breakpoint[]) {
    const [{ depth, place }] = stack as [Level];
    const identity = JSON.stringify(error);
    const earlier = this.last?.identity === identity ? this.last : undefined;
    const raisedAgain = place !== undefined && isReraise(place.site);
    const isSameError = earlier !== undefined && (raisedAgain || depth < earlier.depth);
    const last = (this.last = { identity, depth, shown: isSameError && earlier.shown });
    if (isSameError && (earlier.shown || !raisedAgain)) return undefined;

    const caught = await this.isCaught(error.sqlstate, stack);
    const breakpointIds = breakpoints
      .filter((breakpoint) => 'errors' in breakpoint && (breakpoint.errors === 'all' || !caught))
      .filter((breakpoint) => 'errors' in breakpoint && isListed(error.sqlstate, breakpoint.sqlstates))
      .map(({ id }) => id);
    last.shown = breakpointIds.length > 0;
    return last.shown ? { breakpointIds, caught } : undefined;
  }

  private async isCaught(sqlstate: string, stack: Level[]): Promise<boolean> {
    for (const level of stack) {
      const site = level.place?.site ?? (await this.siteInOriginal(level));
      const handlers = site ? guardingBlocks(site).flatMap((block) => block.handlers) : [];
      if (handlers.some(({ conditions }) => conditions.some((condition) => catches(condition, sqlstate)))) return true;
    }
    return false;
  }

  /** A routine that is stepped over still has handlers. */
  private async siteInOriginal({ signature, bodyLine }: Level): Promise<Site | undefined> {
    if (signature === undefined) return undefined;
    const sql = `SELECT pg_temp.pgstep_say(prosrc) FROM pg_catalog.pg_proc
                  WHERE oid = pg_catalog.to_regprocedure(${quoteLiteral(signature)})`;
    // The signature was printed under the search_path of the routine's first call, and may no longer resolve.
    const [body] = await this.run(sql, { keep: false, quiet: true }).catch(() => []);
    if (body === undefined) return undefined;
    const routine = { name: null, signature };
    const original: Original = { body, routine, kind: 'function', parameters: [], returnsPolymorphic: false };
    const sites = findSites(original, parseBody(body, { halfTyped: false }).block);
    return sites.find((site) => site.line === bodyLine && isStoppable(site));
  }
}

function isListed(sqlstate: string, list: string[] = []): boolean {
  const fits = (value: string) => catches({ kind: /^[\dA-Z]{5}$/.test(value) ? 'sqlstate' : 'name', value }, sqlstate);
  return list.length === 0 || list.some(fits);
}
