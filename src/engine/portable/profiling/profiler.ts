import pg from 'pg';
import type { Adapt } from '../../../database/steps';
import type { Work } from '../../../database/work';
import { isWord, tokenize } from '../../../language/lexer';
import type { RoutinePattern } from '../../breakpoint';
import type { Measurements } from '../../measurements';
import type { Channel } from '../channel';
import { Installation } from '../installation';
import { QUERY_CANCELED } from '../protocol';
import type { Runner } from '../runner';
import type { MoreRuntime, TargetSession } from '../session';
import { EventReader } from './events';
import { Marks } from './marks';
import { Overhead } from './overhead';
import { rewriteToCount } from './rewrite';
import { CALIBRATE, COLLECT, countingSql } from './runtime';
import { Tally } from './tally';
import { Unmeasured } from './unmeasured';

/** The run takes place inside it, so that the counts can still be read when the run has failed. */
const SAVEPOINT = 'pgstep_counting';
const COLLECTING_ATTEMPTS = 3;
const HELPERS_ARE_GONE = ['42883', '3F000'];

/** pgTAP's runners find these in the catalog, so no code names them. */
const TEST_FUNCTIONS = `
  SELECT proname AS name, nspname AS schema
    FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_namespace n ON n.oid = pronamespace
   WHERE pronargs = 0 AND proretset AND prorettype = 'pg_catalog.text'::pg_catalog.regtype
     AND nspname NOT IN ('pg_catalog', 'information_schema') AND NOT pg_catalog.pg_is_other_temp_schema(n.oid)
     AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend WHERE classid = p.tableoid AND objid = p.oid AND deptype = 'e')`;

/** Stands in for the `Conductor` in a run that is measured and never stops. */
export class Profiler {
  readonly installation: Installation;
  readonly runtime: MoreRuntime;

  private readonly marks = new Marks();
  private readonly overhead = new Overhead(this.marks);
  private readonly tally = new Tally(this.marks);
  private readonly unmeasured = new Unmeasured();
  readonly events = new EventReader((mark, depth, micros) => {
    const net = this.overhead.deduct(mark, micros);
    if (!this.isInstalling) this.tally.add(mark, depth, net);
  });
  /** Our own CREATE FUNCTION may fire an event trigger that is counted. */
  private isInstalling = false;
  private isCalibrated = false;
  private hasCollected = false;

  constructor(
    private readonly client: pg.Client,
    private readonly channel: Channel,
    private readonly options: { key: number; transaction: Work['transaction'] },
  ) {
    this.installation = new Installation({
      ...options,
      omissions: this.unmeasured,
      rewrite: (original, how) => rewriteToCount(original, how, this.marks),
    });
    const afterwards = options.transaction === 'rollback' ? `SAVEPOINT ${SAVEPOINT}` : '';
    this.runtime = { sql: countingSql(options.key), afterwards };
  }

  /** Before each statement of the launch. */
  async prepare(statement: string, session: TargetSession): ReturnType<Adapt> {
    this.channel.checkIdle();
    const tokens = tokenize(statement);
    let ready: Promise<void> | undefined;
    const getReady = () => (ready ??= this.getReady(session));
    if (!session.mayHaveToComeFirst(statement) || isWord(tokens[0], 'discard')) await getReady();
    const run: Runner = async (sql, options) => {
      await getReady();
      this.isInstalling ||= options.keep;
      return this.channel.run(sql, options);
    };
    const runsTests = tokens.some((token) => isWord(token, 'runtests', 'do_tap'));
    const routines = runsTests ? (await this.client.query<RoutinePattern>(TEST_FUNCTIONS)).rows : [];
    const text = await this.installation.prepare(run, statement, { routines, errors: 'none' });
    if (this.isInstalling) await this.client.query(COLLECT);
    this.isInstalling = false;
    // Stop may have come meanwhile, and its cancel have found nothing running.
    this.channel.checkIdle();
    return { text, originalOffset: (offset) => this.installation.originalOffset(offset) };
  }

  /** When the work is over, and its transaction not yet closed. Never rejects. */
  async collectLast(): Promise<void> {
    const undo = this.options.transaction === 'rollback' ? `ROLLBACK TO ${SAVEPOINT};` : 'ROLLBACK;';
    for (let attempt = 0; attempt < COLLECTING_ATTEMPTS && !this.hasCollected; attempt++) {
      try {
        await this.client.query('');
        await this.client.query((this.client.getTransactionStatus() === 'E' ? undo : '') + COLLECT);
        this.hasCollected = true;
      } catch (error) {
        const code = error instanceof pg.DatabaseError ? (error.code ?? '') : '';
        // A DISCARD TEMP came last, before which all was collected.
        this.hasCollected = HELPERS_ARE_GONE.includes(code);
        if (code !== QUERY_CANCELED) return;
      }
    }
  }

  finish(): Measurements {
    if (!this.hasCollected) this.unmeasured.add('The last few statements that ran could not be read from the server.');
    return this.tally.finish(this.unmeasured.warnings);
  }

  private async getReady(session: TargetSession): Promise<void> {
    await session.makeReady();
    await this.client.query(this.isCalibrated ? COLLECT : `${CALIBRATE}; ${COLLECT}`);
    this.isCalibrated = true;
  }
}
