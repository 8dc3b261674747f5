/** What each row of the explorer shows, and how it loads the rows beneath it. */
import * as vscode from 'vscode';
import type { CatalogReader } from '../../database/explorer/catalog-reader';
import { DATABASE_FOLDERS, FOLDER_LABELS, type FolderId, KINDS } from '../../database/explorer/kinds';
import {
  type CatalogObject,
  countFolders,
  findObjects,
  listFolder,
  MAX_MATCHES,
} from '../../database/explorer/listings';
import { isCallable } from '../../database/explorer/scripts';
import { readUsage } from '../../database/explorer/usage';
import { messageOf } from '../../language/user-error';
import { ACTIVITY_REPORTS } from '../activity/activity-reports';

/** One of the tree's connections. */
export interface Root {
  /** Absent for the `PG*` variables. */
  name?: string;
  /** For `Connector` and the `connection` attribute. */
  spec: string;
  reader: CatalogReader;
}

export interface Node {
  /** Made of names, so that what is unfolded stays so when its object is dropped and created again. */
  id: string;
  root: Root;
  parent?: Node;
  object?: CatalogObject;
  /** Only called for rows that VS Code asks for. */
  item: () => vscode.TreeItem;
  load?: () => Promise<Node[]>;
  children?: Promise<Node[]>;
}

export type ObjectNode = Node & { object: CatalogObject };

interface Row {
  label: string;
  description?: string;
  tooltip?: string;
  icon?: string;
  color?: string;
  /** The words that the menus of package.json look for. */
  offers?: (string | false | null | undefined)[];
  /** A click's command and its arguments. */
  click?: [string, ...unknown[]];
  state?: 'Collapsed' | 'Expanded';
}

export function treeItem({ label, description, tooltip, icon, color, offers, click, state }: Row): vscode.TreeItem {
  const oneLine = (text: string) => text.replace(/\r\n?|\n/g, '↵');
  return {
    label: oneLine(label),
    description: description && oneLine(description),
    tooltip: tooltip ?? [label, description].filter(Boolean).join(': '),
    iconPath: icon && new vscode.ThemeIcon(icon, color ? new vscode.ThemeColor(color) : undefined),
    contextValue: offers?.filter(Boolean).join(' '),
    command: click && { command: click[0], title: '', arguments: click.slice(1) },
    collapsibleState: vscode.TreeItemCollapsibleState[state ?? 'None'],
  };
}

function child(parent: Node, key: string, row: Row, load?: (node: Node) => Promise<Node[]>): Node {
  const node: Node = {
    id: `${parent.id}/${JSON.stringify(key)}`,
    root: parent.root,
    parent,
    item: () => treeItem({ state: load && 'Collapsed', ...row }),
    load: load && (() => load(node)),
  };
  return node;
}

export async function databaseNodes(connection: Node): Promise<Node[]> {
  const reports = (parent: Node) =>
    ACTIVITY_REPORTS.map(({ id, label, icon, detail }) =>
      child(parent, id, { label, icon, tooltip: detail, click: ['pgstep.showActivity', id, parent.root.spec] }),
    );
  return [
    ...(await folderNodes(connection, DATABASE_FOLDERS, 0)),
    child(connection, 'activity', { label: 'Activity', icon: 'pulse' }, (node) => Promise.resolve(reports(node))),
  ];
}

export async function matchNodes(connection: Node, text: string): Promise<Node[]> {
  const found = await connection.root.reader.read((client) => findObjects(client, text));
  const nodes = found.slice(0, MAX_MATCHES).map((object) => objectNode(connection, object, { isMatch: true }));
  if (found.length === 0) return [note(connection, 'No name has this text.')];
  if (found.length === nodes.length) return nodes;
  return [note(connection, `The first ${MAX_MATCHES} matches. Type more of the name.`), ...nodes];
}

export function failureNodes(parent: Node, error: unknown): Node[] {
  const message = messageOf(error);
  return [
    // The side bar is narrow, and a click shows the whole of it.
    child(parent, 'failure', {
      label: message,
      icon: 'error',
      color: 'errorForeground',
      click: ['pgstep.explorer.showFailure', error],
    }),
    child(parent, 'retry', { label: 'Retry', icon: 'refresh', click: ['pgstep.explorer.refresh', parent] }),
  ];
}

function note(parent: Node, label: string): Node {
  return child(parent, 'note', { label, icon: 'info' });
}

/** Leaves out the empty ones. */
async function folderNodes(parent: Node, folders: FolderId[], oid: number): Promise<Node[]> {
  const { reader } = parent.root;
  const counts = await reader.read((client) => countFolders(client, folders, oid));
  return folders.flatMap((folder, index) => {
    const count = counts[index];
    if (!count) return [];
    const row: Row = {
      label: FOLDER_LABELS[folder],
      description: count.toLocaleString('en'),
      icon: 'symbol-folder',
      offers: [(folder === 'functions' || folder === 'procedures') && 'create'],
      state: folder === 'schemas' ? 'Expanded' : 'Collapsed',
    };
    return child(parent, folder, row, async (node) => {
      const objects = await reader.read((client) => listFolder(client, folder, oid));
      return objects.map((object) => objectNode(node, object, { isMatch: false }));
    });
  });
}

function objectNode(parent: Node, object: CatalogObject, { isMatch }: { isMatch: boolean }): Node {
  const { kind, name, schema, identity, detail, comment, routine } = object;
  const { keyword, icon, folders, hasRows } = KINDS[kind];
  const node: ObjectNode = {
    id: `${parent.id}/${JSON.stringify(`${kind} ${identity}`)}`,
    root: parent.root,
    parent,
    object,
    item: () =>
      treeItem({
        label: isMatch && kind === 'trigger' ? identity : name + (object.arguments ?? ''),
        description: [isMatch && kind !== 'trigger' && schema, detail].filter(Boolean).join(' · '),
        tooltip: [`${keyword} ${identity}`, detail, comment].filter(Boolean).join('\n'),
        icon,
        offers: [
          'object',
          routine && 'debug',
          (routine ?? (kind === 'function' || kind === 'procedure')) && 'edit',
          hasRows && 'data',
          (hasRows ?? isCallable(object)) && 'select',
          kind === 'schema' && 'create',
        ],
        click: folders || kind === 'column' ? undefined : ['pgstep.explorer.showDefinition', node],
        state: folders && 'Collapsed',
      }),
    load: folders && (() => partNodes(node, folders)),
  };
  return node;
}

async function partNodes(parent: ObjectNode, folders: FolderId[]): Promise<Node[]> {
  const { kind, oid } = parent.object;
  const nodes = await folderNodes(parent, folders, oid);
  if (!KINDS[kind].hasUsage) return nodes.length > 0 ? nodes : [note(parent, 'Empty')];
  const usage = child(parent, 'usage', { label: 'Size and Usage', icon: 'graph' }, async (node) => {
    const facts = await node.root.reader.read((client) => readUsage(client, oid));
    return Object.entries(facts).map(([label, description]) => child(node, label, { label, description }));
  });
  return [...nodes, usage];
}
