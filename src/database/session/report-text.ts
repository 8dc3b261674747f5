import { quantity } from '../../language/quantity';
import { inSentences } from '../server-message';
import type { Executed, Failure, RunReport } from './report';

const TRANSACTION_TEXT = {
  none: undefined,
  open: 'in a transaction',
  failed: 'the transaction has failed: roll it back',
};

/** Such as `UPDATE 3 · 12 ms · 2 notices · in a transaction`, for one statement or the whole run. */
export function summaryText(report: RunReport, statement?: Executed): string {
  const { executed, total, notices, failure, transaction } = report;
  const progress = failure ? `${executed.length} of ${quantity(total, 'statement')} ran` : quantity(total, 'statement');
  return [
    !statement?.commandTag.startsWith('SELECT') && statement?.commandTag,
    statement && durationText(statement.ms),
    statement?.remark,
    (total > 1 || !statement) && progress,
    !statement && durationText(report.ms),
    notices.count > 0 && quantity(notices.count, 'notice'),
    TRANSACTION_TEXT[transaction],
  ]
    .filter(Boolean)
    .join(' · ');
}

/** What went wrong, and what became of the rest. */
export function failureText(failure: Failure, { executed, total, transaction }: RunReport): string {
  const rest = total - executed.length - 1;
  return [
    causeText(failure),
    total > 1 && `${executed.length} of ${total} statements ran before it${rest > 0 ? ', and none after' : ''}.`,
    transaction === 'failed' && 'The transaction has failed: roll it back to go on.',
  ]
    .filter(Boolean)
    .join(' ');
}

export function causeText(failure: Failure): string {
  switch (failure.kind) {
    case 'error':
      return [inSentences(failure.error), failure.advice].filter(Boolean).join(' ');
    case 'cancelled':
      return 'Cancelled.';
    case 'lost':
      return `${lossText(failure.reason, failure.hadTransaction)} The statement was not sent again: check whether it took effect.`;
  }
}

export function lossText(reason: string, hadTransaction: boolean): string {
  const gone = `${hadTransaction ? 'Its open transaction, settings' : 'Its settings'} and temporary tables are gone.`;
  return `The connection was lost: ${inSentences({ message: reason })} ${gone} The next run connects anew.`;
}

function durationText(ms: number): string {
  return ms < 1000 ? `${Math.max(1, Math.round(ms))} ms` : `${(ms / 1000).toFixed(1)} s`;
}
