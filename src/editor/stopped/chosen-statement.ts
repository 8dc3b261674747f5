import { isAbsolute } from 'node:path';
import type { DebugProtocol } from '@vscode/debugprotocol';
import * as vscode from 'vscode';
import { UserError } from '../../language/user-error';
import { routineOnLine } from '../document-routines';
import { activePlace } from '../launch/place';

export interface ChosenStatement {
  session: vscode.DebugSession;
  frame: DebugProtocol.StackFrame;
  /** The cursor's line, from 1. */
  line: number;
}

/** The statement at the cursor, in the selected frame if that runs its routine, and else in the innermost that does. */
export async function chosenStatement(): Promise<ChosenStatement> {
  const selected = vscode.debug.activeStackItem;
  if (!(selected instanceof vscode.DebugStackFrame) || selected.session.type !== 'plpgsql') {
    throw new UserError('Nothing is stopped. Stop in a routine first, so that its variables have values.');
  }
  const place = activePlace();
  const here = place && routineOnLine(place.document, place.position.line);
  if (!here) throw new UserError('Put the cursor on a statement of the routine that is stopped.');
  const { document } = place;
  const { body, name } = here.routine;

  const { session, threadId, frameId } = selected;
  const { stackFrames } = (await session.customRequest('stackTrace', {
    threadId,
  })) as DebugProtocol.StackTraceResponse['body'];
  const frames = stackFrames.filter(
    ({ source, line }) => isSourceOf(document, source) && routineOnLine(document, line - 1)?.routine.body === body,
  );
  const frame = frames.find(({ id }) => id === frameId) ?? frames[0];
  if (!frame) throw new UserError(`${name ?? 'This block'} is not on the call stack. Stop in it, then try again.`);
  return { session, frame, line: place.position.line + 1 };
}

function isSourceOf({ uri }: vscode.TextDocument, { path }: DebugProtocol.Source = {}): boolean {
  if (!path) return false;
  const source = isAbsolute(path) ? vscode.Uri.file(path) : vscode.Uri.parse(path);
  // The answer has passed through the window, which in a remote workspace has its own address for each file.
  const local = source.scheme === 'vscode-remote' ? vscode.Uri.file(source.path) : source;
  return local.toString() === uri.toString();
}
