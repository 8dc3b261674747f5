import * as vscode from 'vscode';
import snippets from '../../../snippets/plpgsql.json';
import type { LaunchArguments } from '../../adapter/launch-arguments';
import { definitionOf } from '../../database/explorer/definitions';
import { type Firing, firingsOf } from '../../database/explorer/firings';
import { KINDS, manualUrl } from '../../database/explorer/kinds';
import { type CatalogObject, majorVersion } from '../../database/explorer/listings';
import { dropScript, selectScript } from '../../database/explorer/scripts';
import { findRoutine } from '../../database/routines';
import { quoteIdentifier } from '../../language/identifiers';
import { serverSourcePath } from '../../language/server-source-path';
import { serverSourceId } from '../../sources/server-source';
import { confirm, showFailure, showWarning, withoutIcons } from '../notifications';
import type { Parts } from '../parts';
import type { ReadOnlyDocuments } from '../read-only-documents';
import type { Node, ObjectNode } from './nodes';
import { findInWorkspace, hasBreakpointIn } from './routine-places';

const TEMPLATES = [
  { label: 'Function', snippet: snippets['PL/pgSQL function'] },
  { label: 'Procedure', snippet: snippets['PL/pgSQL procedure'] },
  { label: 'Trigger function and its trigger', snippet: snippets['PL/pgSQL trigger'] },
];

/**
 * What the explorer's menus do, always on the node's own connection. F5 and Run SQL use the active one, so an action
 * that starts a session or opens SQL to run makes the node's connection the active one.
 */
export class Actions {
  constructor(
    private readonly parts: Parts,
    private readonly documents: ReadOnlyDocuments,
  ) {}

  async debug(node: ObjectNode): Promise<void> {
    await this.launch(node, { stopOnEntry: !(await hasBreakpointIn(signatureOf(node.object))) });
  }

  async profile(node: ObjectNode): Promise<void> {
    await this.launch(node, { profile: true, noDebug: true });
  }

  async setGlobalBreakpoint(node: ObjectNode): Promise<void> {
    await this.makeActive(node);
    await this.parts.attacher.attachToRoutine(signatureOf(node.object), node.root.spec);
  }

  async editSource(node: ObjectNode): Promise<void> {
    const { routine, file } = await this.parts.connector.withClient(node.root.spec, async (client) => {
      const routine = await findRoutine(client, signatureOf(node.object));
      return { routine, file: await findInWorkspace(client, routine) };
    });
    const object = { ...node.object, kind: 'function' as const, oid: routine.oid, comment: null };
    const editCopy = () => this.openScript({ ...node, object }, definitionOf);
    if (!file) return editCopy();
    await this.makeActive(node);
    await vscode.window.showTextDocument(file.uri, { selection: new vscode.Range(file.line, 0, file.line, 0) });
    if (file.isCurrent) return;
    showWarning(`This file's definition of ${routine.signature} differs from the server's.`, {
      "Edit the Server's": () => editCopy().catch(showFailure),
    });
  }

  async newQuery(node: Node): Promise<void> {
    await this.openUntitled(node, '');
  }

  /** On a schema, or on a folder of one. */
  async newFunction(node: Node): Promise<void> {
    const schema = (node.object ?? node.parent?.object)?.name ?? 'public';
    const choice = await vscode.window.showQuickPick(TEMPLATES, { placeHolder: `What to create in ${schema}` });
    if (!choice) return;
    const qualifier = new vscode.SnippetString().appendText(`${quoteIdentifier(schema)}.`).value;
    const body = choice.snippet.body.join('\n').replace(/(?<=(?:FUNCTION|PROCEDURE) )/g, () => qualifier);
    const editor = await this.openUntitled(node, '');
    await editor.insertSnippet(new vscode.SnippetString(`${body}\n`));
  }

  selectScript(node: ObjectNode): Promise<void> {
    return this.openScript(node, selectScript);
  }

  dropScript(node: ObjectNode): Promise<void> {
    return this.openScript(node, dropScript);
  }

  async showDefinition({ root, object }: ObjectNode): Promise<void> {
    if (object.routine && !isTrigger(object)) {
      // The document in which the debugger stops, so that its breakpoints count. Its name follows the search path.
      const path = await root.reader.read(async (client) => {
        await client.query('SET LOCAL search_path TO DEFAULT');
        const routine = await findRoutine(client, signatureOf(object));
        return serverSourcePath(serverSourceId(client.database ?? '', { ...routine, bodyHash: '' }));
      });
      return this.parts.serverSources.show(vscode.Uri.parse(path), root.spec, { preserveFocus: true });
    }
    const text = await root.reader.read((client) => definitionOf(client, object));
    const names = [root.name ?? 'PG*', KINDS[object.kind].keyword.toLowerCase(), object.identity];
    const path = names.map((name) => name.replace(/[%/\\\r\n]/g, encodeURIComponent)).join('/');
    await vscode.window.showTextDocument(this.documents.replace(`/${path}.pgsql`, text), { preserveFocus: true });
  }

  showData({ root, object: { identity } }: ObjectNode): Promise<void> {
    return this.parts.runner.showData(`SELECT * FROM ${identity}`, identity, root.spec);
  }

  async copyName({ object }: ObjectNode): Promise<void> {
    const isPartOfTable = object.kind === 'column' || object.kind === 'trigger';
    await vscode.env.clipboard.writeText(isPartOfTable ? quoteIdentifier(object.name) : object.identity);
  }

  async openManual({ root, object }: Node): Promise<void> {
    await vscode.env.openExternal(vscode.Uri.parse(manualUrl(await root.reader.read(majorVersion), object?.kind)));
  }

  async makeActive({ root: { name } }: Node): Promise<void> {
    const { connections, picker } = this.parts;
    if (connections.active?.name !== name) await picker.activate(name);
  }

  async removeConnection({ root: { name } }: Node): Promise<void> {
    if (name === undefined) return;
    const detail = 'Its saved password goes too. The database is not touched.';
    if (await confirm(`Remove the connection ${name}?`, 'Remove', detail)) await this.parts.picker.removeNamed(name);
  }

  private async launch(node: ObjectNode, attributes: LaunchArguments): Promise<void> {
    const { root, object } = node;
    let firing: Firing | undefined;
    if (object.isTriggerFunction || isTrigger(object)) {
      firing = await pickFiring(await root.reader.read((client) => firingsOf(client, object)));
      if (!firing) return;
    }
    await this.makeActive(node);
    await this.parts.launcher.launchRoutine(signatureOf(object), { ...attributes, connection: root.spec }, firing);
  }

  private async openScript(node: ObjectNode, write: typeof definitionOf): Promise<void> {
    await this.openUntitled(node, await node.root.reader.read((client) => write(client, node.object)));
  }

  private async openUntitled(node: Node, content: string): Promise<vscode.TextEditor> {
    await this.makeActive(node);
    return vscode.window.showTextDocument(await vscode.workspace.openTextDocument({ language: 'plpgsql', content }));
  }
}

/** Of the routine that the object is, or that it fires. */
function signatureOf({ routine, identity }: CatalogObject): string {
  return routine ?? identity;
}

async function pickFiring(firings: Firing[]): Promise<Firing | undefined> {
  if (firings.length === 1) return firings[0];
  const choices = firings.map((firing) => ({ label: firing.event, description: withoutIcons(firing.trigger), firing }));
  const options = { placeHolder: 'Pick the statement that is to fire the trigger', matchOnDescription: true };
  return (await vscode.window.showQuickPick(choices, options))?.firing;
}

function isTrigger({ kind }: CatalogObject): boolean {
  return kind === 'trigger' || kind === 'eventTrigger';
}
