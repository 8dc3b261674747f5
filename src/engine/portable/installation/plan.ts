/** What must change in the catalog so that all that a statement reaches can stop. It sends nothing to the server. */
import { findDefinitions } from '../../../language/definitions';
import { quoteIdentifier } from '../../../language/identifiers';
import { SQL_KEYWORDS } from '../../../language/keywords';
import { tokenize, type Span } from '../../../language/lexer';
import { parseBody } from '../../../language/parser';
import { allStatements, type Statement } from '../../../language/syntax';
import { UserError } from '../../../language/user-error';
import type { ErrorMode } from '../rewritten';
import { callSitesInSql, type CallSite } from './call-sites';
import type { CatalogRoutine, Surroundings } from './catalog';
import { callSitesOf, Copies, type Family } from './copies';
import type { Failure } from './ddl';
import { dollarQuote, fromParenthesis, headAfterName, headOf } from './definition-text';
import { discardEdit } from './discard';
import { apart, applyEdits, contextEdit, RESTORING_FUNCTION, type Disguise, type Edit } from './disguise';
import type { Hindrance, Hindrances } from './hindrances';
import type { Reach } from './reach';
import type { Routine, Variant, Versions } from './versions';

/** What lasts for the run. */
export interface Records {
  versions: Versions;
  hindrances: Hindrances;
  disguise: Disguise;
}

export interface Situation {
  reach: Reach;
  surroundings: Surroundings;
  errors: ErrorMode;
  /** `withdrawn` drops them all. `untouched` leaves them as they are, and all that is already installed. */
  copies: 'used' | 'withdrawn' | 'untouched';
}

export interface Command {
  sql: string;
  /** Makes the next plan do without it. */
  noteFailure(failure: Failure): void;
}

export class Plan {
  readonly commands: Command[] = [];
  readonly hindered = new Map<Routine, Hindrance>();
  readonly copies: Copies;
  /** The calls that go to copies, by the routine that makes them. It lists all that call into `pg_temp`. */
  readonly redirected = new Map<Routine | undefined, CallSite[]>();
  /** Those of the launch's statement. */
  readonly edits: Edit[];
  /** Why DO blocks are left as they are. */
  readonly blockProblems: string[] = [];
  /** A body has turned out to be unparsable, which the plan should have known from the start. */
  isObsolete = false;
  private restoresContexts = false;

  constructor(
    private readonly records: Records,
    readonly situation: Situation,
    statement: string,
  ) {
    const { reach, surroundings, copies } = situation;
    const routines = reach.routines.filter(({ language }) => language === 'plpgsql');
    for (const routine of routines) {
      const hindrance = records.hindrances.toReplacing(routine, surroundings.role);
      if (hindrance) this.hindered.set(routine, hindrance);
    }
    const wanted = copies === 'used' ? [...this.hindered.keys()].filter(({ installed }) => !installed) : [];
    this.copies = new Copies(reach, surroundings, records.hindrances, wanted);

    const calls = this.redirections(statement, () => callSitesInSql(statement));
    this.edits = [...calls, ...this.blockEdit(statement)];
    for (const routine of routines) {
      if (!this.hindered.has(routine) && !(copies === 'untouched' && routine.installed)) this.replace(routine);
    }
    // A copy may choose further ones, which the iterator then comes to.
    for (const family of this.copies.chosen.values()) this.copy(family);
    if (this.restoresContexts) this.createRestoringFunction();
    if (copies === 'withdrawn') {
      reach.copies.filter(({ name }) => !records.hindrances.toCopying(name)).forEach((copy) => this.drop(copy));
    }
  }

  private replace(routine: Routine): void {
    const body = this.bodyFor(routine);
    if (body === undefined || body === routine.installed?.body) return;
    this.commands.push({
      sql: headOf(routine) + dollarQuote(body),
      noteFailure: (failure) => this.records.hindrances.noteFailedReplacement(routine, failure),
    });
  }

  private copy(family: Family): void {
    const { name, members } = family;
    const { versions, disguise } = this.records;
    disguise.noteCopy(family, this.situation.surroundings.searchPath);
    const existing = this.situation.reach.copies.filter((copy) => copy.name === name);
    const isCopyOf = (copy: CatalogRoutine, member: Routine) => headAfterName(copy) === headAfterName(member);
    existing.filter((copy) => !members.some((member) => isCopyOf(copy, member))).forEach((copy) => this.drop(copy));
    for (const member of members) {
      const body = (this.bodyFor(member) ?? member.body) + versions.copyMark;
      if (existing.some((copy) => copy.body === body && isCopyOf(copy, member))) continue;
      const kind = member.kind === 'procedure' ? 'PROCEDURE' : 'FUNCTION';
      this.createTemporary(kind, name, headAfterName(member) + dollarQuote(body), fromParenthesis(member.signature));
    }
  }

  private createRestoringFunction(): void {
    const body = this.records.disguise.restoringBody() + this.records.versions.copyMark;
    if (this.situation.reach.copies.some((copy) => copy.body === body)) return;
    const head = '(t text) RETURNS text LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS ';
    this.createTemporary('FUNCTION', RESTORING_FUNCTION, head + dollarQuote(body), '(text)');
  }

  /** Default privileges may close it to the owner of a SECURITY DEFINER routine, under which its caller may run. */
  private createTemporary(kind: string, name: string, definition: string, argumentTypes: string): void {
    const routine = `${kind} pg_temp.${quoteIdentifier(name)}`;
    this.commands.push({
      sql: `CREATE OR REPLACE ${routine}${definition}; GRANT EXECUTE ON ${routine}${argumentTypes} TO PUBLIC`,
      noteFailure: (failure) => this.records.hindrances.noteFailedCopy(name, failure),
    });
  }

  private drop({ name, signature }: CatalogRoutine): void {
    this.commands.push({
      sql: `DROP ROUTINE ${signature}`,
      noteFailure: (failure) => this.records.hindrances.noteFailedCopy(name, failure),
    });
  }

  private bodyFor(routine: Routine): string | undefined {
    const { body, language } = routine;
    if (language === 'sql')
      return applyEdits(
        body,
        this.redirections(body, () => callSitesOf(routine), routine),
      );
    try {
      return this.records.versions.ofRoutine(routine, this.variantOf(body, routine)).body;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.records.hindrances.noteUnparsable(routine, error.message);
      this.isObsolete = true;
      return undefined;
    }
  }

  private variantOf(body: string, caller?: Routine): Variant {
    const { errors, reach } = this.situation;
    const calls = this.redirections(body, () => callSitesOf({ language: 'plpgsql', body }), caller);
    const statements = /\bdo\b|_context|discard/i.test(body)
      ? allStatements(parseBody(body, { halfTyped: false }).block)
      : [];
    const blocks = statements
      .filter(({ kind }) => kind === 'do')
      .flatMap((statement) => this.blockEdit(body, statement, caller))
      .filter(({ start, end, text }) => lineCount(text) === lineCount(body.slice(start, end)));
    const discards = statements.flatMap((statement) => discardEdit(body, statement));
    const edits = [...calls, ...blocks, ...discards, ...this.contextEdits(body, statements, caller)].sort(
      (a, b) => a.start - b.start,
    );
    return { errors, edits, isInert: (name) => reach.builtIn.get(name) ?? this.isMereSyntax(name) };
  }

  private contextEdits(body: string, statements: Statement[], caller?: Routine): Edit[] {
    if (this.copies.isEmpty || this.records.hindrances.toCopying(RESTORING_FUNCTION)) return [];
    const edits = statements.flatMap((statement) => contextEdit(body, statement));
    if (edits.length === 0) return [];
    this.restoresContexts = true;
    this.redirected.set(caller, this.redirected.get(caller) ?? []);
    return edits;
  }

  private isMereSyntax(name: string): boolean {
    return SQL_KEYWORDS.has(name) && !this.situation.reach.routines.some((routine) => routine.name === name);
  }

  /** Puts a rewritten body in the DO statement at `span`, if that is one. */
  private blockEdit(text: string, span: Span = { start: 0, end: text.length }, caller?: Routine): Edit[] {
    const block = blockOf(text.slice(span.start, span.end));
    if (!block) return [];
    const [start, end] = [span.start + block.start, span.start + block.end];
    try {
      const literal = dollarQuote(this.records.versions.ofBlock(block.body, this.variantOf(block.body, caller)).body);
      this.records.disguise.noteBlock(literal, text.slice(start, end));
      return [apart(text, { start, end, text: literal })];
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.blockProblems.push(error.message);
      return [];
    }
  }

  private redirections(text: string, findSites: () => CallSite[], caller?: Routine): Edit[] {
    if (this.copies.isEmpty) return [];
    const sites = this.copies.redirect(findSites(), caller);
    if (sites.length > 0) this.redirected.set(caller, [...new Set([...(this.redirected.get(caller) ?? []), ...sites])]);
    return sites.map((site) => this.records.disguise.redirection(text, site));
  }
}

/** The body of a DO statement in PL/pgSQL, and the span of its literal. */
export function blockOf(statement: string): (Span & { body: string }) | undefined {
  const [{ kind, language, body } = {}] = findDefinitions(statement);
  if (kind !== 'do' || language !== 'plpgsql' || !body) return undefined;
  const literal = tokenize(statement).find(({ start, end }) => start < body.start && body.start <= end);
  return literal && !literal.unterminated ? { start: literal.start, end: literal.end, body: body.text } : undefined;
}

function lineCount(text: string): number {
  return text.split('\n').length;
}
