/**
 * Decides which routines get a copy in `pg_temp`, and which calls go to it. A call is redirected only if it must resolve
 * to the copy of what it would have resolved to, so all the overloads in a schema, a family, are copied together.
 */
import { quoteIdentifier } from '../../../language/identifiers';
import { callSitesInBody, callSitesInSql, type CallSite } from './call-sites';
import type { Surroundings } from './catalog';
import type { Hindrances } from './hindrances';
import { searchPathOf, type Reach } from './reach';
import type { Routine } from './versions';

export interface Family {
  schema: string;
  name: string;
  members: Routine[];
}

export class Copies {
  /** By name, of which `pg_temp` has one for all schemas. */
  readonly chosen = new Map<string, Family>();
  private readonly families = new Map<string, Family[]>();
  private readonly worthwhile = new Set<Family>();

  /** `wanted` are the routines that cannot be replaced in place. */
  constructor(
    private readonly reach: Reach,
    private readonly surroundings: Surroundings,
    private readonly hindrances: Hindrances,
    wanted: Routine[],
  ) {
    for (const routine of reach.routines) {
      const { schema, name } = routine;
      const family = this.familyOf(routine);
      if (family) family.members.push(routine);
      else this.families.set(name, [...(this.families.get(name) ?? []), { schema, name, members: [routine] }]);
    }
    for (const routine of wanted) {
      const family = this.familyOf(routine);
      if (family && !this.objectionTo(family)) this.worthwhile.add(family);
    }
    if (this.worthwhile.size > 0) this.addGoBetweens();
  }

  get isEmpty(): boolean {
    return this.worthwhile.size === 0;
  }

  /** The sites that go to copies, which are thereby chosen. Without a `caller` they are in the launch's statement. */
  redirect(sites: CallSite[], caller?: Routine): CallSite[] {
    // The server would check the privileges of the caller's owner, and we have checked our own.
    if (caller?.isSecurityDefiner && caller.owner !== this.surroundings.role) return [];
    return sites.filter((site) => {
      const family = this.resolve(site, caller);
      if (!family || !this.worthwhile.has(family)) return false;
      if (!this.chosen.has(family.name)) this.chosen.set(family.name, family);
      return this.chosen.get(family.name) === family;
    });
  }

  has(routine: Routine): boolean {
    return this.chosen.get(routine.name)?.schema === routine.schema;
  }

  /** Why no call of a routine can go to a copy, as a clause. Undefined if it depends on the call. */
  objection(routine: Routine): string | undefined {
    const family = this.familyOf(routine);
    const rival = this.chosen.get(routine.name);
    const own = family && this.objectionTo(family);
    if (own || !rival || rival === family) return own;
    return `a routine in ${quoteIdentifier(rival.schema)} has the only temporary copy of that name`;
  }

  /** The schemas in which a call may find its routine. */
  schemasOf(call: { schema?: string; name: string }, caller?: Routine): string[] {
    const path = this.reach.schemas === 'any' ? undefined : ((caller && searchPathOf(caller)) ?? this.reach.schemas);
    return (this.families.get(call.name) ?? [])
      .map(({ schema }) => schema)
      .filter((schema) => (call.schema === undefined ? (path?.includes(schema) ?? true) : schema === call.schema));
  }

  private resolve(site: CallSite, caller?: Routine): Family | undefined {
    const [schema, rival] = this.schemasOf(site, caller);
    if (schema === undefined || rival !== undefined || this.reach.unexplored.has(site.name)) return undefined;
    const path = (caller && searchPathOf(caller)) ?? this.surroundings.searchPath;
    if (site.schema === undefined && (this.reach.builtIn.has(site.name) || !path.includes(schema))) return undefined;
    return this.familyOf({ schema, name: site.name });
  }

  private familyOf({ schema, name }: { schema: string; name: string }): Family | undefined {
    return this.families.get(name)?.find((family) => family.schema === schema);
  }

  private objectionTo({ name, members }: Family): string | undefined {
    const role = quoteIdentifier(this.surroundings.role);
    for (const member of members) {
      const who = members.length === 1 ? 'it' : `its overload \`${member.signature}\``;
      if (member.kind === 'trigger' || member.kind === 'event trigger') return 'a trigger cannot call a temporary copy';
      if (!member.mayExecute) return `${role} may not execute ${who}`;
      if (member.isSecurityDefiner && member.owner !== this.surroundings.role) {
        return `${who} is SECURITY DEFINER, so a temporary copy would run with other privileges`;
      }
      if (member.definition === null || member.body === '' || this.hindrances.isUnparsable(member)) {
        return `${who} cannot be copied`;
      }
    }
    if (this.reach.redefined.has(name.toLowerCase())) return 'the statement may redefine it, which a copy would miss';
    if (this.families.get(name)?.some((family) => family.members[0]?.isTemporary)) {
      return 'the session has a temporary routine of that name';
    }
    const failure = this.hindrances.toCopying(name);
    return failure && `the server refused a temporary copy (${failure})`;
  }

  /** An SQL function has no statement to stop at, but its copy can lead to one that has. */
  private addGoBetweens(): void {
    const candidates = [...this.families.values()]
      .flat()
      .filter((family) => !this.worthwhile.has(family) && !this.objectionTo(family))
      .map((family) => ({
        family,
        callees: family.members
          .filter(({ language }) => language === 'sql')
          .flatMap((member) => callSitesOf(member).flatMap((site) => this.resolve(site, member) ?? [])),
      }));
    for (let size = 0; size < this.worthwhile.size;) {
      size = this.worthwhile.size;
      for (const { family, callees } of candidates) {
        if (callees.some((callee) => this.worthwhile.has(callee))) this.worthwhile.add(family);
      }
    }
  }
}

export function callSitesOf({ language, body }: Pick<Routine, 'language' | 'body'>): CallSite[] {
  return language === 'plpgsql' ? callSitesInBody(body) : callSitesInSql(body);
}
