import { ServerRefusal } from '../../engine/server-refusal';
import { UserError } from '../../language/user-error';
import { errorText } from '../console/message-text';
import type { StackFrame } from '../stack-frame';

export const ONLY_READS = 'At an error stop SQL can only read, because the failing statement is half done.';

export function isRefusedWrite(error: unknown): boolean {
  return error instanceof ServerRefusal && error.report.sqlstate === '25006';
}

/** Words the server's error for where it is shown: in full in the console, and on one line elsewhere. */
export function evaluationFailure(error: unknown, frame: StackFrame, inConsole: boolean): unknown {
  if (!(error instanceof ServerRefusal)) return error;
  const { report } = error;
  if (!inConsole) return new UserError(`${error.message} (SQLSTATE ${report.sqlstate})`);
  const hint = isRefusedWrite(error) && frame.suspension.stop.error ? ONLY_READS : report.hint;
  return new UserError(errorText({ ...report, hint }).trimEnd());
}
