import type { DebugProtocol } from '@vscode/debugprotocol';
import type pg from 'pg';
import type { ServerMessage } from '../database/work';
import type { RoutinePattern } from '../engine/breakpoint';
import type { FrameSource, RunningRoutine } from '../engine/engine';
import { bodyHash } from '../language/body-hash';
import type { BodyPlace } from '../language/body-place';
import type { Definition } from '../language/definitions';
import type { Span } from '../language/lexer';
import { UserError } from '../language/user-error';
import { Catalog } from './catalog';
import { contextFrames } from './error-context';
import { certainSchema, Matcher, schemaFit, type Match } from './matcher';
import { ServedSources } from './served-sources';
import type { FileRoutine, LineMap, ServerBody, SourceFile } from './source-file';
import { Workspace } from './workspace';

type Source = DebugProtocol.Source;

export interface SourceMapOptions {
  cwd: string;
  globs: string[];
  /** A connection that is in no transaction. */
  catalog: pg.ClientBase;
  /** With `uri` the editor serves the `pgstep:` scheme itself, so breakpoints there outlive the session. */
  serverSources: 'reference' | 'uri';
  launched?: LaunchedText[];
}

/** Text that the launch itself runs or defines, in the parts that `runs` gives. It may be unsaved, or have no file. */
export interface LaunchedText {
  path?: string;
  text: string;
  runs: Span[];
}

export type ResolvedBreakpoint =
  { verified: true; line: number; routine: RoutinePattern; bodyLine: number } | { verified: false; message: string };

export interface SourceLocation {
  source: Source;
  line: number;
}

/** Where a running routine is shown. */
interface Home {
  routine: FileRoutine;
  lines: LineMap;
}

/** Translates between lines in the editor and lines in the server's routines. All lines count from 1. */
export class SourceMap {
  private readonly workspace: Workspace;
  private readonly served: ServedSources;
  private readonly matcher: Matcher;
  private readonly launched: FileRoutine[];
  /** The definitions that hold breakpoints, by source. */
  private readonly marked = new Map<string, FileRoutine[]>();
  private readonly homes = new Map<string, Promise<Home>>();

  static async open(options: SourceMapOptions): Promise<SourceMap> {
    const catalog = new Catalog(options.catalog);
    return new SourceMap(options, catalog, await catalog.databaseName());
  }

  private constructor(
    { cwd, globs, serverSources, launched = [] }: SourceMapOptions,
    private readonly catalog: Catalog,
    readonly database: string,
  ) {
    this.workspace = new Workspace(cwd, globs);
    this.served = new ServedSources(catalog, database, serverSources);
    this.launched = launched.flatMap(({ path, text, runs }) => {
      const file = path === undefined ? this.served.addLaunchText(text) : this.workspace.overlay(path, text);
      return file.routines.filter(({ range }) => runs.some((run) => run.start < range.end && range.start < run.end));
    });
    this.matcher = new Matcher(catalog, this.workspace, this.launched);
  }

  /**
   * Takes all the breakpoints of one source, and answers for each in order. Text from the server is taken on trust,
   * as it may be uncommitted, unless `recheck` is set.
   */
  async resolveBreakpoints(source: Source, lines: number[], { recheck = false } = {}): Promise<ResolvedBreakpoint[]> {
    let served: SourceFile | undefined;
    let file: SourceFile;
    try {
      served = (await this.served.find(source))?.file;
      file = served ?? (await this.workspace.open(source.path ?? ''));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      return lines.map(() => ({ verified: false, message: error.message }));
    }

    const matches = new Map<FileRoutine, Match>();
    for (const routine of new Set(lines.flatMap((line) => file.routinesAt(line)))) {
      matches.set(routine, await this.matcher.patternFor(routine, { isServerText: served !== undefined && !recheck }));
    }
    this.marked.set(file.source.path ?? String(file.source.sourceReference), [...matches.keys()]);
    this.homes.clear();
    return lines.map((line) =>
      placeBreakpoint(
        line,
        file.routinesAt(line).flatMap((routine) => matches.get(routine) ?? []),
      ),
    );
  }

  /** The names of the routines whose definitions hold breakpoints, whether or not those apply. */
  markedNames(): string[] {
    return [...this.marked.values()].flat().flatMap(({ definition }) => definition.name ?? []);
  }

  /** Call when routines have changed on the server. */
  forgetCatalog(): void {
    this.catalog.forgetTypes();
  }

  locateStatement(text: string): SourceLocation {
    const blankLines = text.slice(0, text.search(/\S/)).split('\n').length - 1;
    return { source: this.served.addStatement(text).source, line: blankLines + 1 };
  }

  /** Where to show a frame. `fetch` is called only for a routine that no file is seen to define. */
  async locate(
    routine: RunningRoutine,
    bodyLine: number,
    fetch: () => Promise<FrameSource>,
  ): Promise<SourceLocation & { body: string }> {
    const home = await this.homeOf(routine, fetch);
    return { ...locationIn(home, bodyLine), body: home.routine.body };
  }

  /** Where to show all of a routine. */
  async place(routine: RunningRoutine, source: FrameSource): Promise<BodyPlace> {
    const home = await this.homeOf(routine, () => Promise.resolve(source));
    return home.routine.place(home.lines);
  }

  /** The innermost line of an error's context that can be told for sure. `scriptOffset` tells DO blocks apart. */
  async locateError(error: ServerMessage, scriptOffset?: number): Promise<SourceLocation | undefined> {
    const frames = contextFrames(error.context ?? '');
    for (const frame of frames) {
      const { routine, bodyLine } = frame;
      // Only the outermost DO block can be a statement of the launched text.
      if (!routine && frame !== frames.at(-1)) continue;
      const location = routine
        ? await this.locateSignature(routine, bodyLine)
        : await this.locateDoBlock(bodyLine, scriptOffset);
      if (location) return location;
    }
    return undefined;
  }

  async content(source: Source): Promise<string> {
    const served = await this.served.find(source);
    if (!served) throw new UserError(`${source.path ?? 'This source'} is a file. Open it from disk.`);
    return served.content;
  }

  private async homeOf(routine: RunningRoutine, fetch: () => Promise<FrameSource>): Promise<Home> {
    const key = `${routine.signature} ${routine.bodyHash ?? bodyHash((await fetch()).body)}`;
    const lookUp = (): Promise<Home> => {
      const pending = this.findHome(routine, fetch);
      this.homes.set(key, pending);
      pending.catch(() => this.homes.delete(key));
      return pending;
    };
    const home = await (this.homes.get(key) ?? lookUp());
    return this.workspace.isCurrent(home.routine.file) ? home : lookUp();
  }

  private async findHome(running: RunningRoutine, fetch: () => Promise<FrameSource>): Promise<Home> {
    const { schema, bodyHash: hash } = running;
    const marked = [...this.marked.values()].flat();
    const search = async (body: ServerBody): Promise<Home | undefined> =>
      (await this.lastMatch([...this.launched, ...marked], running, body)) ??
      this.lastMatch(await this.workspace.routinesNamed(running.name), running, body);

    // A definition whose digest differs may still match the server's text, and one with a breakpoint must get that chance.
    const isHashEnough =
      hash !== undefined &&
      marked.every((routine) => routine.definition.name !== running.name || routine.hash === hash);
    const byHash = isHashEnough ? await search({ hash, schema }) : undefined;
    if (byHash) return byHash;
    const fetched = await fetch();
    const body = { hash: bodyHash(fetched.body), schema, text: fetched.body };
    const byText = await search(body);
    if (byText) return byText;

    for (const shown of [fetched, { body: fetched.body }]) {
      const [routine] = (await this.served.addRunning(running, shown)).routines;
      const lines = routine?.match(body);
      if (routine && lines) return { routine, lines };
    }
    throw new Error(`Cannot find the body of ${running.signature} in its own definition.`);
  }

  /** Of identical copies the last is taken, but one that names the routine's schema comes before one that does not. */
  private async lastMatch(
    candidates: FileRoutine[],
    running: RunningRoutine,
    body: ServerBody,
  ): Promise<Home | undefined> {
    const marked = new Set([...this.marked.values()].flat());
    let best: { home: Home; rank: number } | undefined;
    for (const routine of candidates.filter(({ definition }) => definition.name === running.name)) {
      const lines = this.workspace.isCurrent(routine.file) ? routine.match(body) : undefined;
      if (!lines?.isExact || !(await this.matcher.hasSignature(routine, running))) continue;
      const fit = schemaFit(routine.definition, running.schema);
      if (fit === 'excluded') continue;
      const rank = (marked.has(routine) ? 2 : 0) + (fit === 'named' ? 1 : 0);
      if (rank >= (best?.rank ?? 0)) best = { home: { routine, lines }, rank };
    }
    return best?.home;
  }

  private async locateSignature(signature: Definition, bodyLine: number): Promise<SourceLocation | undefined> {
    const launched = await this.matcher.launchedFor(signature);
    if (launched.length > 0) return this.locateLaunched(launched, bodyLine);

    const candidates = await this.catalog.routinesFor(signature);
    const routine = candidates.length === 1 ? candidates[0] : candidates.find(({ visible }) => visible);
    if (!routine) return undefined;
    const { source, line } = await this.locate(routine, bodyLine, async () => ({
      body: routine.body,
      definition: await this.catalog.definitionOf(routine),
    }));
    return { source, line };
  }

  private locateDoBlock(bodyLine: number, scriptOffset: number | undefined): Promise<SourceLocation | undefined> {
    const blocks = this.launched.filter(({ definition }) => definition.kind === 'do');
    const failed = blocks.filter(
      ({ range }) => range.start <= (scriptOffset ?? -1) && (scriptOffset ?? -1) < range.end,
    );
    return this.locateLaunched(failed.length > 0 ? failed : blocks, bodyLine);
  }

  /** A context gives no digest, so between two candidates only a statement on that line can decide. */
  private async locateLaunched(candidates: FileRoutine[], bodyLine: number): Promise<SourceLocation | undefined> {
    const fitting = candidates.flatMap((routine) => {
      const lines = routine.match({ hash: routine.hash });
      return lines?.isExact && (candidates.length === 1 || lines.hasStop(bodyLine)) ? { routine, lines } : [];
    });
    const [home, rival] = fitting;
    if (!home || rival) return undefined;
    if (this.workspace.isCurrent(home.routine.file)) return locationIn(home, bodyLine);

    const { definition, hash } = home.routine;
    const running = { name: definition.name, schema: certainSchema(definition), signature: '' };
    const moved = await this.lastMatch(await this.workspace.routinesNamed(definition.name), running, { hash });
    return moved && locationIn(moved, bodyLine);
  }
}

function locationIn({ routine, lines }: Home, bodyLine: number): SourceLocation {
  return { source: routine.file.source, line: lines.fileLine(bodyLine) };
}

/** `matches` are those of the definitions on the line: one, unless a definition starts where another ends. */
function placeBreakpoint(line: number, matches: Match[]): ResolvedBreakpoint {
  let message = 'This line is not inside a PL/pgSQL function, procedure or DO block.';
  for (const match of matches) {
    if ('problem' in match) {
      message = match.problem;
      continue;
    }
    const stop = match.lines.stopFor(line);
    if (stop) return { verified: true, line: stop.line, routine: match.pattern, bodyLine: stop.bodyLine };
    message = 'The routine has no statement on or after this line. Set the breakpoint on an earlier one.';
  }
  return { verified: false, message };
}
