import type { DebugProtocol } from '@vscode/debugprotocol';
import { bodyHash } from '../language/body-hash';
import type { BodyPlace } from '../language/body-place';
import { findDefinitions, type Definition } from '../language/definitions';
import { quoteIdentifier } from '../language/identifiers';
import type { Span } from '../language/lexer';
import { Lines } from '../language/lines';
import { parseServerSourcePath } from '../language/server-source-path';
import { stopPoints } from '../language/stops';

/** Text that defines routines: a file, an editor's buffer, or what the server printed. */
export class SourceFile {
  private knownRoutines?: FileRoutine[];
  private knownLines?: Lines;

  constructor(
    public source: DebugProtocol.Source,
    readonly text: string,
    private readonly options: { encodingGuessed?: boolean; lines?: Lines } = {},
  ) {}

  get encodingGuessed(): boolean {
    return this.options.encodingGuessed ?? false;
  }

  get lines(): Lines {
    return (this.knownLines ??= this.options.lines ?? Lines.ofFile(this.text));
  }

  get routines(): FileRoutine[] {
    return (this.knownRoutines ??= findDefinitions(this.text)
      .map((definition) => new FileRoutine(this, definition, (offset) => offset))
      .flatMap((routine) => [routine, ...routine.nested()]));
  }

  /** Those that span a line, leaving out a DO block for a routine that it creates there. */
  routinesAt(line: number): FileRoutine[] {
    const around = this.routines.filter(({ firstLine, lastLine }) => firstLine <= line && line <= lastLine);
    return around.filter((routine) => !around.some((other) => other.parent === routine));
  }
}

/** A body as the server has it. */
export interface ServerBody {
  hash: string;
  schema?: string;
  text?: string;
}

/** One definition in a file. */
export class FileRoutine {
  readonly range: Span;
  readonly firstLine: number;
  readonly lastLine: number;
  readonly body: string;
  private knownHash?: string;

  constructor(
    readonly file: SourceFile,
    readonly definition: Definition,
    /** Turns the definition's offsets into the file's. */
    private readonly toFile: (offset: number) => number,
    readonly parent?: FileRoutine,
  ) {
    this.range = { start: toFile(definition.range.start), end: toFile(definition.range.end) };
    this.firstLine = file.lines.lineAt(this.range.start);
    this.lastLine = file.lines.lineAt(this.range.end - 1);
    this.body = definition.body?.text ?? '';
  }

  get hash(): string {
    return (this.knownHash ??= bodyHash(this.body));
  }

  /** Migrations wrap CREATE FUNCTION in a DO block to make it conditional. */
  nested(): FileRoutine[] {
    if (this.definition.kind !== 'do' || !/\b(?:function|procedure)\b/i.test(this.body)) return [];
    return stopPoints(this.body)
      .filter(({ statement }) => statement.kind === 'sql')
      .flatMap(({ start, end }) =>
        findDefinitions(this.body.slice(start, end)).map(
          (definition) => new FileRoutine(this.file, definition, (offset) => this.bodyToFile(start + offset), this),
        ),
      );
  }

  /** How the server's lines fall on this file, if the server runs this very code. */
  match(server: ServerBody): LineMap | undefined {
    if (this.hash === server.hash) return this.mapped(this.body);

    // Deploying and saving change a body in a few ways that move no statement to another line.
    const schema = quoteIdentifier(server.schema ?? '');
    const forms = [this.body, this.body.replace(/\r(?!\n)/g, '\n')];
    const isDeployedForm = (form: string): boolean => {
      const deployed = form.replaceAll('@extschema@', () => schema);
      if (bodyHash(deployed) === server.hash) return true;
      return server.text !== undefined && this.comparable(deployed) === this.comparable(server.text);
    };
    const form = forms.find(isDeployedForm);
    return form === undefined ? undefined : this.mapped(form);
  }

  place(lines = this.mapped(this.body)): BodyPlace {
    const { path } = this.file.source;
    const origin = path === undefined ? 'launch' : parseServerSourcePath(path) ? 'server' : 'file';
    return { origin, path, headLine: this.firstLine, lines: lines.all() };
  }

  private mapped(body: string): LineMap {
    return new LineMap(body, (offset) => this.file.lines.lineAt(this.bodyToFile(offset)));
  }

  /** Editors trim the ends of lines. And with the code page unknown, only the places of other letters are known. */
  private comparable(body: string): string {
    const trimmed = body
      .split('\n')
      .map((line) => line.trimEnd())
      .join('\n');
    return this.file.encodingGuessed ? trimmed.replace(/[\u0080-\uFFFF]+/g, '\uFFFD') : trimmed;
  }

  private bodyToFile(offset: number): number {
    return this.toFile(this.definition.body?.toFile(offset) ?? this.definition.range.start);
  }
}

export interface StopLine {
  bodyLine: number;
  line: number;
  /** Where the statement ends. For an IF or a loop, the line of its keyword. */
  lastLine: number;
}

/** The lines of a body, as the server counts them, against those of its file. */
export class LineMap {
  private readonly stops: StopLine[];
  private readonly fileLines = new Map<number, number>();
  private readonly bodyLines: Lines;

  constructor(
    body: string,
    private readonly fileLineAt: (bodyOffset: number) => number,
  ) {
    this.bodyLines = Lines.ofBody(body);
    this.stops = stopPoints(body).map(({ line, start, end }) => ({
      bodyLine: line,
      line: fileLineAt(start),
      lastLine: fileLineAt(end - 1),
    }));
    for (const { bodyLine, line } of this.stops.toReversed()) this.fileLines.set(bodyLine, line);
  }

  /** False where the server gives one number to statements on several lines of the file. */
  get isExact(): boolean {
    return this.stops.every(({ bodyLine, line }) => this.fileLines.get(bodyLine) === line);
  }

  /** The statement that starts on a line of the file, else the one that runs through it, else the next. */
  stopFor(line: number): StopLine | undefined {
    return this.stops.find((stop) => stop.line === line) ?? this.stops.find((stop) => stop.lastLine >= line);
  }

  hasStop(bodyLine: number): boolean {
    return this.fileLines.has(bodyLine);
  }

  /** The file's line for each of the body's. */
  all(): number[] {
    return Array.from({ length: this.bodyLines.lineAt(Infinity) }, (_, index) => this.fileLine(index + 1));
  }

  fileLine(bodyLine: number): number {
    return this.fileLines.get(bodyLine) ?? this.fileLineAt(this.bodyLines.startOf(bodyLine));
  }
}
