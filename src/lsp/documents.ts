import { Emitter, TextDocuments, type Connection, type Position, type Range } from 'vscode-languageserver';
import { TextDocument } from 'vscode-languageserver-textdocument';
import { SqlDocument } from '../language/document';
import type { Span } from '../language/lexer';

/** A document that the client has open. The object stays the same through edits. */
export class OpenDocument {
  private analysed?: SqlDocument;
  private isStale = true;

  constructor(private readonly buffer: TextDocument) {}

  get uri(): string {
    return this.buffer.uri;
  }

  get version(): number {
    return this.buffer.version;
  }

  get languageId(): string {
    return this.buffer.languageId;
  }

  /** The current version. */
  get sql(): SqlDocument {
    if (this.isStale || !this.analysed) this.analysed = new SqlDocument(this.buffer.getText(), this.analysed);
    this.isStale = false;
    return this.analysed;
  }

  offsetAt(position: Position): number {
    return this.buffer.offsetAt(position);
  }

  positionAt(offset: number): Position {
    return this.buffer.positionAt(offset);
  }

  /** `base` is where the span's offsets count from. */
  rangeOf({ start, end }: Span, base = 0): Range {
    return { start: this.positionAt(base + start), end: this.positionAt(base + end) };
  }

  update(changes: Parameters<typeof TextDocument.update>[1], version: number): this {
    TextDocument.update(this.buffer, changes, version);
    this.isStale = true;
    return this;
  }
}

export class Documents {
  private readonly open = new TextDocuments<OpenDocument>({
    create: (uri, languageId, version, text) => new OpenDocument(TextDocument.create(uri, languageId, version, text)),
    update: (document, changes, version) => document.update(changes, version),
  });
  private readonly changed = new Emitter<OpenDocument>();
  private readonly saved = new Emitter<OpenDocument>();
  private readonly closed = new Emitter<OpenDocument>();
  /** Also when a document is opened. */
  readonly onDidChange = this.changed.event;
  readonly onDidSave = this.saved.event;
  readonly onDidClose = this.closed.event;

  constructor(connection: Connection) {
    this.open.onDidChangeContent(({ document }) => void this.changed.fire(document));
    this.open.onDidSave(({ document }) => void this.saved.fire(document));
    this.open.onDidClose(({ document }) => void this.closed.fire(document));
    this.open.listen(connection);
  }

  get(uri: string): OpenDocument | undefined {
    return this.open.get(uri);
  }

  all(): OpenDocument[] {
    return this.open.all();
  }
}
