import { bodyHash } from '../../language/body-hash';
import { findDefinitions } from '../../language/definitions';
import { parseBody } from '../../language/parser';
import { childrenOf, type Statement } from '../../language/syntax';
import type { RoutinePattern } from '../breakpoint';
import { findSites, isStoppable, sitesWithin, type Original, type Site } from '../client-side/sites';
import type { RunningRoutine } from '../engine';

export interface RoutineRow {
  oid: number;
  schema?: string;
  name: string | null;
  signature: string;
  argumentTypes: number[];
  kind: Original['kind'];
  isPlpgsql: boolean;
  body: string;
  definition?: string | null;
  parameters: { name: string | null; type: string; oid: number; isInput: boolean }[];
  returnsPolymorphic: boolean;
  /** Those on which it is a trigger. */
  tables: string[];
  /** Whether our role has the privileges of its owner. */
  isOwned: boolean;
  isSecurityDefiner: boolean;
}

/** A routine's text, which has to tell what pldebugger does not: scopes, records, and where a call can go next. */
export class Routine {
  readonly identity: RunningRoutine;
  private parsed?: Site[];

  /** The DO block that a statement is, if it is one. */
  static ofStatement(text: string): Routine | undefined {
    const [block, another] = findDefinitions(text);
    if (block?.kind !== 'do' || !block.body || another) return undefined;
    const common = {
      argumentTypes: [],
      parameters: [],
      tables: [],
      returnsPolymorphic: false,
      isSecurityDefiner: false,
    };
    const { text: body } = block.body;
    return new Routine({
      ...common,
      oid: 0,
      name: null,
      signature: 'DO',
      kind: 'block',
      isPlpgsql: true,
      isOwned: true,
      body,
    });
  }

  constructor(readonly row: RoutineRow) {
    const { name, schema, signature, argumentTypes, body } = row;
    this.identity = { name, signature, bodyHash: bodyHash(body), ...(name !== null && { schema, argumentTypes }) };
  }

  get sites(): Site[] {
    const { row, identity: routine } = this;
    const parameters = row.parameters.map((parameter) => ({ ...parameter, name: parameter.name ?? undefined }));
    const original = { ...row, definition: undefined, routine, parameters };
    return (this.parsed ??= findSites(original, parseBody(row.body, { halfTyped: false }).block));
  }

  /** Absent if it has no statement. */
  get entryLine(): number | undefined {
    return this.sites.find(isStoppable)?.line;
  }

  fits(pattern: RoutinePattern): boolean {
    const { identity: own } = this;
    const { name, schema = own.schema, argumentTypes = own.argumentTypes, bodyHash = own.bodyHash } = pattern;
    if (!this.row.isPlpgsql || name !== own.name || bodyHash !== own.bodyHash) return false;
    return name === null || (schema === own.schema && String(argumentTypes) === String(own.argumentTypes));
  }

  statementsOn(line: number): Site[] {
    return this.sites.filter((site) => site.line === line && isStoppable(site));
  }

  /** pldebugger does not say which of a line's statements it is at. A caller can also be in a block's declarations. */
  siteAt(line: number): Site | undefined {
    const [statement] = this.statementsOn(line);
    return statement ?? this.sites.find((site) => site.line === line) ?? this.sites[0];
  }

  /** Whether a stop on this line that follows a stop on it can only be at one of its later statements. */
  runsStraight(line: number): boolean {
    return (
      this.statementsOn(line).length > 1 && !this.sites.some((site) => isLoop(site) && this.firstIn(site) === line)
    );
  }

  /** The lines that can come after this one unless there is an error, and whether the call can end instead. */
  linesAfter(line: number): { lines: number[]; mayEnd: boolean } {
    const next = this.sites.filter((site) => site.line === line).flatMap((site) => this.successors(site));
    return { lines: next.filter((each) => each !== 'end'), mayEnd: next.length === 0 || next.includes('end') };
  }

  /** The first lines of the handlers that an error on this line can reach. */
  linesAfterError(line: number): number[] {
    const lines: (number | 'end')[] = [];
    for (let site = this.siteAt(line); site?.parent; site = site.parent) {
      const { statement } = site.parent;
      if (statement.kind !== 'block' || !statement.body.includes(site.statement)) continue;
      for (const { body } of statement.handlers) lines.push(...this.entering(body, site.parent));
    }
    return lines.filter((each) => each !== 'end');
  }

  private successors(site: Site): (number | 'end')[] {
    const { statement } = site;
    if (statement.kind === 'return') return ['end'];
    const inside = listsOf(statement).flatMap((list) => this.entering(list, site));
    const jumps: (number | 'end')[] = [];
    if (statement.kind === 'exit' || statement.kind === 'continue') {
      for (let outer = site.parent; outer; outer = outer.parent) jumps.push(...this.leaving(outer));
      for (let outer = site.parent; outer; outer = outer.parent) jumps.push(...this.after(outer));
    }
    return [...inside, ...jumps, ...this.after(site)];
  }

  private entering(list: Statement[], owner: Site): (number | 'end')[] {
    const [first] = list;
    const site = first && sitesWithin(this.sites, owner).find(({ statement }) => statement === first);
    if (!site) return this.leaving(owner);
    if (isStoppable(site)) return [site.line];
    return site.statement.kind === 'block' ? this.entering(site.statement.body, site) : this.after(site);
  }

  private after({ parent, statement }: Site): (number | 'end')[] {
    if (!parent) return ['end'];
    const list = listsOf(parent.statement).find((each) => each.includes(statement)) ?? [];
    return this.entering(list.slice(list.indexOf(statement) + 1), parent);
  }

  /** From the end of one of its lists. */
  private leaving(site: Site): (number | 'end')[] {
    const again = isLoop(site) ? this.firstIn(site) : undefined;
    return [...(again === undefined ? [] : [again]), ...this.after(site)];
  }

  private firstIn(site: Site): number | undefined {
    return sitesWithin(this.sites, site).slice(1).find(isStoppable)?.line;
  }
}

function isLoop({ statement }: Site): boolean {
  return 'keyword' in statement && statement.kind !== 'block';
}

function listsOf(statement: Statement): Statement[][] {
  if (statement.kind === 'block') return [statement.body, ...statement.handlers.map(({ body }) => body)];
  if ('branches' in statement) return [...statement.branches.map(({ body }) => body), statement.otherwise ?? []];
  return 'body' in statement ? [childrenOf(statement)] : [];
}
