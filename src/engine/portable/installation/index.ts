/** Puts rewritten routines where the target will run them, and where no other session ever can. */
import type { ServerMessage } from '../../../database/work';
import type { RoutinePattern } from '../../breakpoint';
import { ServerRefusal } from '../../server-refusal';
import type { ErrorMode, Rewrite, Rewritten } from '../rewritten';
import type { Runner } from '../runner';
import { readSurroundings, type Surroundings } from './catalog';
import { runCommands } from './ddl';
import { applyEdits, Disguise, offsetBefore, RESTORING_FUNCTION, type Edit } from './disguise';
import { Hindrances } from './hindrances';
import { blockOf, Plan, type Records, type Situation } from './plan';
import { findReach } from './reach';
import { referencesOfSql, type References } from './references';
import { Settled } from './settled';
import { isDisturbedByCopies, kindOf } from './statement-kinds';
import { Versions } from './versions';

export interface Wishes {
  /** Those with a breakpoint, or that must be rewritten for another reason. */
  routines: RoutinePattern[];
  errors: ErrorMode;
}

export interface InstallationOptions {
  key: number;
  transaction: 'rollback' | 'commit';
  rewrite: Rewrite;
  omissions: Omissions;
}

/** Hears of what will run as it was written. */
export interface Omissions {
  /** `texts` are what the plan's reach began with. */
  report(plan: Plan, texts: References[], patterns: RoutinePattern[]): void;
  reportRefusal(message: string): void;
}

/** The statement of the launch that is running, or about to. */
interface Current {
  statement: string;
  /** The statement's own, then those of the dynamic SQL that `update` has been told of. */
  texts: References[];
  copies: Situation['copies'];
  surroundings?: Surroundings;
  edits?: Edit[];
}

const QUERY_CANCELED = '57014';
const NOTHING = referencesOfSql('');

export class Installation {
  private readonly records: Records;
  private readonly omissions: Omissions;
  private readonly commits: boolean;
  private current: Current = { statement: '', texts: [NOTHING], copies: 'used' };
  /** The routines that were replaced with calls of copies in them, and every name that has had a copy. */
  private readonly redirecting = new Set<number>();
  private readonly copyNames = new Set<string>();
  private settled?: Settled;

  constructor({ key, transaction, rewrite, omissions }: InstallationOptions) {
    const versions = new Versions(key, transaction, rewrite);
    this.records = { versions, hindrances: new Hindrances(transaction), disguise: new Disguise() };
    this.omissions = omissions;
    this.commits = transaction === 'commit';
  }

  /**
   * Call it before every statement of the launch, transaction control included, while the connection is idle. Gives the
   * text to run in the statement's place.
   */
  async prepare(run: Runner, statement: string, wishes: Wishes): Promise<string> {
    const edits = (await this.unlessRefused(this.editsFor(run, statement, wishes))) ?? [];
    this.current.edits = edits;
    return applyEdits(statement, edits);
  }

  /** Brings the catalog up to date in mid-statement, through a held target. True if it changed anything. */
  async update(run: Runner, wishes: Wishes, moreSql?: string): Promise<boolean> {
    return (await this.unlessRefused(this.installMore(run, wishes, moreSql))) ?? false;
  }

  /** Where an offset in the text that `prepare` last gave is in the statement that it was given. */
  originalOffset(offset: number): number {
    return offsetBefore(this.current.edits ?? [], offset);
  }

  byId(id: number): Rewritten | undefined {
    return this.records.versions.byId(id);
  }

  /** Every version that may still be running. */
  all(): Rewritten[] {
    return this.records.versions.all();
  }

  /** The message as it would have been without copies and helpers. */
  restore(message: ServerMessage): ServerMessage {
    return this.records.disguise.restore(message);
  }

  private async editsFor(run: Runner, statement: string, wishes: Wishes): Promise<Edit[]> {
    const kind = kindOf(statement);
    const runsWhatItNames = kind === 'query' || kind === 'other';
    const references = runsWhatItNames ? referencesOfSql(blockOf(statement)?.body ?? statement) : NOTHING;
    const withdraws = this.copyNames.size > 0 && isDisturbedByCopies(statement);
    const { surroundings: before } = this.current;
    this.current = { statement, texts: [references], copies: withdraws ? 'withdrawn' : 'used' };

    const settled = kind === 'query' ? await this.stillSettled(run, wishes) : undefined;
    const sites = await settled?.callsOfCopies(run, statement, references);
    this.settled = sites && settled;
    if (sites) {
      this.current.surroundings = before;
      return sites.map((site) => this.records.disguise.redirection(statement, site));
    }

    this.records.hindrances.forgetFailures();
    if (!withdraws && (kind === 'control' || (kind === 'trigger point' && this.commits))) return [];
    const surroundings = (this.current.surroundings = await readSurroundings(run));
    const eventTriggers = kind === 'definition' || kind === 'other' ? surroundings.eventTriggerRoutines : [];
    if (!withdraws && kind === 'definition' && eventTriggers.length === 0) return [];

    if (settled) this.current.texts = [settled.widen(references)];
    const { plan } = await this.install(run, wishes, surroundings, this.current.copies, eventTriggers);
    if (await settled?.add(run, statement, references, plan)) this.settled = settled;
    return plan.edits;
  }

  private async stillSettled(run: Runner, wishes: Wishes): Promise<Settled> {
    const { settled } = this;
    const text = JSON.stringify(wishes);
    return settled?.wishes === text && !(await settled.isStale(run)) ? settled : new Settled(text);
  }

  private async installMore(run: Runner, wishes: Wishes, moreSql?: string): Promise<boolean> {
    const { current } = this;
    this.settled = undefined;
    const here = await readSurroundings(run);
    const { role, searchPath } = current.surroundings ?? here;
    const surroundings = { ...here, searchPath };
    // The frame that is held may have its own path, and it is under that one that its dynamic SQL runs.
    const paths = [...searchPath, ...here.searchPath];
    const texts = moreSql === undefined ? current.texts : [...current.texts, referencesOfSql(moreSql)];
    // Under SECURITY DEFINER all that was decided about privileges would be decided for the wrong role.
    const copies = here.role === role ? current.copies : 'untouched';
    return (await this.install(run, wishes, surroundings, copies, [], { texts, paths })).changed;
  }

  /** The statement still runs, and if the fault is its own, the server will say so. */
  private async unlessRefused<Result>(work: Promise<Result>): Promise<Result | undefined> {
    try {
      return await work;
    } catch (error) {
      if (!(error instanceof ServerRefusal) || error.report.sqlstate === QUERY_CANCELED) throw error;
      this.settled = undefined;
      this.omissions.reportRefusal(error.message);
      return undefined;
    }
  }

  /** Plans again after each failure, which always leaves fewer things to try. */
  private async install(
    run: Runner,
    { routines: patterns, errors }: Wishes,
    surroundings: Surroundings,
    copies: Situation['copies'],
    implied: number[],
    { texts, paths } = { texts: this.current.texts, paths: surroundings.searchPath },
  ): Promise<{ plan: Plan; changed: boolean }> {
    for (let changed = false; ;) {
      const [kept, copyNames] = [[...this.redirecting], [...this.copyNames]];
      const roots = { texts, patterns, implied, kept, copyNames, searchPath: paths };
      const reach = await findReach(run, this.records.versions, roots);
      const plan = new Plan(this.records, { reach, surroundings, errors, copies }, this.current.statement);
      if (plan.isObsolete) continue;
      for (const name of plan.copies.chosen.keys()) this.copyNames.add(name).add(RESTORING_FUNCTION);
      for (const caller of plan.redirected.keys()) {
        if (caller?.language === 'plpgsql' && !plan.hindered.has(caller)) this.redirecting.add(caller.oid);
      }

      const { commands } = plan;
      const sql = commands.map((command) => command.sql);
      const failures = await runCommands(run, sql, surroundings.eventTriggerRoutines.length > 0);
      failures.forEach((failure, index) => commands[index]?.noteFailure(failure));
      changed ||= failures.size < commands.length;
      if (failures.size > 0) continue;
      if (copies !== 'withdrawn') this.omissions.report(plan, texts, patterns);
      return { plan, changed };
    }
  }
}
