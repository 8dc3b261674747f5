/** Does what psql does to a file before the server sees it: includes and variables. */
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { scriptStatements, type ScriptStatement } from '../language/script';
import { UserError } from '../language/user-error';
import { copied, SEPARATOR, type Piece } from './script';
import { PlacedError, placeIn, type Project, type SqlFile } from './test-file';
import { Variables } from './variables';

const MAX_INCLUDE_DEPTH = 16;
const MAX_INCLUDES = 1000;
const MAX_MEGABYTES = 64;

const RELATIVE_INCLUDES = ['ir', 'include_relative'];
const EXPANDED = ['set', 'unset', 'i', 'include', ...RELATIVE_INCLUDES];

type Includes = Pick<Project, 'root' | 'read'>;

/** A file up to `end`. The other meta-commands stay in it. */
export async function expand(file: SqlFile, end: number, project: Includes): Promise<Piece[]> {
  const expansion = new Expansion(project, workingDirectories(file, project));
  await expansion.addFile(file, end, 0);
  return expansion.pieces;
}

class Expansion {
  readonly pieces: Piece[] = [];
  private readonly variables = new Variables();
  private includes = 0;
  private characters = 0;

  constructor(
    private readonly project: Includes,
    private readonly workingDirectories: string[],
  ) {}

  async addFile(file: SqlFile, end: number, depth: number): Promise<void> {
    let start = 0;
    for (const statement of scriptStatements(file.text.slice(0, end))) {
      const command = statement.kind === 'meta' ? (statement.words[0] ?? '') : undefined;
      // In an included file, `\q` ends only that file.
      if (command === 'q' || command === 'quit') {
        end = statement.start;
        break;
      }
      try {
        if (command === undefined) {
          for (const reference of this.variables.referencesIn(statement)) {
            if (reference.start < start) continue;
            this.add(copied(file, { start, end: reference.start }));
            this.add({ text: reference.value, origin: { file, start: reference.start } });
            start = reference.end;
          }
        } else if (EXPANDED.includes(command)) {
          this.add(copied(file, { start, end: statement.start }));
          start = statement.end + (file.text.startsWith('\\\\', statement.end) ? 2 : 0);
          await this.obey(statement, file, depth);
        }
      } catch (error) {
        if (!(error instanceof UserError) || error instanceof PlacedError) throw error;
        throw new PlacedError(error.message, placeIn(file, statement.start));
      }
    }
    this.add(copied(file, { start, end }));
    this.add(SEPARATOR);
  }

  private async obey(statement: ScriptStatement, file: SqlFile, depth: number): Promise<void> {
    const [command = ''] = statement.words;
    const args = this.variables.argumentsOf(statement);
    if (command === 'set' || command === 'unset') return this.variables[command](args);

    if (depth === MAX_INCLUDE_DEPTH) {
      throw new UserError(`Includes nest more than ${depth} deep. Does a file include itself?`);
    }
    if (++this.includes > MAX_INCLUDES) {
      throw new UserError(`A script may include ${MAX_INCLUDES} files. Load the rest with psql.`);
    }
    // psql drops a semicolon after the name.
    const name = (args[0] ?? '').replace(/;$/, '');
    const folders = RELATIVE_INCLUDES.includes(command) ? [dirname(file.path)] : this.workingDirectories;
    const path = folders.map((folder) => resolve(folder, name)).find((each) => existsSync(each));
    if (!path)
      throw new UserError(`There is no file "${name}" to include. It was looked for in ${folders.join(', ')}.`);
    const included = await this.project.read(path);
    await this.addFile(included, included.text.length, depth + 1);
  }

  private add(piece: Piece): void {
    if ((this.characters += piece.text.length) > MAX_MEGABYTES * 2 ** 20) {
      throw new UserError(`A script may come to ${MAX_MEGABYTES} MB with its includes. Load the rest with psql.`);
    }
    this.pieces.push(piece);
  }
}

/** Where pg_prove may be started for a file: the project's root, or a folder on the way down to the file. */
function workingDirectories({ path }: SqlFile, { root }: Includes): string[] {
  const below: string[] = [];
  for (
    let folder = dirname(path);
    folder.length > root.length && folder !== dirname(folder);
    folder = dirname(folder)
  ) {
    below.unshift(folder);
  }
  return [root, ...below];
}
