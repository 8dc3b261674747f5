import pg from 'pg';
import type { ScriptStatement } from '../../language/script';
import { UserError } from '../../language/user-error';
import { cancelsDelivered, cancelUntil } from '../cancelling';
import { PagedRows } from '../results/paged-rows';
import { planScript } from '../script-steps';
import { toServerMessage } from '../server-message';
import { runStatement } from '../statement';
import { asWritten, type Step } from '../steps';
import type { ServerMessage } from '../work';
import { cappedRows } from './capped-rows';
import { placeOfError } from './error-place';
import { explainAsTree, statementToExplain } from './explain';
import { FetchClock } from './fetch-clock';
import { controlsTransaction, inTransaction } from './manual-commit';
import { isQuery, judgeQuery } from './pageable';
import type { Effect, Executed, Failure, RunReport, Transaction } from './report';

/** A script keeps the rows of its last results only. */
const MAX_RESULTS = 10;
const MAX_NOTICES = 1000;

const LEAVES_CATALOG = /^(begin|start|commit|end|rollback|abort|savepoint|release|set|reset|show|fetch|move|close)\b/;

const ADVICE: Record<string, string> = {
  '25001': 'Run it when no transaction is open.',
  '2D000': 'A routine can only COMMIT or ROLLBACK in autocommit, with no transaction open.',
};

export interface SessionListener {
  /** `transaction` or `isFetching` may be different now. */
  onChange?(): void;
  onNotice?(notice: ServerMessage): void;
  /** Something is committed that may have changed the catalog. */
  onCatalogChange?(): void;
  /** The session is of no more use. Not called during a run, whose report tells instead. */
  onLost?(reason: string, hadTransaction: boolean): void;
}

interface Task {
  statement?: ScriptStatement;
  offset: number;
  run(): Promise<Effect>;
}

interface Run {
  notices: RunReport['notices'];
  isCancelled: boolean;
  /** The task in hand. */
  work?: Promise<unknown>;
}

/** A user's own session, in which settings, temporary tables and a transaction last from one run to the next. */
export class SqlSession {
  private current?: Run;
  private portal?: PagedRows;
  private ended?: { reason: string; hadTransaction: boolean };
  private hasUnannouncedWrites = false;
  private isJudging = false;
  private fetches = new FetchClock();

  /** Takes over a client that `connect` made. */
  constructor(
    private readonly client: pg.Client,
    private readonly listener: SessionListener = {},
    private readonly idleLimitMs?: number,
  ) {
    client.on('notice', (notice) => {
      // Planning says it all again when the query runs.
      if (this.isJudging) return;
      this.notify(toServerMessage(notice));
    });
    client.on('notification', ({ channel, payload, processId }) => {
      this.notify({ severity: 'NOTIFY', sqlstate: '00000', message: `${channel}, from pid ${processId}: ${payload}` });
    });
    client.on('error', ({ message }) => this.lose(message));
  }

  /** From the server's last ReadyForQuery. */
  get transaction(): Transaction {
    const status = this.ended ? 'I' : this.client.getTransactionStatus();
    return status === 'T' ? 'open' : status === 'E' ? 'failed' : 'none';
  }

  get isRunning(): boolean {
    return this.current !== undefined;
  }

  get isFetching(): boolean {
    return this.fetches.isFetching;
  }

  get isStreaming(): boolean {
    return this.portal?.isOpen === true && this.fetches.isStreaming;
  }

  get isEnded(): boolean {
    return this.ended !== undefined;
  }

  /** Resolves when the server holds no more for the last result. */
  get released(): Promise<void> {
    return this.portal?.released ?? Promise.resolve();
  }

  /** Stops at the first error. Rejects only where nothing has run. Only the last statement is paged. */
  async run(script: string, { autocommit }: { autocommit: boolean }): Promise<RunReport> {
    const { steps } = planScript({ text: script }, 'commit', asWritten);
    let offset = 0;
    const tasks = steps.map((step, index): Task => {
      const run = () => this.execute(step, index === steps.length - 1);
      const { statement } = step;
      const needsBegin = !autocommit && statement && !controlsTransaction(statement);
      offset = step.locate?.(undefined) ?? offset;
      return { statement, offset, run: needsBegin ? () => inTransaction(this.client, run) : run };
    });
    return this.perform(tasks);
  }

  async explain(script: string, { analyze }: { analyze: boolean }): Promise<RunReport> {
    const statement = statementToExplain(script);
    const run = () => explainAsTree(this.client, statement.text, analyze);
    return this.perform([{ statement, offset: statement.start, run }]);
  }

  /** Pages through a query in a read-only transaction, which is left open. For a session that does nothing else. */
  browse(text: string): Promise<RunReport> {
    const run = () => this.client.query('BEGIN READ ONLY').then(() => this.page(text, { ownsTransaction: true }));
    return this.perform([{ offset: 0, run }]);
  }

  /** Ends the run or the fetch that is going on, if any. */
  async cancel(): Promise<void> {
    const run = this.current;
    if (run) run.isCancelled = true;
    await this.portal?.giveUp('it was cancelled', { cancel: true });
    if (run?.work) await cancelUntil(this.client, run.work);
  }

  /** Frees the locks and the snapshot of a result that is not read to its end. */
  async release(reason: string): Promise<void> {
    await this.portal?.giveUp(reason);
  }

  /** The server rolls back what is not committed. */
  async close(): Promise<void> {
    if (this.ended) return;
    this.ended = { reason: 'the session was closed', hadTransaction: this.transaction !== 'none' };
    // A busy backend does not notice that its client has gone.
    await this.cancel();
    await this.client.end();
  }

  private async perform(tasks: Task[]): Promise<RunReport> {
    if (this.current) throw new UserError('A statement is still running on this connection. Wait, or cancel it.');
    const run: Run = (this.current = { notices: { count: 0, first: [] }, isCancelled: false });
    const started = performance.now();
    this.listener.onChange?.();
    const executed: Executed[] = [];
    const withRows: Executed[] = [];
    let failure: Failure | undefined;
    try {
      await this.release('another statement was run');
      this.portal = undefined;
      for (const task of tasks) {
        const outcome = await this.attempt(task, run);
        if ('kind' in outcome) {
          failure = outcome;
          break;
        }
        executed.push(outcome);
        if (outcome.source && withRows.push(outcome) > MAX_RESULTS) delete withRows.shift()?.source;
      }
    } finally {
      this.current = undefined;
    }
    if (this.ended && failure?.kind !== 'lost') this.listener.onLost?.(this.ended.reason, this.ended.hadTransaction);
    this.announce(executed);
    const { transaction } = this;
    return {
      executed,
      total: tasks.length,
      ms: performance.now() - started,
      notices: run.notices,
      failure,
      transaction,
    };
  }

  private async attempt(task: Task, run: Run): Promise<Executed | Failure> {
    const { offset, statement } = task;
    const place = (error: Partial<pg.DatabaseError>) => {
      const { start, end } = placeOfError(statement?.text ?? '', error);
      return { start: offset + start, end: offset + end };
    };
    if (run.isCancelled) return { kind: 'cancelled', ...place({}) };
    const started = performance.now();
    try {
      const effect = await (run.work = task.run());
      return { ...effect, offset, ms: performance.now() - started };
    } catch (error) {
      run.work = undefined;
      await this.settle();
      if (this.ended) return { kind: 'lost', ...this.ended, ...place({}) };
      if (!(error instanceof pg.DatabaseError)) throw error;
      if (run.isCancelled && error.code === '57014') return { kind: 'cancelled', ...place({}) };
      return { kind: 'error', error: toServerMessage(error), advice: ADVICE[error.code ?? ''], ...place(error) };
    } finally {
      run.work = undefined;
      await cancelsDelivered(this.client);
    }
  }

  private async execute(step: Step, isLast: boolean): Promise<Effect> {
    const { client } = this;
    const { statement } = step;
    const words = statement?.words.join(' ') ?? '';
    const wasFailed = this.transaction === 'failed';
    const verdict = isLast && statement && isQuery(statement.text) ? await this.judge(statement.text) : undefined;
    if (statement && verdict === 'pageable') return this.page(statement.text);

    // Set first, since a procedure can commit and then fail.
    this.hasUnannouncedWrites ||= verdict !== 'needsWorkers' && !LEAVES_CATALOG.test(words);
    const isWhole = isLast && statement && !statement.copyData;
    const result = await (isWhole ? runStatement(client, { text: statement.text, allRows: true }) : step.run(client));
    const isRefusedCommit = wasFailed && result?.commandTag === 'ROLLBACK' && !/^(rollback|abort)\b/.test(words);
    return {
      commandTag: result?.commandTag ?? '',
      remark: isRefusedCommit ? 'nothing was committed, since the transaction had failed' : undefined,
      source: result?.columns.length ? cappedRows(result, isLast) : undefined,
    };
  }

  private async judge(text: string) {
    this.isJudging = true;
    return judgeQuery(this.client, text).finally(() => (this.isJudging = false));
  }

  private async page(text: string, { ownsTransaction = false } = {}): Promise<Effect> {
    const onFetching = (isFetching: boolean) => {
      this.fetches.record(isFetching);
      this.listener.onChange?.();
    };
    const portal = await PagedRows.open(this.client, text, {
      onFetching,
      ownsTransaction,
      idleLimitMs: this.idleLimitMs,
    });
    this.portal = portal;
    // A slow first page is no sign of an export.
    this.fetches = new FetchClock();
    // A later page can fail the transaction.
    void portal.released.then(() => this.listener.onChange?.());
    if (portal.columns.length > 0) return { commandTag: 'SELECT', source: portal };
    // SELECT INTO creates a table.
    this.hasUnannouncedWrites = true;
    await portal.close();
    return { commandTag: portal.commandTag ?? 'SELECT' };
  }

  /** An error is reported before the status, or the end of the connection, that follows from it. */
  private async settle(): Promise<void> {
    await cancelsDelivered(this.client);
    await this.client.query('').catch((error: Error) => error instanceof pg.DatabaseError || this.lose(error.message));
  }

  private notify(notice: ServerMessage): void {
    const notices = this.current?.notices;
    if (notices && ++notices.count <= MAX_NOTICES) notices.first.push(notice);
    this.listener.onNotice?.(notice);
  }

  private announce(executed: Executed[]): void {
    this.listener.onChange?.();
    const isOver = this.transaction === 'none';
    if (!this.hasUnannouncedWrites || !(isOver || executed.some(({ commandTag }) => commandTag === 'COMMIT'))) return;
    this.hasUnannouncedWrites = !isOver;
    this.listener.onCatalogChange?.();
  }

  private lose(reason: string): void {
    if (this.ended) return;
    this.ended = { reason, hadTransaction: this.transaction !== 'none' };
    void this.client.end();
    if (this.current) return;
    this.listener.onChange?.();
    this.listener.onLost?.(reason, this.ended.hadTransaction);
  }
}
