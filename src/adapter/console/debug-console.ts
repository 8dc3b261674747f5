import type { Outcome, ServerMessage, StatementResult } from '../../database/work';
import type { Capabilities } from '../../engine/capabilities';
import type { Stop } from '../../engine/engine';
import type { PlacedMeasurements } from '../../sources/placement';
import type { Client } from '../client';
import type { Place } from '../dialect';
import type { ArmedEvent } from './attach-text';
import { errorStopAdvice, errorText, noticeText } from './message-text';
import { resultText } from './result-table';

/** The body of `pgstep/warning`. */
export interface WarningEvent {
  kind: 'blocking' | 'expiring' | 'expired' | 'other';
  message: string;
  threadId?: number;
}

/** What a run prints. The `pgstep/` events repeat it as data, for views that do better than text. */
export class DebugConsole {
  private hasAdvisedOnErrorStops = false;

  constructor(private readonly client: Client) {}

  notice(notice: ServerMessage, pid?: number): void {
    this.print('stdout', label(pid) + noticeText(notice));
  }

  log(text: string, pid: number | undefined, place: Place | undefined): void {
    this.print('stdout', `${label(pid)}${text}\n`, place);
  }

  stop({ conditionProblem, error }: Stop, can: Capabilities): void {
    if (conditionProblem) this.print('stderr', `${conditionProblem}\n`);
    if (error && !this.hasAdvisedOnErrorStops) {
      this.hasAdvisedOnErrorStops = true;
      this.info(errorStopAdvice(can));
    }
  }

  result(result: StatementResult): void {
    this.print('stdout', resultText(result));
    this.client.notify('pgstep/result', result);
  }

  outcome(outcome: Outcome, summary: string, errorPlace?: Place): void {
    if (outcome.status === 'failed') this.print('stderr', errorText(outcome.error), errorPlace);
    this.print(outcome.status === 'disconnected' ? 'stderr' : 'console', summary);
    this.client.notify('pgstep/outcome', outcome);
  }

  profile(profile: PlacedMeasurements): void {
    this.client.notify('pgstep/profile', profile);
  }

  armed(event: ArmedEvent): void {
    this.client.notify('pgstep/armed', event);
  }

  warning(event: WarningEvent): void {
    this.info(event.message);
    this.client.notify('pgstep/warning', event);
  }

  info(text: string): void {
    this.print('console', `${text}\n`);
  }

  private print(category: 'stdout' | 'stderr' | 'console', output: string, place?: Place): void {
    if (output) this.client.notify('output', { category, output, ...(place && this.client.dialect.writePlace(place)) });
  }
}

function label(pid: number | undefined): string {
  return pid === undefined ? '' : `[${pid}] `;
}
