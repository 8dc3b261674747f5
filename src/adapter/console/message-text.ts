import type { Outcome, ServerMessage, Work } from '../../database/work';
import type { Capabilities } from '../../engine/capabilities';
import type { EngineChoice } from '../../engine/open';

export function errorStopAdvice({ failingRows }: Capabilities): string {
  const rows = failingRows
    ? 'The failing statement is not undone yet, so a query can see its rows.'
    : 'The failing statement is already undone. A query can see the rows of those before it.';
  return `${rows}\nNothing can be written to the database at this stop.`;
}

export function noticeText({ severity, message, detail, hint }: ServerMessage): string {
  return fields([
    [severity, message],
    ['DETAIL', detail],
    ['HINT', hint],
  ]);
}

export function errorText(error: ServerMessage): string {
  return fields([
    [error.severity, error.message],
    ['SQLSTATE', error.sqlstate],
    ['DETAIL', error.detail],
    ['HINT', error.hint],
    ['CONSTRAINT', error.constraint],
    ['CONTEXT', error.context],
  ]);
}

/** What an error says besides its message and its place. */
export function errorDetailsText({ detail, hint, constraint }: ServerMessage): string {
  return fields([
    ['DETAIL', detail],
    ['HINT', hint],
    ['CONSTRAINT', constraint],
  ]);
}

/** The last word on a run: above all, what became of its changes. */
export function outcomeText(outcome: Outcome, transaction: Work['transaction']): string {
  const undone =
    transaction === 'commit' ? 'The open transaction was rolled back; earlier commits stand.' : 'Rolled back.';
  switch (outcome.status) {
    case 'finished':
      return outcome.committed ? 'Committed.\n' : 'Rolled back.\n';
    case 'failed':
      return outcome.advice ? `${outcome.advice}\n${undone}\n` : `${undone}\n`;
    case 'stopped':
      return `Stopped. ${undone}\n`;
    case 'disconnected':
      return lostText(outcome.reason);
  }
}

export function lostText(reason: string): string {
  return `The connection to the server was lost: ${reason}\n`;
}

export function exitCodeOf({ status }: Outcome): number {
  return status === 'failed' || status === 'disconnected' ? 1 : 0;
}

function fields(entries: [label: string, text: string | undefined][]): string {
  return entries.map(([label, text]) => (text === undefined ? '' : `${label}:  ${text}\n`)).join('');
}

export function choiceText({ engine, whyNotNative }: EngineChoice): string {
  return `Using the ${engine} engine.${whyNotNative ? ` ${whyNotNative}` : ''}`;
}
