import { inSentences, toServerMessage, type Report } from '../database/server-message';
import type { ServerMessage } from '../database/work';
import { UserError } from '../language/user-error';

/** An error that the server raised for one request, and that harmed nothing. */
export class ServerRefusal extends UserError {
  readonly report: ServerMessage;

  constructor(error: Report) {
    super(inSentences(error), { cause: error });
    this.report = toServerMessage(error);
  }
}
