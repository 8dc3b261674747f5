import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { Range, type Location } from 'vscode-languageserver';
import { URI } from 'vscode-uri';
import { isRoutine } from '../language/catalog-objects';
import { quoteIdentifier } from '../language/identifiers';
import { describeObject } from '../language/names/describe';
import type { Meaning } from '../language/names/meaning';
import { serverSourcePath } from '../language/server-source-path';
import type { Context } from './feature';

const ROUTINE_SOURCE = `
  SELECT pg_catalog.current_database() AS database, pg_catalog.pg_get_functiondef(p.oid) AS definition,
         pg_catalog.array_to_string(ARRAY(
           SELECT pg_catalog.format_type(t, NULL) FROM pg_catalog.unnest(p.proargtypes) t), ',') AS types
  FROM pg_catalog.pg_proc p WHERE p.oid = $1`;
interface SourceRow {
  database: string;
  definition: string;
  types: string;
}

/** Gives a place to go to for objects that no file defines. */
export class ServerDefinitions {
  private folder?: string;

  constructor(private readonly context: Context) {}

  async locate({ kind, name, object }: Meaning): Promise<Location | undefined> {
    if (object?.origin.kind !== 'server') return undefined;
    if (!isRoutine(object) || object.kind === 'aggregate') {
      const outline = `-- An outline from the server's catalog.\nCREATE ${describeObject(object)};\n`;
      const column = outline.split('\n').findIndex((line) => line.startsWith(`  ${quoteIdentifier(name)} `));
      return startOf(this.fileWith(object.name, outline), kind === 'field' ? Math.max(1, column) : 1);
    }
    const { oid } = object.origin;
    const source = (await this.context.withDatabase((client) => client.query<SourceRow>(ROUTINE_SOURCE, [oid])))
      ?.rows[0];
    if (!source) return undefined;
    if (!this.context.settings.serverSources || object.language !== 'plpgsql') {
      return startOf(this.fileWith(object.name, source.definition), 0);
    }
    // The debugger's own document, which takes breakpoints.
    const routine = `${quoteIdentifier(object.name)}(${source.types})`;
    return startOf(serverSourcePath({ database: source.database, schema: object.schema, routine }), 0);
  }

  /** A read-only file that lasts as long as this process. */
  private fileWith(name: string, text: string): string {
    if (this.folder === undefined) {
      const folder = (this.folder = mkdtempSync(path.join(tmpdir(), 'pgstep-sources-')));
      process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
    }
    const version = path.join(this.folder, createHash('sha256').update(text).digest('hex').slice(0, 12));
    const file = path.join(version, `${name.replace(/[^\p{L}\p{N}_-]/gu, '_')}.pgsql`);
    mkdirSync(version, { recursive: true });
    if (!existsSync(file)) writeFileSync(file, text, { mode: 0o400 });
    return URI.file(file).toString();
  }
}

function startOf(uri: string, line: number): Location {
  return { uri, range: Range.create(line, 0, line, 0) };
}
