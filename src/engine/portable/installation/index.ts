/** Puts rewritten routines where the target will run them, and where no other session ever can. */
import type { ServerMessage } from '../../../database/work';
import type { RoutinePattern } from '../../breakpoint';
import type { ErrorMode, Rewritten } from '../rewritten';
import type { Runner } from '../runner';
import { readSurroundings, type Surroundings } from './catalog';
import { runCommands } from './ddl';
import { applyEdits, Disguise, offsetBefore, RESTORING_FUNCTION, type Edit } from './disguise';
import { Hindrances } from './hindrances';
import { blockOf, Plan, type Records, type Situation } from './plan';
import { findReach } from './reach';
import { referenceKey, referencesOfSql, type References } from './references';
import { isDisturbedByCopies, kindOf } from './statement-kinds';
import { SteppedOver } from './stepped-over';
import { Versions } from './versions';

export interface Wishes {
  /** Those with a breakpoint. */
  routines: RoutinePattern[];
  errors: ErrorMode;
}

export interface InstallationOptions {
  key: number;
  transaction: 'rollback' | 'commit';
  warn: (message: string) => void;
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

const NOTHING = referencesOfSql('');

export class Installation {
  private readonly records: Records;
  private readonly steppedOver: SteppedOver;
  private readonly commits: boolean;
  private current: Current = { statement: '', texts: [NOTHING], copies: 'used' };
  /** The routines that were replaced with calls of copies in them, and every name that has had a copy. */
  private readonly redirecting = new Set<number>();
  private readonly copyNames = new Set<string>();
  /** References that need nothing more for these wishes, so that a long script of plain statements sends no queries. */
  private settled?: { wishes: string; keys: Set<string> };

  constructor({ key, transaction, warn }: InstallationOptions) {
    const versions = new Versions(key, transaction);
    this.records = { versions, hindrances: new Hindrances(transaction), disguise: new Disguise() };
    this.steppedOver = new SteppedOver(warn);
    this.commits = transaction === 'commit';
  }

  /**
   * Call it before every statement of the launch, transaction control included, while the connection is idle. Gives the
   * text to run in the statement's place.
   */
  async prepare(run: Runner, statement: string, wishes: Wishes): Promise<string> {
    const kind = kindOf(statement);
    const runsWhatItNames = kind === 'query' || kind === 'other';
    const references = runsWhatItNames ? referencesOfSql(blockOf(statement)?.body ?? statement) : NOTHING;
    const withdraws = this.copyNames.size > 0 && isDisturbedByCopies(statement);
    this.current = { statement, texts: [references], copies: withdraws ? 'withdrawn' : 'used' };
    if (kind === 'query' && this.isSettled(references, wishes)) return statement;

    const settled = kind === 'query' && this.settled?.wishes === JSON.stringify(wishes) ? this.settled.keys : undefined;
    this.settled = undefined;
    this.records.hindrances.forgetFailures();
    if (!withdraws && (kind === 'control' || (kind === 'trigger point' && this.commits))) return statement;
    const surroundings = (this.current.surroundings = await readSurroundings(run));
    const eventTriggers = kind === 'definition' || kind === 'other' ? surroundings.eventTriggerRoutines : [];
    if (!withdraws && kind === 'definition' && eventTriggers.length === 0) return statement;

    const { plan } = await this.install(run, wishes, surroundings, this.current.copies, eventTriggers);
    if (kind === 'query' && !plan.situation.reach.changesMeanings && plan.copies.isEmpty) {
      const keys = settled ?? new Set();
      references.inCode.forEach((reference) => keys.add(referenceKey(reference)));
      this.settled = { wishes: JSON.stringify(wishes), keys };
    }
    this.current.edits = plan.edits;
    return applyEdits(statement, plan.edits);
  }

  /** Brings the catalog up to date in mid-statement, through a held target. True if it changed anything. */
  async update(run: Runner, wishes: Wishes, moreSql?: string): Promise<boolean> {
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

  private isSettled({ inCode, changesMeanings }: References, wishes: Wishes): boolean {
    const { settled } = this;
    if (changesMeanings || settled?.wishes !== JSON.stringify(wishes)) return false;
    return inCode.every((reference) => settled.keys.has(referenceKey(reference)));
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
      if (copies !== 'withdrawn') this.steppedOver.report(plan, texts, patterns);
      return { plan, changed };
    }
  }
}
