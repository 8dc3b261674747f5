import type { Outcome, ServerMessage, StatementResult, Work } from '../../database/work';
import type { Client } from '../client';
import type { Place } from '../dialect';
import { errorText, noticeText, outcomeText } from './message-text';
import { resultText } from './result-table';

/** What a run prints. The `pgstep/` events repeat it as data, for views that do better than text. */
export class DebugConsole {
  constructor(private readonly client: Client) {}

  notice(notice: ServerMessage): void {
    this.print('stdout', noticeText(notice));
  }

  result(result: StatementResult): void {
    this.print('stdout', resultText(result));
    this.client.notify('pgstep/result', result);
  }

  outcome(outcome: Outcome, transaction: Work['transaction'], errorPlace?: Place): void {
    if (outcome.status === 'failed') this.print('stderr', errorText(outcome.error), errorPlace);
    this.print(outcome.status === 'disconnected' ? 'stderr' : 'console', outcomeText(outcome, transaction));
    this.client.notify('pgstep/outcome', outcome);
  }

  warning(text: string): void {
    this.print('console', `${text}\n`);
  }

  private print(category: 'stdout' | 'stderr' | 'console', output: string, place?: Place): void {
    if (output) this.client.notify('output', { category, output, ...(place && this.client.dialect.writePlace(place)) });
  }
}
