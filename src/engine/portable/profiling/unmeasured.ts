/** Names the routines that a profile may lack. Those with one cause share a warning, since a library has hundreds. */
import type { Omissions } from '../installation';
import type { Plan } from '../installation/plan';
import type { References } from '../installation/references';
import { callsOfOriginals, routeToOriginal } from '../installation/stepped-over';

export class Unmeasured implements Omissions {
  private readonly others = new Set<string>();
  private readonly byCause = new Map<string, Set<string>>();

  get warnings(): string[] {
    const named = [...this.byCause].map(([cause, names]) => `Not measured: ${[...names].join(', ')}. ${cause}`);
    return [...named, ...this.others];
  }

  add(warning: string): void {
    this.others.add(warning);
  }

  report(plan: Plan, texts: References[]): void {
    for (const problem of plan.blockProblems) {
      this.add(`A DO block is not measured: pgstep cannot read its body (${problem}).`);
    }
    if (plan.situation.reach.unexplored.size > 0) {
      this.add('A statement can reach so many routines that the farthest are not measured.');
    }
    const called = callsOfOriginals(plan, texts);
    for (const [routine, { reason, remedy }] of plan.hindered) {
      const route = routine.installed ? undefined : routeToOriginal(plan, called, routine, true);
      if (route === undefined) continue;
      const cause = `For each, ${reason}, and ${plan.copies.objection(routine) ?? route}. To measure it, ${remedy}.`;
      const name = `${plan.copies.has(routine) ? 'some calls of ' : ''}\`${routine.signature}\``;
      this.byCause.set(cause, (this.byCause.get(cause) ?? new Set<string>()).add(name));
    }
  }

  reportRefusal(message: string): void {
    this.add(`What a statement calls is not measured, since its routines could not be looked up: ${message}`);
  }
}
