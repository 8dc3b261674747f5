/** Conditions, hit counts and logpoints, for an engine whose target stops at every hit. */
import { messageOf } from '../../language/user-error';
import type { Breakpoint, Qualifiers } from '../breakpoint';
import { ServerRefusal } from '../server-refusal';

/** Works on the innermost frame, and changes nothing. */
export interface HitSite {
  test(condition: string): Promise<boolean>;
  print(expression: string): Promise<string>;
  log(breakpointId: number, text: string): void;
}

export class HitCounts {
  private readonly counts = new Map<number, number>();

  /** Which of the breakpoints that were reached are to stop the target. */
  async decide(reached: (Breakpoint & Qualifiers)[], site: HitSite) {
    const breakpointIds: number[] = [];
    let conditionProblem: string | undefined;
    for (const { id, condition, hits, log } of reached) {
      try {
        if (condition !== undefined && !(await site.test(condition))) continue;
      } catch (error) {
        conditionProblem = `The condition "${condition}" failed: ${reasonOf(error)}`;
        breakpointIds.push(id);
        continue;
      }
      if (hits && !this.count(id, hits)) continue;
      if (log) site.log(id, await message(log, site));
      else breakpointIds.push(id);
    }
    return { breakpointIds, conditionProblem };
  }

  private count(id: number, { from = 1, to = Infinity, every = 1 }: NonNullable<Qualifiers['hits']>): boolean {
    const count = (this.counts.get(id) ?? 0) + 1;
    this.counts.set(id, count);
    return count >= from && count <= to && count % every === 0;
  }
}

async function message(parts: string[], site: HitSite): Promise<string> {
  let text = '';
  for (const [index, part] of parts.entries()) {
    text += index % 2 === 0 ? part : await site.print(part).catch((error: unknown) => `<${reasonOf(error)}>`);
  }
  return text;
}

function reasonOf(error: unknown): string {
  if (error instanceof ServerRefusal) return error.report.message;
  return messageOf(error);
}
