import * as vscode from 'vscode';
import type { LaunchDocument } from '../../adapter/launch-arguments';
import { type Definition, findDefinitions } from '../../language/definitions';
import { statementAt } from '../../language/script';
import { UserError } from '../../language/user-error';

export interface CursorTarget {
  /** The adapter's `document` attribute. */
  document: LaunchDocument;
  /** The routine's name, or the statement's first word. */
  label: string;
  /** Present where the statement defines a function or procedure. */
  routine?: Definition;
}

/** The statement that the user chose to debug. It follows edits, so that a restart runs the text as it is now. */
export class Cursor {
  private offset: number;
  private readonly label: string;

  constructor(
    private document: vscode.TextDocument,
    position: vscode.Position,
  ) {
    const target = targetAt(document, document.offsetAt(position));
    if (!target) throw new UserError('This file has no SQL to debug. Write a routine, a DO block or a statement.');
    this.offset = target.document.offset;
    this.label = target.label;
  }

  get uri(): vscode.Uri {
    return this.document.uri;
  }

  follow({ document, contentChanges }: vscode.TextDocumentChangeEvent): void {
    if (document.uri.toString() !== this.uri.toString()) return;
    for (const { rangeOffset, rangeLength, text } of contentChanges) {
      if (rangeOffset + rangeLength <= this.offset) this.offset += text.length - rangeLength;
    }
  }

  /** Catches up with a file that was closed, and may have changed since. */
  async reopen(): Promise<void> {
    if (this.document.isClosed) this.document = await vscode.workspace.openTextDocument(this.uri);
  }

  target(): CursorTarget {
    const here = targetAt(this.document, this.offset);
    if (here?.label === this.label) return here;
    // An edit that replaces the whole text, as a formatter or a paste does, leaves only the name to go by.
    const [moved, ...others] = findDefinitions(this.document.getText()).filter(({ name }) => name === this.label);
    const target = moved && others.length === 0 ? targetAt(this.document, moved.range.start) : undefined;
    if (!target) throw new UserError(`${this.label} is no longer where it was. Put the cursor in it and press F5.`);
    return target;
  }
}

function targetAt(document: vscode.TextDocument, offset: number): CursorTarget | undefined {
  const text = document.getText();
  const statement = statementAt(text, offset);
  if (!statement) return undefined;
  const routine = findDefinitions(text).find(({ kind, range }) => kind !== 'do' && range.start === statement.start);
  const path = document.uri.scheme === 'file' ? document.uri.fsPath : document.uri.toString();
  return {
    document: { path, text, offset: statement.start },
    label: routine?.name ?? statement.words[0]?.toUpperCase() ?? 'SQL',
    routine,
  };
}

/** Keeps cursors in step with edits for as long as a form, a session or an offer to run again holds them. */
export class Cursors implements vscode.Disposable {
  private readonly live = new Set<WeakRef<Cursor>>();
  private readonly listener = vscode.workspace.onDidChangeTextDocument((change) => {
    for (const reference of this.live) {
      const cursor = reference.deref();
      if (cursor) cursor.follow(change);
      else this.live.delete(reference);
    }
  });

  place(document: vscode.TextDocument, position: vscode.Position): Cursor {
    const cursor = new Cursor(document, position);
    this.live.add(new WeakRef(cursor));
    return cursor;
  }

  dispose(): void {
    this.listener.dispose();
  }
}
