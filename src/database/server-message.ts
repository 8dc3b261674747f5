import type { ServerMessage } from './work';

/** The fields that `pg` gives both errors and notices. */
export interface Report {
  message?: string;
  severity?: string;
  code?: string;
  detail?: string;
  hint?: string;
  constraint?: string;
  where?: string;
}

export function toServerMessage({ severity, code, message, detail, hint, constraint, where }: Report): ServerMessage {
  return {
    severity: severity ?? 'ERROR',
    sqlstate: code ?? 'XX000',
    message: message ?? '',
    ...(detail && { detail }),
    ...(hint && { hint }),
    ...(constraint && { constraint }),
    ...(where && { context: where }),
  };
}

/** The message with its detail and hint, as sentences to go in a `UserError`. */
export function inSentences({ message, detail, hint }: Report): string {
  return [message, detail, hint]
    .filter((part) => part !== undefined)
    .map((part) => (/[.?!]$/.test(part) ? part : `${part}.`))
    .join(' ');
}
