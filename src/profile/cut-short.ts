import type { Outcome } from '../database/work';

/** Tells the reader of a profile that it is not of a whole run. Empty if it is. */
export function cutShortWarnings(outcome: Outcome): string[] {
  const until = 'so the figures are of what ran until then';
  switch (outcome.status) {
    case 'finished':
      return [];
    case 'failed':
      return [`The run failed, ${until}: ${outcome.error.message}`];
    case 'stopped':
      return [`The run was stopped, ${until}.`];
    case 'disconnected':
      return ['The connection was lost, so figures may be missing.'];
  }
}
