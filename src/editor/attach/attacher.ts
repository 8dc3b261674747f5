import * as vscode from 'vscode';
import { inTurn } from '../../database/turns';
import { type Definition, findDefinitions } from '../../language/definitions';
import { statementAt } from '../../language/script';
import { SERVER_SOURCE_SCHEME } from '../../language/server-source-path';
import { UserError } from '../../language/user-error';
import type { Connector } from '../connections/connector';
import { activePlace, folderOf, type Place, placeOfCommand, sourceAttributes } from '../launch/place';
import type { Sessions } from '../launch/sessions';
import { MendableError } from '../notifications';
import type { ServerSources } from '../server-sources';
import { type Attachment, type Attachments, routinesOf } from './attachments';
import { findDeployed, writtenSignature } from './deployed-routine';
import { pickSession } from './session-picker';

/**
 * From a CodeLens or a command to one attach session per connection: two would compete for the same callers. Changes
 * take turns, so that a click which comes while the first is still connecting finds the session that it starts.
 */
export class Attacher {
  /** What each routine that was clicked is called in `routines`, by its signature as written. */
  private readonly references = new Map<string, string>();

  constructor(
    private readonly connector: Connector,
    private readonly sessions: Sessions,
    private readonly attachments: Attachments,
    private readonly serverSources: ServerSources,
  ) {}

  /** Catches calls of the routine: at its breakpoints if it has any, and else on entry. */
  async attachAtCursor(uri?: vscode.Uri, position?: vscode.Position): Promise<void> {
    const place = await placeOfCommand(uri, position);
    const definition = place && routineAt(place);
    if (!definition) throw new UserError('Put the cursor in the function or procedure whose calls you want to catch.');
    const connection = this.serverSources.originOf(place.document.uri);
    await inTurn(this, async () => {
      const { reference, hasSameBody } = await this.connector.withClient(connection, (client) =>
        findDeployed(client, definition),
      );
      this.references.set(writtenSignature(definition), reference);
      const added = hasSameBody && hasBreakpoint(place.document, definition) ? [] : [reference];
      const attachment = await this.attachments.on(connection);
      if (!attachment) return this.start(place, { connection, routines: added });
      if (added.length > 0) return setRoutines(attachment, [...new Set([...routinesOf(attachment), ...added])]);
      void vscode.window.showInformationMessage('Already attached. Calls of this routine stop at its breakpoints.');
    });
  }

  /** Catches calls of a routine that the server has, on entry. */
  async attachToRoutine(signature: string, connection: string): Promise<void> {
    await inTurn(this, async () => {
      const attachment = await this.attachments.on(connection);
      if (!attachment) return this.start(undefined, { connection, routines: [signature] });
      await setRoutines(attachment, [...new Set([...routinesOf(attachment), signature])]);
    });
  }

  async attachToSession(): Promise<void> {
    const pid = await pickSession(this.connector);
    if (pid !== undefined) await this.attachToPid(pid, undefined);
  }

  /** Takes over what is armed on the connection already, and narrows it to one backend. No `spec`: the active one. */
  async attachToPid(pid: number, spec: string | undefined): Promise<void> {
    await inTurn(this, async () => {
      const earlier = await this.attachments.on(spec);
      if (!earlier) return this.start(activePlace(), { connection: spec, pid });
      if (earlier.armed?.filter.pid === pid) return;
      if (earlier.armed?.held) {
        throw new MendableError('A session of this database is held. Continue it or detach, then pick again.', {
          Detach: 'pgstep.detach',
        });
      }
      const settings: Record<string, unknown> = earlier.session.configuration;
      const { connection = spec, engine, cwd, sources, maxPause, errorStops } = settings;
      // The earlier one goes second, so that it stays if this one is refused.
      await this.start(activePlace(), {
        ...{ connection, engine, cwd, sources, maxPause, errorStops },
        routines: routinesOf(earlier),
        pid,
      });
      await this.attachments.detach(earlier.session.id);
    });
  }

  /** Whether a click has armed the routine's entry, and it still is. */
  stopsOnEntry(definition: Definition): boolean {
    const reference = this.references.get(writtenSignature(definition));
    return reference !== undefined && this.attachments.all.some((each) => routinesOf(each).includes(reference));
  }

  /** Undoes `attachAtCursor`, and detaches if nothing is left to stop at. */
  async disarm(uri: vscode.Uri, position: vscode.Position): Promise<void> {
    const definition = routineAt({ document: await vscode.workspace.openTextDocument(uri), position });
    const reference = definition && this.references.get(writtenSignature(definition));
    await inTurn(this, async () => {
      for (const attachment of this.attachments.all) {
        const left = routinesOf(attachment).filter((routine) => routine !== reference);
        if (left.length === routinesOf(attachment).length) continue;
        const { breakpoints, errors, held, filter } = attachment.armed ?? {};
        if (left.length > 0 || breakpoints || errors?.length || held || filter?.pid)
          await setRoutines(attachment, left);
        else await this.attachments.detach(attachment.session.id);
      }
    });
  }

  private async start(place: Place | undefined, attributes: Record<string, unknown>): Promise<void> {
    const folder = folderOf(place);
    const name = typeof attributes.pid === 'number' ? `Attach to ${attributes.pid}` : 'Attach';
    const configuration = {
      type: 'plpgsql',
      request: 'attach',
      name,
      ...sourceAttributes(folder, place),
      ...attributes,
    };
    await this.sessions.start({ launch: { folder, configuration }, configuration });
  }
}

async function setRoutines({ session }: Attachment, routines: string[]): Promise<void> {
  await session.customRequest('pgstep/setRoutines', { routines });
}

function routineAt({ document, position }: Place): Definition | undefined {
  const text = document.getText();
  const statement = statementAt(text, document.offsetAt(position));
  return findDefinitions(text).find(({ kind, range }) => kind !== 'do' && range.start === statement?.start);
}

/** The adapter cannot read a document that was never saved, so breakpoints in one do not count. */
function hasBreakpoint(document: vscode.TextDocument, { range }: Definition): boolean {
  if (!['file', SERVER_SOURCE_SCHEME].includes(document.uri.scheme)) return false;
  const [first, last] = [document.positionAt(range.start).line, document.positionAt(range.end).line];
  return vscode.debug.breakpoints.some((breakpoint) => {
    if (!(breakpoint instanceof vscode.SourceBreakpoint) || !breakpoint.enabled) return false;
    const { line } = breakpoint.location.range.start;
    return breakpoint.location.uri.toString() === document.uri.toString() && first <= line && line <= last;
  });
}
