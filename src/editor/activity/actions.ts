import * as vscode from 'vscode';
import type { Connector } from '../connections/connector';
import { withoutLinks } from '../notifications';

/** Something to do with what a report's row stands for. */
export interface Action<Subject> {
  label: string;
  appliesTo: (subject: Subject) => boolean;
  run: (subject: Subject) => Promise<void>;
}

/** The connection that a report came from. Its actions stay with it when another becomes the active one. */
export interface Origin {
  connector: Connector;
  spec: string;
  name: string;
}

export async function confirm(question: string, detail: string, button: string): Promise<boolean> {
  const options = { modal: true, detail: withoutLinks(detail) };
  return (await vscode.window.showWarningMessage(withoutLinks(question), options, button)) === button;
}
