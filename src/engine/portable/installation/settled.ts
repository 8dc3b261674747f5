/** What earlier queries of a script have shown to need nothing more, so that thousands like them do not crawl. */
import type { Runner } from '../runner';
import { callSitesInSql, type CallSite } from './call-sites';
import { namesAnything, readStamp } from './catalog';
import type { Plan } from './plan';
import { referenceKey, referencesInString, type Reference, type References } from './references';

export class Settled {
  private readonly keys = new Set<string>();
  /** Whether each call goes to a copy. */
  private readonly redirects = new Map<string, boolean>();
  /** The schema of the original, by the name of a copy. */
  private readonly claims = new Map<string, string>();
  /** From the first query that may run a string, the names in strings count too. */
  private isDynamic = false;
  /** From the first query that may change what names mean, this is compared before each. */
  private stamp?: string;

  /** `wishes` are those that it holds for. */
  constructor(readonly wishes: string) {}

  async isStale(run: Runner): Promise<boolean> {
    return this.stamp !== undefined && this.stamp !== (await readStamp(run));
  }

  /** The calls to redirect, if that is all there is to do for a query. */
  async callsOfCopies(run: Runner, query: string, references: References): Promise<CallSite[] | undefined> {
    if (references.changesMeanings) return undefined;
    const unknown = this.namesOf(references).filter((reference) => !this.keys.has(referenceKey(reference)));
    if (unknown.length > 0 && (this.keys.size === 0 || (await namesAnything(run, unknown)))) return undefined;
    for (const key of unknown.map(referenceKey)) {
      this.keys.add(key);
      this.redirects.set(key, false);
    }
    const sites = callSitesInSql(query);
    if (!sites.every((site) => this.redirects.has(keyOf(site)))) return undefined;
    return sites.filter((site) => this.redirects.get(keyOf(site)));
  }

  /** How to read a query's references, so that its plan covers all that `add` will take as settled. */
  widen(references: References): References {
    return this.isDynamic ? { ...references, isDynamic: true } : references;
  }

  /** Takes in a plan that has been carried out. False if that has unsettled the rest. */
  async add(run: Runner, query: string, references: References, plan: Plan): Promise<boolean> {
    for (const { name, schema } of plan.copies.chosen.values()) {
      if ((this.claims.get(name) ?? schema) !== schema) return false;
      this.claims.set(name, schema);
    }
    const { reach } = plan.situation;
    if (reach.unexplored.size > 0) return false;
    this.isDynamic ||= reach.isDynamic;
    if (reach.changesMeanings || this.stamp !== undefined) this.stamp = await readStamp(run);
    for (const reference of this.namesOf(references)) this.keys.add(referenceKey(reference));
    const redirected = new Set(plan.redirected.get(undefined)?.map(keyOf));
    for (const key of callSitesInSql(query).map(keyOf)) this.redirects.set(key, redirected.has(key));
    return true;
  }

  private namesOf({ inCode, strings }: References): Reference[] {
    return this.isDynamic ? inCode.concat(strings.flatMap((string) => referencesInString(string))) : inCode;
  }
}

function keyOf({ schema, name }: CallSite): string {
  return referenceKey({ kind: 'call', schema, name });
}
