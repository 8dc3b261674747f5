import type { DebugProtocol } from '@vscode/debugprotocol';
import type { FrameSource, RunningRoutine } from '../engine/engine';
import { Lines } from '../language/lines';
import { parseServerSourcePath, serverSourcePath, type ServerSourceId } from '../language/server-source-path';
import { UserError } from '../language/user-error';
import { type Catalog, parseSignature } from './catalog';
import { displayed, readDefinition, serverSourceId } from './server-source';
import { SourceFile } from './source-file';

interface Served {
  file: SourceFile;
  content: string;
}

/** The sources that have no file, and that the editor therefore asks us for. */
export class ServedSources {
  /** A source's reference is its place here, from 1. */
  private readonly all: Served[] = [];

  constructor(
    private readonly catalog: Catalog,
    private readonly database: string,
    private readonly style: 'reference' | 'uri',
  ) {}

  /** The `sql` of a launch. */
  addLaunchText(text: string): SourceFile {
    return this.add(new SourceFile({ name: 'launch.sql', sourceReference: this.all.length + 1 }, text), text);
  }

  /** What a caught session's client sent. */
  addStatement(text: string): SourceFile {
    const source = { name: 'statement.sql', sourceReference: this.all.length + 1, origin: 'sent by the caller' };
    return this.known(text, undefined) ?? this.addServerText(source, text);
  }

  async addRunning(routine: RunningRoutine, { body, definition }: FrameSource): Promise<SourceFile> {
    if (routine.name !== null && definition !== undefined) {
      const signature = await this.usualSpelling(routine.signature);
      return this.addDefinition(serverSourceId(this.database, { ...routine, signature }), definition);
    }
    const text = `DO ${dollarQuoted(body)};\n`;
    const source = { name: 'DO block.plpgsql', sourceReference: this.all.length + 1, origin: 'from the server' };
    return this.known(text, undefined) ?? this.addServerText(source, text);
  }

  /** Undefined for a source that is a file. */
  async find({ path, sourceReference }: DebugProtocol.Source): Promise<Served | undefined> {
    // The path comes first: a reference may be left over from an earlier session.
    const id = parseServerSourcePath(path ?? '');
    const referenced = this.all[(sourceReference ?? 0) - 1];
    if (id) {
      const canonical = serverSourcePath(id);
      if (referenced?.file.source.path === canonical) return referenced;
      const latest = (): Served | undefined => this.all.findLast(({ file }) => file.source.path === canonical);
      if (!latest()) this.addDefinition(id, await readDefinition(this.catalog, id));
      return latest();
    }
    if (referenced && referenced.file.source.path === undefined) return referenced;
    if (path && !sourceReference) return undefined;
    throw new UserError('This source belongs to an earlier debug session. Step into the code to open it again.');
  }

  /** Engines differ in which types they qualify, and a routine must have one document however it is reached. */
  private async usualSpelling(signature: string): Promise<string> {
    const wanted = parseSignature(signature);
    if (!wanted?.parameters.some(({ type }) => type.includes('.'))) return signature;
    const [only, another] = await this.catalog.routinesFor(wanted);
    return only && !another ? only.signature : signature;
  }

  private addDefinition(id: ServerSourceId, definition: string): SourceFile {
    const path = serverSourcePath(id);
    const source: DebugProtocol.Source = { name: `${id.routine}.plpgsql`, path, origin: 'from the server' };
    // The editor holds one text per URI, so a routine that is replaced during the session needs a reference.
    const isReplaced = this.all.some(({ file }) => file.source.path === path);
    if (this.style === 'reference' || isReplaced) source.sourceReference = this.all.length + 1;
    return this.known(definition, path) ?? this.addServerText(source, definition);
  }

  private known(text: string, path: string | undefined): SourceFile | undefined {
    return this.all.find(({ file }) => file.source.path === path && file.text === text)?.file;
  }

  private addServerText(source: DebugProtocol.Source, text: string): SourceFile {
    return this.add(new SourceFile(source, text, { lines: Lines.ofBody(text) }), displayed(text));
  }

  private add(file: SourceFile, content: string): SourceFile {
    this.all.push({ file, content });
    return file;
  }
}

export function dollarQuoted(body: string): string {
  let tag = '$$';
  for (let count = 1; (body + tag).indexOf(tag) < body.length; count++) tag = `$do${count}$`;
  return tag + body + tag;
}
