import * as vscode from 'vscode';
import { messageOf } from '../../language/user-error';
import { openWebviewPage } from '../webview-page';
import { inFormTerms } from './arguments';
import type { Field, Form, MessageFromWebview, MessageToWebview } from './model';

/** Starts the run. If it rejects, the form stays open and shows why. */
export type Submit = (fields: Field[]) => Promise<void>;

interface Question {
  form: Form;
  submit: Submit;
  /** Gets the focus back, so that the debugger opens sources there and not over the form. */
  editor: vscode.TextEditor | undefined;
}

/** The parameter form's webview. There is at most one: a new form takes the place of the last. */
export class FormPanel implements vscode.Disposable {
  private open?: { panel: vscode.WebviewPanel; question: Question };

  constructor(private readonly extensionUri: vscode.Uri) {}

  show(form: Form, submit: Submit): void {
    const editor = vscode.window.activeTextEditor ?? vscode.window.visibleTextEditors[0];
    const question = { form, submit, editor };
    if (this.open) {
      this.open.question = question;
      this.open.panel.reveal();
      this.post({ type: 'show', form });
    } else {
      this.open = { panel: this.createPanel(), question };
    }
    this.open.panel.title = `${form.action} ${form.title}`;
  }

  dispose(): void {
    this.open?.panel.dispose();
  }

  private createPanel(): vscode.WebviewPanel {
    const page = { viewType: 'pgstep.parameters', title: 'Parameters', name: 'parameter-form' };
    const panel = openWebviewPage(this.extensionUri, page);
    panel.webview.onDidReceiveMessage((message: MessageFromWebview) => this.receive(message));
    panel.onDidDispose(() => (this.open = undefined));
    return panel;
  }

  private async receive(message: MessageFromWebview): Promise<void> {
    if (!this.open) return;
    const { question } = this.open;
    switch (message.type) {
      case 'ready':
        return this.post({ type: 'show', form: question.form });
      case 'cancel':
        return this.dispose();
      case 'run':
        return this.run(
          question,
          question.form.fields.map((field, index) => ({ ...field, entry: message.entries[index] ?? field.entry })),
        );
    }
  }

  private async run(question: Question, fields: Field[]): Promise<void> {
    const { editor, submit } = question;
    try {
      if (editor && !editor.document.isClosed) await vscode.window.showTextDocument(editor.document, editor.viewColumn);
      await submit(fields);
      if (this.open?.question === question) this.dispose();
    } catch (error) {
      if (this.open?.question !== question) return;
      this.open.panel.reveal();
      this.post({ type: 'failed', message: inFormTerms(messageOf(error)) });
    }
  }

  private post(message: MessageToWebview): void {
    void this.open?.panel.webview.postMessage(message);
  }
}
