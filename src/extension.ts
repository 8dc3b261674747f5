import type * as vscode from 'vscode';
import { registerActivity } from './editor/activity/register';
import { registerAttaching } from './editor/attach/register';
import { registerLenses } from './editor/code-lens';
import { registerConnections } from './editor/connections/register';
import { registerDoctor } from './editor/doctor/register';
import { registerExplorer } from './editor/explorer/register';
import { registerLanguage } from './editor/language/register';
import { registerLaunching } from './editor/launch/register';
import { createParts } from './editor/parts';
import { registerProfiling } from './editor/profile/register';
import { registerStopped } from './editor/stopped/register';
import { registerTesting } from './editor/testing/register';
import { registerTryout } from './editor/tryout/register';

/** Only registers things. The language server starts with the first SQL document. */
export function activate(context: vscode.ExtensionContext): void {
  const parts = createParts(context);
  context.subscriptions.push(
    registerConnections(parts),
    registerLanguage(context.asAbsolutePath('dist/lsp.js'), parts),
    registerLenses(parts),
    registerLaunching(parts),
    registerAttaching(parts),
    registerStopped(),
    registerProfiling(context.extensionUri, parts),
    registerTesting(parts),
    registerExplorer(parts),
    registerActivity(context.extensionUri, parts),
    registerDoctor(parts),
    registerTryout(context, parts),
  );
}
