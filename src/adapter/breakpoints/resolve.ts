import { messageOf } from '../../language/user-error';
import type { Run } from '../run';
import { resolveDataBreakpoint } from './data-breakpoint';
import { refused, type Resolution, type Wish } from './entry';
import { resolveErrorFilter } from './error-filter';
import { resolveFunctionBreakpoint } from './function-breakpoint';
import { qualify } from './qualifiers';

/**
 * Turns the wishes of one request into what the engine takes, in order. The engine accepts or rejects a whole set, so
 * whatever it would reject is refused here, where that costs only the one breakpoint.
 */
export async function resolveWishes(wishes: Wish[], run: Run, options?: { recheck: boolean }): Promise<Resolution[]> {
  const placed = await place(wishes, run, options);
  const resolutions: Resolution[] = [];
  for (const [index, wish] of wishes.entries()) {
    const resolution = placed[index];
    if (resolution) resolutions.push(await qualify(resolution, wish, run));
  }
  return resolutions;
}

/** As `resolveWishes`, where a failure is the breakpoints' and not the request's. */
export async function resolveOrRefuse(wishes: Wish[], run: Run): Promise<Resolution[]> {
  const { whyNoStops } = run.mode;
  if (whyNoStops) return wishes.map(() => refused(whyNoStops));
  return resolveWishes(wishes, run).catch((error) => wishes.map(() => refused(messageOf(error))));
}

async function place(wishes: Wish[], run: Run, options?: { recheck: boolean }): Promise<Resolution[]> {
  const onLines = wishes.filter((wish) => wish.kind === 'line');
  if (onLines[0]) {
    const lines = onLines.map(({ line }) => line);
    return (await run.sources.resolveBreakpoints(onLines[0].source, lines, options)).map((result) =>
      result.verified
        ? { verified: true, line: result.line, places: [{ routine: result.routine, line: result.bodyLine }] }
        : refused(result.message),
    );
  }

  const resolutions: Resolution[] = [];
  for (const wish of wishes) {
    if (wish.kind === 'function') resolutions.push(await resolveFunctionBreakpoint(wish.name, run));
    else if (wish.kind === 'errors') resolutions.push(await resolveErrorFilter(wish, run));
    else if (wish.kind === 'data') resolutions.push(resolveDataBreakpoint(wish, run));
  }
  return resolutions;
}
