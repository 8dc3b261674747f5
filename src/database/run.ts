import pg from 'pg';
import { messageOf, UserError } from '../language/user-error';
import { planCall } from './call-steps';
import { cancelsDelivered, cancelUntil } from './cancelling';
import { defineRoutine } from './define';
import { RUN_DEFERRED_CHECKS } from './nested-transaction';
import { findRoutine } from './routines';
import { planScript } from './script-steps';
import { inSentences, toServerMessage } from './server-message';
import { asWritten, type Step } from './steps';
import type { Outcome, StatementResult, Work } from './work';

export interface RunListener {
  /** The next statement waits for a promise that this gives. */
  onResult(result: StatementResult): unknown;
}

export interface Run {
  /** Runs the work, once. Never rejects, and ends with the transaction closed. */
  execute(listener: RunListener): Promise<Outcome>;
  /** Cancels what runs, and runs nothing further. Safe in any state. Does not wait for `execute` to end. */
  stop(): Promise<void>;
}

const ROLLBACK_ADVICE: Record<string, string> = {
  '2D000':
    'This run is inside a transaction that is rolled back, where a routine cannot COMMIT or ROLLBACK. ' +
    'Set "transaction": "commit" to let it; its changes will then be kept.',
  '25001':
    'This run is inside one transaction that is rolled back. ' +
    'Set "transaction": "commit" to run each statement as psql would; its changes will then be kept.',
};

/**
 * Gets work ready on a client that `connect` made, and throws a `UserError` for any mistake that shows before it runs.
 * In rollback mode this leaves the client in the transaction that the work will run in.
 * `beforeClosing` has the client once the work is over, however it ended, and must not reject.
 */
export async function prepareRun(
  client: pg.Client,
  work: Work,
  adapt = asWritten,
  beforeClosing?: () => Promise<void>,
): Promise<Run> {
  if (work.define !== undefined && work.transaction === 'commit') {
    throw new UserError(
      'Edited text is only ever defined in a transaction that is rolled back, so it cannot run with ' +
        '"transaction": "commit". Create the routine on the server, then launch it with "routine".',
    );
  }
  const script = work.run.kind === 'script' ? planScript(work.run, work.transaction, adapt) : undefined;
  try {
    await client.query(script?.begin ?? 'BEGIN');
    const defined = work.define === undefined ? undefined : await defineRoutine(client, work.define);
    const steps = script?.steps ?? [];
    if (work.run.kind === 'call') {
      const name = work.run.routine ?? defined;
      if (name === undefined) throw new UserError('There is nothing to call. Name a routine in "routine".');
      steps.push(...(await planCall(client, await findRoutine(client, name), work.run, adapt)));
    }
    if (work.transaction === 'commit') await client.query('ROLLBACK');
    else steps.push({ run: async () => void (await client.query((await adapt(RUN_DEFERRED_CHECKS)).text)) });
    return new PreparedRun(client, work.transaction, steps, beforeClosing);
  } catch (error) {
    await closeTransaction(client);
    throw error instanceof pg.DatabaseError ? new UserError(`The launch failed: ${inSentences(error)}`) : error;
  }
}

type State =
  | { name: 'ready' }
  | { name: 'running'; steps: Promise<Outcome> }
  | { name: 'stopping' }
  | { name: 'ended'; outcome: Promise<Outcome> };

class PreparedRun implements Run {
  private state: State = { name: 'ready' };

  constructor(
    private readonly client: pg.Client,
    private readonly transaction: Work['transaction'],
    private readonly steps: Step[],
    private readonly beforeClosing?: () => Promise<void>,
  ) {}

  async execute(listener: RunListener): Promise<Outcome> {
    if (this.state.name === 'ended') return this.state.outcome;
    const steps = this.runSteps(listener);
    this.state = { name: 'running', steps };
    return this.end(await steps);
  }

  async stop(): Promise<void> {
    if (this.state.name === 'ready') await this.end({ status: 'stopped' });
    if (this.state.name !== 'running') return;
    void cancelUntil(this.client, this.state.steps);
    this.state = { name: 'stopping' };
    await cancelsDelivered(this.client);
  }

  private async runSteps(listener: RunListener): Promise<Outcome> {
    let committed = false;
    for (const step of this.steps) {
      if (this.isStopping()) return { status: 'stopped' };
      try {
        const result = await step.run(this.client);
        if (!result) continue;
        committed ||= this.client.getTransactionStatus() === 'I' && result.commandTag !== 'ROLLBACK';
        await listener.onResult(result);
      } catch (error) {
        return this.isStopping() ? { status: 'stopped' } : this.failure(error, step);
      }
    }
    // A stop that came too late to prevent a commit must not claim that it did.
    if (this.isStopping() && !committed) return { status: 'stopped' };
    if (this.transaction === 'commit' && this.client.getTransactionStatus() !== 'I') {
      const message = 'the script left a transaction open, which is rolled back';
      this.client.emit('notice', { severity: 'WARNING', code: '25001', message, hint: 'End it with COMMIT.' });
    }
    return { status: 'finished', committed };
  }

  private failure(error: unknown, step: Step): Outcome {
    if (!(error instanceof pg.DatabaseError)) {
      return { status: 'disconnected', reason: messageOf(error) };
    }
    const scriptOffset = step.locate?.(error.position === undefined ? undefined : Number(error.position));
    const advice = this.transaction === 'rollback' ? ROLLBACK_ADVICE[error.code ?? ''] : undefined;
    return {
      status: 'failed',
      error: toServerMessage(error),
      ...(scriptOffset !== undefined && { scriptOffset }),
      ...(advice && { advice }),
    };
  }

  private isStopping(): boolean {
    return this.state.name === 'stopping';
  }

  private end(outcome: Outcome): Promise<Outcome> {
    const closed = cancelsDelivered(this.client).then(async (): Promise<Outcome> => {
      await this.beforeClosing?.();
      const connection = await closeTransaction(this.client);
      const wasFatal = connection === 'lost' && outcome.status === 'failed';
      return wasFatal ? { status: 'disconnected', reason: outcome.error.message } : outcome;
    });
    this.state = { name: 'ended', outcome: closed };
    return closed;
  }
}

async function closeTransaction(client: pg.Client): Promise<'closed' | 'lost'> {
  try {
    // An error is reported before the status that follows from it. The empty query waits for that.
    await client.query('');
    if (client.getTransactionStatus() !== 'I') await client.query('ROLLBACK');
    return 'closed';
  } catch {
    // Whatever went wrong, the server rolls back the transaction of a connection that is gone.
    await client.end();
    return 'lost';
  }
}
