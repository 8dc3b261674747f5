/** Puts gates into a body. Text is only ever inserted between statements, so each keeps its line and its meaning. */
import { Lines } from '../../language/lines';
import { parseBody } from '../../language/parser';
import { allStatements, type Block, type Loop, type ParsedBody, type Statement } from '../../language/syntax';
import { UserError } from '../../language/user-error';
import {
  findSites,
  guardingBlocks,
  isStoppable,
  sitesWithin,
  type Original,
  type Site,
  type Slot,
} from '../client-side/sites';
import { GateText, holdsAnyRow, quoted, type Access, type SiteRange } from './gate-text';
import { apart, applyEdits, type Edit } from './installation/disguise';
import { Plainness } from './plainness';
import type { RewriteOptions, Rewritten } from './rewritten';

/** Each gate names every variable in scope, so a body grows with statements times variables. */
const MAX_MENTIONS = 250_000;

export function rewrite(original: Original, options: RewriteOptions): Rewritten {
  const tree = parseStrictly(original.body).block;
  const sites = findSites(original, tree);
  const mentions = sites.reduce((sum, { slots }) => sum + slots.length, 0);
  if (mentions > MAX_MENTIONS) {
    throw new UserError(`its statements times its variables come to ${mentions}, and the most is ${MAX_MENTIONS}.`);
  }
  return { id: options.id, original, tree, sites, body: new Rewriter(original, sites, options).text(tree) };
}

export function parseStrictly(body: string): ParsedBody {
  const parsed = parseBody(body, { halfTyped: false });
  const [problem] = parsed.problems;
  if (problem) throw new UserError(`line ${Lines.ofBody(body).lineAt(problem.start)}: ${problem.message}`);
  return parsed;
}

/** `insertions` at one offset are in the order of nesting. The opening comment makes it known again in the catalog. */
export function rewrittenBody({ body }: Original, insertions: Edit[], { key, id, edits = [] }: RewriteOptions): string {
  return `/*pgstep:${key}:${id}*/${applyEdits(body, [...insertions.map((edit) => apart(body, edit)), ...edits])}`;
}

/** What the report of an error from this site captures: also the variables of the loops that it has just left. */
export function slotsAtError(sites: Site[], site: Site, isTightLoop: boolean): Slot[] {
  return isTightLoop ? [...new Set(sitesWithin(sites, site).flatMap(({ slots }) => slots))] : site.slots;
}

class Rewriter {
  private readonly edits: Edit[] = [];
  private readonly gates: GateText;
  private readonly plainness: Plainness;
  private readonly siteOf: Map<Statement, Site>;
  /** Loop variables that go by their own names, which saves a block in every round. */
  private readonly unaliased = new Set<Slot>();
  private readonly wholeAssigned: Set<string | undefined>;

  constructor(
    private readonly original: Original,
    private readonly sites: Site[],
    private readonly options: RewriteOptions,
  ) {
    this.gates = new GateText(options.key, options.id, sites.length);
    this.plainness = new Plainness(original.body, (name) => options.isInert(name));
    this.siteOf = new Map(sites.map((site) => [site.statement, site]));
    this.wholeAssigned = new Set(sites.flatMap(({ statement }) => wholeAssignedBy(statement)));
  }

  text(tree: Block): string {
    const root = this.site(tree);
    const opening = this.insert(tree.start, '');
    this.statement(tree);
    this.insert(tree.end, 'END');
    opening.text = `DECLARE ${this.gates.declarations()}${root.slots.map(aliasFor).join('')}BEGIN `;

    return rewrittenBody(this.original, this.edits, this.options);
  }

  /** `tight` is the sites of the outermost tight loop around it. The first statement of one has its gate already. */
  private statement(statement: Statement, tight?: SiteRange, hasGate = false): void {
    if (statement.kind === 'null') return;
    const site = this.site(statement);
    const mayCall = !this.plainness.ofItself(statement);
    if (!isStoppable(site)) {
      if (mayCall) this.insert(statement.start, this.gates.capture(site.index, this.access(site.slots)));
    } else if (!tight) this.insert(statement.start, this.gates.check() + this.gate(site, mayCall));
    else if (!hasGate) this.insert(statement.start, this.gates.ifArmed(this.gate(site, false), tight));
    if (statement.kind === 'continue') this.insert(statement.start, this.captureForHead(continuedLoop(site)));

    const isTightLoop = this.plainness.isTightLoop(statement);
    const report = tight ? undefined : this.errorReport(site, isTightLoop);
    const within =
      tight ??
      (isTightLoop ? { first: site.index, last: site.index + allStatements(statement).length - 1 } : undefined);
    if (within && !tight) this.insert(statement.start, this.gates.noteArmed(within));
    if (report) this.insert(statement.start, 'BEGIN ');
    if (statement.kind === 'block') this.block(statement);
    else if ('keyword' in statement) this.loop(statement, within);
    else if ('branches' in statement) {
      for (const { body } of [...statement.branches, { body: statement.otherwise ?? [] }]) this.list(body, tight);
    }
    // The outermost block ends before its semicolon, which it need not have.
    if (!site.parent) this.insert(statement.end, ';');
    if (report) this.insert(statement.end, report);
    if (this.mayDefine(statement)) this.insert(statement.end, this.gates.recheck());
  }

  private list(statements: Statement[], tight?: SiteRange): void {
    for (const statement of statements) this.statement(statement, tight);
  }

  private gate(site: Site, mayCall: boolean): string {
    return this.gates.gate(site.index, this.access(site.slots), mayCall);
  }

  private block(block: Block): void {
    const first = block.body[0] ?? block.handlers.find(({ body }) => body.length > 0)?.body[0];
    for (const slot of first ? this.declaredFor(first) : []) {
      if (slot.declaration) this.insert(slot.declaration.end, aliasFor(slot));
    }
    this.list(block.body);
    for (const handler of block.handlers) {
      const [head] = handler.body;
      const aliases = head ? this.site(head).slots.slice(-2).map(aliasFor).join('') : '';
      this.insert(head?.start ?? handler.end, ` DECLARE ${aliases}BEGIN ${this.gates.recover(this.reportsErrors)}`);
      this.list(handler.body);
      this.insert(handler.end, 'END;');
    }
  }

  private loop(loop: Loop, tight: SiteRange | undefined): void {
    const [first, last] = [loop.body[0], loop.body.at(-1)];
    if (!first || !last) return;
    const [variable] = this.declaredFor(first);
    const needsAlias = variable !== undefined && this.isHidden(variable, this.site(loop));
    if (needsAlias) this.insert(first.start, `DECLARE ${aliasFor(variable)}BEGIN `);
    else if (variable) this.unaliased.add(variable);

    if (tight) {
      const reference = variable && this.referenceTo(variable);
      if (variable && this.reportsErrors) this.insert(first.start, `${this.copyOf(variable)}:=${reference};`);
      const counts = loop.kind === 'forRange' && !loop.by && !this.wholeAssigned.has(variable?.variable.name);
      const gate = isStoppable(this.site(first)) ? this.gate(this.site(first), false) : '';
      this.insert(first.start, this.gates.round(counts ? reference : undefined, gate, tight));
    }
    for (const statement of loop.body) this.statement(statement, tight, statement === first);
    if (needsAlias) this.insert(last.end, 'END;');
    this.insert(last.end, this.captureForHead(this.site(loop)));
  }

  /** A loop's condition or query may call again after each round. */
  private captureForHead(site: Site | undefined): string {
    if (!site || this.plainness.ofItself(site.statement) || /^(forRange|foreach)$/.test(site.statement.kind)) return '';
    return this.gates.capture(site.index, this.access(site.slots));
  }

  /** The text that ends an EXCEPTION block around the statement, if it is to have one. */
  private errorReport(site: Site, isTightLoop: boolean): string | undefined {
    const { statement } = site;
    if (!this.reportsErrors || !this.mayBeInSubtransaction(statement)) return undefined;
    if (statement.kind === 'block' && statement.declarations.length === 0) return undefined;
    const handlers = this.options.errors === 'all' ? [] : guardingBlocks(site).flatMap((block) => block.handlers);
    const caught = handlers.flatMap(({ conditions }) => conditions);
    const isOthers = (condition: (typeof caught)[number]) => condition.kind === 'name' && condition.value === 'others';
    // OTHERS catches all but a failed ASSERT, which a callee reports for itself.
    if (caught.some(isOthers) && !allStatements(statement).some(({ kind }) => kind === 'assert')) return undefined;

    const variables = this.access(slotsAtError(this.sites, site, isTightLoop)).map((access) =>
      site.slots.includes(access.slot) ? access : { ...access, reference: this.copyOf(access.slot) },
    );
    const unwanted = caught.filter((condition) => !isOthers(condition));
    return this.gates.reportError(site.index, variables, unwanted);
  }

  /** A subtransaction cannot end its transaction, and SET TRANSACTION does not outlast one. */
  private mayBeInSubtransaction(statement: Statement): boolean {
    return allStatements(statement).every((each) => {
      if (each.kind === 'sql')
        return !/^set\s+(local\s+)?transaction/i.test(this.original.body.slice(each.start, each.end));
      return !this.options.mayCommit || !['commit', 'rollback', 'call', 'do'].includes(each.kind);
    });
  }

  private mayDefine({ kind, start, end }: Statement): boolean {
    return (
      kind === 'execute' || kind === 'do' || (kind === 'sql' && /^create\b/i.test(this.original.body.slice(start, end)))
    );
  }

  private get reportsErrors(): boolean {
    return this.options.errors !== 'none';
  }

  /** What the statement's parent declares for it. */
  private declaredFor(statement: Statement): Slot[] {
    const { slots, parent } = this.site(statement);
    return slots.slice(parent?.slots.length);
  }

  /** Whether something within a loop, an alias included, takes the name of its variable. */
  private isHidden(variable: Slot, loop: Site): boolean {
    const { name } = variable.variable;
    return sitesWithin(this.sites, loop).some(({ statement }, index) => {
      if (statement.kind === 'block') return statement.declarations.some((each) => each.name.value === name);
      return name.startsWith('sql') || (index > 0 && 'targets' in statement && statement.targets[0]?.path[0] === name);
    });
  }

  private access(slots: Slot[]): Access[] {
    return slots.map((slot) => {
      const mayGetAnyRow = slot.variable.scope === 'arguments' || this.wholeAssigned.has(slot.variable.name);
      return { slot, reference: this.referenceTo(slot), changesType: holdsAnyRow(slot) && mayGetAnyRow };
    });
  }

  private referenceTo(slot: Slot): string {
    return this.unaliased.has(slot) ? quoted(slot.variable.name) : `pgstep_v${slot.id}`;
  }

  /** A tight loop has no EXCEPTION block within it, so its variable is kept where the one around it can see it. */
  private copyOf(slot: Slot): string {
    return this.gates.local(`pgstep_i${slot.id}`, 'int');
  }

  private site(statement: Statement): Site {
    return this.siteOf.get(statement) as Site;
  }

  private insert(offset: number, text: string) {
    const edit = { start: offset, end: offset, text };
    this.edits.push(edit);
    return edit;
  }
}

function aliasFor({ id, variable: { name, position } }: Slot): string {
  return ` pgstep_v${id} ALIAS FOR ${position ? `$${position}` : name === '$0' ? name : quoted(name)};`;
}

/** The names that may be given a whole new value by other means than INTO. An alias may stand for any of them. */
function wholeAssignedBy(statement: Statement): (string | undefined)[] {
  if (statement.kind === 'assign') return [statement.target.path.at(-1)];
  if (statement.kind === 'foreach') return statement.targets.map(({ path }) => path.at(-1));
  if (statement.kind !== 'block') return [];
  return statement.declarations.flatMap((each) => {
    if (each.kind === 'alias') return each.target.path.at(-1);
    return each.kind === 'variable' && each.value ? each.name.value : [];
  });
}

function continuedLoop({ statement, parent }: Site): Site | undefined {
  const label = 'label' in statement ? statement.label?.value : undefined;
  for (let site = parent; site; site = site.parent) {
    const outer = site.statement;
    if ('keyword' in outer && outer.kind !== 'block' && (!label || outer.label?.value === label)) return site;
  }
  return undefined;
}
