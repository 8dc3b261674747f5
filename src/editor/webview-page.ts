import { randomBytes } from 'node:crypto';
import * as vscode from 'vscode';

export interface PageContent {
  /** Our own words, never a user's: it goes into the HTML. Set the panel's `title` for those. */
  title: string;
  /** Of the script in dist/webview and of the style sheet in media, without the extension. */
  name: string;
}

export interface WebviewPage extends PageContent {
  viewType: string;
  preserveFocus?: boolean;
}

/** Opens a page beside the editor. */
export function openWebviewPage(extensionUri: vscode.Uri, page: WebviewPage): vscode.WebviewPanel {
  const { viewType, title, preserveFocus } = page;
  const place = { viewColumn: vscode.ViewColumn.Beside, preserveFocus };
  const panel = vscode.window.createWebviewPanel(viewType, title, place, { retainContextWhenHidden: true });
  loadPage(panel.webview, extensionUri, page);
  return panel;
}

/** The page starts empty: its script adds users' text as text nodes. */
export function loadPage(webview: vscode.Webview, extensionUri: vscode.Uri, { title, name }: PageContent): void {
  const scripts = vscode.Uri.joinPath(extensionUri, 'dist', 'webview');
  const styles = vscode.Uri.joinPath(extensionUri, 'media');
  webview.options = { enableScripts: true, localResourceRoots: [scripts, styles] };
  const address = (folder: vscode.Uri, file: string) =>
    webview.asWebviewUri(vscode.Uri.joinPath(folder, file)).toString();
  const nonce = randomBytes(16).toString('base64');
  const policy = [
    `default-src 'none'`,
    `style-src ${webview.cspSource}`,
    `script-src 'nonce-${nonce}'`,
    `form-action 'none'`,
  ];
  webview.html = `<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8">
        <meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <link rel="stylesheet" href="${address(styles, `${name}.css`)}">
        <title>${title}</title>
      </head>
      <body>
        <script nonce="${nonce}" src="${address(scripts, `${name}.js`)}"></script>
      </body>
    </html>`;
}
