/** Tells the user, once a run, of each routine that will run without stopping. */
import type { RoutinePattern } from '../../breakpoint';
import type { Omissions } from '.';
import type { Plan } from './plan';
import { referenceKey, type References } from './references';
import { fits, type Routine } from './versions';

/** For routines without a breakpoint. A library that the role does not own could fill the console. */
const MAX_LINES = 10;

export class SteppedOver implements Omissions {
  private readonly told = new Set<string>();

  constructor(private readonly warn: (message: string) => void) {}

  report(plan: Plan, texts: References[], patterns: RoutinePattern[]): void {
    for (const problem of plan.blockProblems) {
      this.tell(problem, `Stepping over a DO block: pgstep cannot read its body (${problem}).`);
    }
    if (plan.situation.reach.unexplored.size > 0) {
      this.tell(
        'unexplored',
        'This statement can reach so many routines that the farthest are stepped over. To stop in one, set a breakpoint there.',
      );
    }
    const hindered = [...plan.hindered].filter(([{ installed, signature }]) => !installed && !this.told.has(signature));
    if (hindered.length === 0) return;
    const called = callsOfOriginals(plan, texts);
    for (const [routine, { reason, remedy }] of hindered) {
      const hasBreakpoint = patterns.some((pattern) => fits(routine, pattern));
      const isCopied = plan.copies.has(routine);
      const route = routeToOriginal(plan, called, routine, hasBreakpoint);
      if (route === undefined || (isCopied && !hasBreakpoint)) continue;

      const what = `${isCopied ? 'some calls of ' : ''}\`${routine.signature}\``;
      const line = `Stepping over ${what}: ${reason}, and ${plan.copies.objection(routine) ?? route}. To stop there, ${remedy}.`;
      if (hasBreakpoint || this.told.size < MAX_LINES) this.tell(routine.signature, line);
      else this.tell('', 'Stepping over further routines. Set a breakpoint in one to be told why.');
    }
  }

  reportRefusal(message: string): void {
    this.tell(message, `Stepping over what a statement calls, since its routines could not be looked up: ${message}`);
  }

  private tell(subject: string, line: string): void {
    if (!this.told.has(subject)) this.warn(line);
    this.told.add(subject);
  }
}

/** Why a routine that is not replaced may still be run, as a clause. `everyCall` also heeds the less likely ways. */
export function routeToOriginal(plan: Plan, called: Callers, routine: Routine, everyCall: boolean): string | undefined {
  const { reach } = plan.situation;
  if (reach.implied.has(routine.oid)) return 'a view, default, constraint or the like cannot call a temporary copy';
  if (everyCall ? called.has(nameOf(routine)) : called.get(nameOf(routine)) === 'by debugged code') {
    return 'a call of it cannot safely be pointed at a temporary copy';
  }
  return everyCall && reach.isDynamic && !plan.copies.has(routine)
    ? 'dynamic SQL cannot call a temporary copy'
    : undefined;
}

type Callers = Map<string, 'by debugged code' | 'by other code'>;

/** The names of the routines that some call in code still reaches in their own schema. */
export function callsOfOriginals(plan: Plan, texts: References[]): Callers {
  const { reach } = plan.situation;
  const callers = [
    ...texts.map((references, index) => ({ references, caller: undefined, isEditable: index === 0 })),
    ...reach.routines.map((caller) => ({ references: reach.referencesOf(caller), caller, isEditable: true })),
  ];
  const called: Callers = new Map();
  for (const { references, caller, isEditable } of callers) {
    const isDebugged = !caller || !plan.hindered.has(caller) || plan.copies.has(caller);
    const sites = isEditable ? (plan.redirected.get(caller) ?? []) : [];
    const redirected = sites.map((site) => referenceKey({ kind: 'call', ...site }));
    for (const call of references.inCode) {
      const key = referenceKey(call);
      if (redirected.filter((each) => each === key).length >= (references.callCounts.get(key) ?? 0)) continue;
      for (const schema of plan.copies.schemasOf(call, caller)) {
        const name = nameOf({ schema, name: call.name });
        if (isDebugged || !called.has(name)) called.set(name, isDebugged ? 'by debugged code' : 'by other code');
      }
    }
  }
  return called;
}

function nameOf({ schema, name }: Pick<Routine, 'schema' | 'name'>): string {
  return `${schema}\0${name}`;
}
