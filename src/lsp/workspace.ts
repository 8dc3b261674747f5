import { isDeepStrictEqual } from 'node:util';
import type { Location } from 'vscode-languageserver';
import { Catalog, type Origin } from '../language/catalog';
import type { SqlDocument } from '../language/document';
import { catalogAfter, changesIn, type FileChanges, type PlacedChange } from '../language/file-objects';
import type { Documents, OpenDocument } from './documents';
import { pathOf, rangeIn, readSql, type WorkspaceIndex } from './workspace-index';

/** Each is as large as the workspace. */
const SURROUNDINGS_KEPT = 3;
/** The order in which migrations run, with V9 before V10. */
const { compare } = new Intl.Collator('en', { numeric: true });

/** The files of the workspace as the user sees them: an open document stands for its file. */
export class Workspace {
  private server = new Catalog();
  private readonly changes = new WeakMap<SqlDocument, FileChanges>();
  /** For each document, the catalog of all else. Edits of the document itself leave it valid. */
  private readonly surroundings = new Map<OpenDocument, Catalog>();
  private readonly catalogs = new WeakMap<OpenDocument, { around: Catalog; file: FileChanges; catalog: Catalog }>();

  constructor(
    private readonly documents: Documents,
    private readonly index: WorkspaceIndex,
  ) {
    index.onDidChange(() => this.surroundings.clear());
    documents.onDidClose(() => this.surroundings.clear());
    documents.onDidChange((edited) => {
      for (const other of this.surroundings.keys()) if (other !== edited) this.surroundings.delete(other);
    });
  }

  /** Returns whether it is a new one. */
  setServerCatalog(catalog: Catalog): boolean {
    if (catalog === this.server) return false;
    this.server = catalog;
    this.surroundings.clear();
    return true;
  }

  /** Without `needsPlaces` the catalog of an earlier version will do, if the edits since have only moved its objects. */
  catalogFor(document: OpenDocument, { needsPlaces = true } = {}): Catalog {
    const around = this.surroundings.get(document) ?? catalogAfter(this.files(document), this.server);
    this.surroundings.delete(document);
    this.surroundings.set(document, around);
    const [oldest] = this.surroundings.keys();
    if (oldest && this.surroundings.size > SURROUNDINGS_KEPT) this.surroundings.delete(oldest);

    const file = this.changesOf(document);
    const known = this.catalogs.get(document);
    const isCurrent =
      known?.around === around && (known.file === file || (!needsPlaces && areAlike(known.file.changes, file.changes)));
    if (isCurrent) return known.catalog;
    const catalog = catalogAfter([file], around);
    this.catalogs.set(document, { around, file, catalog });
    return catalog;
  }

  /** What each file defines, once the disk has been read. */
  async definitions(): Promise<FileChanges[]> {
    await this.index.settled;
    return this.files();
  }

  /** The files on disk that are not open, read one at a time. */
  async *closedFiles(): AsyncGenerator<{ uri: string; text: string }> {
    await this.index.settled;
    for (const [location, { uri }] of this.closed()) {
      const source = await readSql(location).catch(() => undefined);
      if (source) yield { uri, text: source.text };
    }
  }

  locate(origin: Origin): Location | undefined {
    if (origin.kind !== 'file') return undefined;
    const { uri, span } = origin;
    const document = this.documents.get(uri);
    if (document) return { uri, range: document.rangeOf(span) };
    const file = this.index.files.get(pathOf(uri) ?? '');
    return file && { uri, range: rangeIn(file, span) };
  }

  /** A routine's source from the server, or an old version in a diff, defines nothing for the others. */
  private files(except?: OpenDocument): FileChanges[] {
    const open = this.documents.all().filter((each) => each !== except && /^(?:file|untitled):/i.test(each.uri));
    return [...this.closed().map(([, file]) => file), ...open.map((each) => this.changesOf(each))]
      .filter(({ changes }) => changes.length > 0)
      .sort((a, b) => compare(a.uri, b.uri));
  }

  private closed() {
    const open = new Set(this.documents.all().map(({ uri }) => pathOf(uri)));
    return [...this.index.files].filter(([location]) => !open.has(location));
  }

  private changesOf({ uri, sql }: OpenDocument): FileChanges {
    const file = this.changes.get(sql) ?? { uri, changes: changesIn(sql) };
    this.changes.set(sql, file);
    return file;
  }
}

/** Whether they differ at most in where their statements start. */
function areAlike(before: PlacedChange[], after: PlacedChange[]): boolean {
  return (
    before.length === after.length &&
    before.every(
      ({ change, searchPath }, index) =>
        isDeepStrictEqual(change, after[index]?.change) && isDeepStrictEqual(searchPath, after[index]?.searchPath),
    )
  );
}
