import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { DebugProtocol } from '@vscode/debugprotocol';
import { capabilities, type Capability } from '../../src/engine/capabilities';
import { decodeSource } from '../../src/language/decode';
import { createDatabase, engine } from './cluster';
import { DebugClient } from './debug-client';

export { engine };
export const can = capabilities[engine];

/** For tests that need what some engine lacks. On that one, test/conformance/limits.test.ts asserts the refusal. */
export function needing(...needed: Capability[]) {
  const ignore = () => undefined;
  return needed.every((capability) => can[capability]) ? { describe, it } : { describe: ignore, it: ignore };
}

/** For tests of what one engine has in the server, rather than of an ability. */
export function onlyOn(name: typeof engine) {
  return engine === name ? { describe, it } : { describe: () => undefined, it: () => undefined };
}

type Database = Awaited<ReturnType<typeof createDatabase>>;

export interface Fixture {
  /** Run on the server first, and in no file. */
  setup?: string;
  /** Run on the server, and written to `schema.sql`. */
  schema?: string;
  /** Written to the workspace, and not run. */
  files?: Record<string, string | Buffer>;
  /** Default: a new one. */
  database?: Database;
  /** Overrides what the client says of itself. */
  client?: Partial<DebugProtocol.InitializeRequestArguments>;
  /** The adapter's environment. */
  env?: NodeJS.ProcessEnv;
}

/** Launches a function `f` with this body. It returns text if the body returns a value. */
export function debug(
  body: string,
  options: Fixture & { parameters?: string; returns?: string; launch?: object } = {},
) {
  const { parameters = '', returns = /\bRETURN\s+[^;\s]/i.test(body) ? 'text' : 'void', schema = '' } = options;
  const definition = `CREATE FUNCTION f(${parameters}) RETURNS ${returns} LANGUAGE plpgsql AS $f$${body}\n$f$;\n`;
  return launch({ routine: 'f', ...options.launch }, { ...options, schema: `${schema}\n${definition}` });
}

/** Launches with these attributes. Nothing runs until `start`, `runTo` or `finish`, so breakpoints can be set. */
export async function launch(attributes: object, fixture: Fixture = {}) {
  const run = await openSession(fixture);
  await run.launch(attributes);
  return run;
}

/**
 * Attaches to a database whose new sessions preload pgstep. Set breakpoints, then `go`, which resolves once they are
 * armed. Callers come from `database.connect()`: the session behind `database.query` is too old to be caught.
 */
export async function attach(attributes: object = {}, fixture: Fixture = {}) {
  const run = await openSession(fixture);
  await preload(run.database);
  await run.attach(attributes);
  return run;
}

/** pldebugger is in every session of its cluster. */
export async function preload(database: Database) {
  if (engine === 'pldbgapi') return;
  await database.query(`ALTER DATABASE ${database.name} SET session_preload_libraries = 'pgstep'`);
}

/** An initialized adapter with a database and a workspace, not yet launched. */
export async function openSession(fixture: Fixture = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'pgstep-workspace-')));
  const client = new DebugClient({ env: fixture.env, cwd: folder });
  sessions.push({ client, folder });
  const database = fixture.database ?? (await createDatabase());
  if (!fixture.database) ownDatabases.push(database);
  if (fixture.setup) await database.query(fixture.setup);
  if (fixture.schema) await database.query(fixture.schema);
  const files = { ...(fixture.schema && { 'schema.sql': fixture.schema }), ...fixture.files };
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  await client.initialize(fixture.client);
  return new Debuggee(client, database, folder, Object.keys(files));
}

const sessions: { client: DebugClient; folder: string }[] = [];
const ownDatabases: Database[] = [];

afterEach(async () => {
  for (const { client, folder } of sessions.splice(0)) {
    await client.close();
    rmSync(folder, { recursive: true, force: true });
    assert.equal(client.stderr, '', 'The adapter wrote to standard error');
  }
  for (const database of ownDatabases.splice(0)) await database.close();
});

/** A value as the Variables view shows it when fully expanded. */
export type Tree = string | { [name: string]: Tree };

/** What a person does in a debug session. A marker is a comment `-- @name` in one of the workspace's files. */
export class Debuggee {
  threadId = 0;
  private started = false;
  private markers: string[] = [];
  private readonly filesWithBreakpoints = new Set<string>();

  constructor(
    readonly client: DebugClient,
    readonly database: Database,
    readonly folder: string,
    private readonly files: string[],
  ) {}

  /** Everything in the Debug Console so far. */
  get output(): string {
    return this.client
      .bodies('output')
      .map(({ output }) => output)
      .join('');
  }

  path(file = 'schema.sql') {
    return join(this.folder, file);
  }

  locate(marker: string) {
    for (const file of this.files) {
      const index = this.linesOf(this.path(file)).findIndex((line) => markerOn(line) === marker);
      if (index >= 0) return { path: this.path(file), line: index + 1 };
    }
    throw new Error(`No file has the marker @${marker}.`);
  }

  launch(attributes: object) {
    return this.client.request('launch', { connection: this.database.url, engine, cwd: this.folder, ...attributes });
  }

  attach(attributes: object = {}) {
    return this.client.request('attach', { connection: this.database.url, engine, cwd: this.folder, ...attributes });
  }

  async threads(): Promise<DebugProtocol.Thread[]> {
    return (await this.client.request('threads')).threads;
  }

  /** Waits for the next `thread` event that says one has exited, and gives its id. */
  async threadExited(): Promise<number> {
    for (;;) {
      const { body } = await this.client.nextEvent('thread');
      if (body.reason === 'exited') return body.threadId;
    }
  }

  /** Waits for the next `pgstep/warning` of this kind. */
  async warned(kind: string) {
    for (;;) {
      const { body } = await this.client.nextEvent('pgstep/warning');
      if (body.kind === kind) return body;
    }
  }

  /** Replaces all line breakpoints that were set by marker. */
  async breakAt(...markers: string[]): Promise<DebugProtocol.Breakpoint[]> {
    this.markers = markers;
    const places = markers.map((marker) => this.locate(marker));
    for (const { path } of places) this.filesWithBreakpoints.add(path);
    const results = [];
    for (const path of this.filesWithBreakpoints) {
      const lines = places.filter((place) => place.path === path).map(({ line }) => line);
      results.push(...(await this.setBreakpoints({ path }, lines)));
    }
    return results;
  }

  async setBreakpoints(source: DebugProtocol.Source, lines: number[]): Promise<DebugProtocol.Breakpoint[]> {
    const breakpoints = lines.map((line) => ({ line }));
    return (await this.client.request('setBreakpoints', { source, breakpoints })).breakpoints;
  }

  async breakOnFunctions(...names: string[]): Promise<DebugProtocol.Breakpoint[]> {
    const breakpoints = names.map((name) => ({ name }));
    return (await this.client.request('setFunctionBreakpoints', { breakpoints })).breakpoints;
  }

  /** Replaces the breakpoints of one file. Each is a marker and what else the editor would send, such as a condition. */
  async breakWith(breakpoints: Record<string, Partial<DebugProtocol.SourceBreakpoint>>) {
    const places = Object.entries(breakpoints).map(([marker, rest]) => ({ ...this.locate(marker), rest }));
    const body = await this.client.request('setBreakpoints', {
      source: { path: places[0]?.path ?? this.path() },
      breakpoints: places.map(({ line, rest }) => ({ line, ...rest })),
    });
    return body.breakpoints as DebugProtocol.Breakpoint[];
  }

  /** Each is `uncaught` or `all`, alone or with its list of SQLSTATEs and condition names. */
  async breakOnErrors(...chosen: (string | [filter: string, list: string])[]): Promise<DebugProtocol.Breakpoint[]> {
    const filters = chosen.filter((filter) => typeof filter === 'string');
    const filterOptions = chosen.filter(Array.isArray).map(([filterId, condition]) => ({ filterId, condition }));
    return (await this.client.request('setExceptionBreakpoints', { filters, filterOptions })).breakpoints;
  }

  exceptionInfo(): Promise<DebugProtocol.ExceptionInfoResponse['body']> {
    return this.client.request('exceptionInfo', { threadId: this.threadId });
  }

  /** Starts the run, or lets it go on, and waits for nothing. */
  async go() {
    if (this.started) return void (await this.client.request('continue', { threadId: this.threadId }));
    this.started = true;
    await this.client.request('configurationDone');
  }

  /** Waits for the next stop, and gives the event's body. */
  async stopped(): Promise<DebugProtocol.StoppedEvent['body']> {
    const { event, body } = await this.client.nextEvent('stopped', 'terminated');
    assert.equal(event, 'stopped', `The run ended instead of stopping:\n${this.output}`);
    this.threadId = body.threadId;
    return body;
  }

  /** Waits for the end. */
  async ended() {
    const { event } = await this.client.nextEvent('stopped', 'terminated');
    assert.equal(event, 'terminated', 'The run stopped instead of ending');
    return {
      exitCode: this.client.bodies('exited').at(-1)?.exitCode,
      output: this.output,
      results: this.client.bodies('pgstep/result'),
      /** Those of the last statement. */
      rows: this.client.bodies('pgstep/result').at(-1)?.rows,
      outcome: this.client.bodies('pgstep/outcome').at(-1),
    };
  }

  /** Runs to the first stop. This and the other moves give `where()`. */
  start() {
    return this.continue();
  }

  async continue() {
    await this.go();
    await this.stopped();
    return this.where();
  }

  stepOver() {
    return this.step('next');
  }

  stepIn() {
    return this.step('stepIn');
  }

  stepOut() {
    return this.step('stepOut');
  }

  async runTo(marker: string) {
    const before = this.markers;
    await this.breakAt(...before, marker);
    assert.equal(await this.continue(), marker);
    await this.breakAt(...before);
  }

  /** Runs to the end, which no stop may come before. */
  async finish() {
    await this.go();
    return this.ended();
  }

  waitForOutput(pattern: RegExp) {
    return this.client.until(() => pattern.test(this.output), `it printed ${pattern}`);
  }

  async stack(): Promise<DebugProtocol.StackFrame[]> {
    return (await this.client.request('stackTrace', { threadId: this.threadId })).stackFrames;
  }

  /** The marker on a frame's line, or else the line's text. */
  async where(frame = 0) {
    const { source, line } = (await this.stack())[frame];
    assert.ok(source, 'The frame has no source');
    const lines = source.sourceReference
      ? (await this.client.request('source', { source, sourceReference: source.sourceReference })).content.split('\n')
      : this.linesOf(source.path!);
    return markerOn(lines[line - 1]) ?? lines[line - 1].trim();
  }

  async scopes(frame = 0): Promise<DebugProtocol.Scope[]> {
    return (await this.client.request('scopes', { frameId: (await this.stack())[frame].id })).scopes;
  }

  async children(parent: { variablesReference: number }, paging = {}): Promise<DebugProtocol.Variable[]> {
    const { variablesReference } = parent;
    return (await this.client.request('variables', { variablesReference, ...paging })).variables;
  }

  /** One scope, fully expanded. */
  async scope(name: string, frame = 0) {
    const scope = (await this.scopes(frame)).find((candidate) => candidate.name === name);
    assert.ok(scope, `There is no scope ${name}`);
    return this.expand(scope);
  }

  /** The Locals scope without `FOUND`, which every frame has. */
  async locals(frame = 0) {
    const locals = await this.scope('Locals', frame);
    delete locals.FOUND;
    return locals;
  }

  async localsAt(marker: string) {
    await this.runTo(marker);
    return this.locals();
  }

  /** The row that one reaches by opening these names in turn, and its parent. */
  async variable(names: string | string[], frame = 0) {
    let parents: { variablesReference: number }[] = await this.scopes(frame);
    let found;
    for (const name of [names].flat()) {
      found = undefined;
      for (const parent of parents) {
        const row = (await this.children(parent)).find((child) => child.name === name);
        if (row) found ??= { ...row, parent };
      }
      assert.ok(found, `There is no variable ${name}`);
      parents = [found];
    }
    return found!;
  }

  async set(names: string | string[], value: string, frame = 0): Promise<DebugProtocol.SetVariableResponse['body']> {
    const { name, parent } = await this.variable(names, frame);
    return this.client.request('setVariable', { variablesReference: parent.variablesReference, name, value });
  }

  async evaluate(expression: string, context = 'watch', frame = 0): Promise<DebugProtocol.EvaluateResponse['body']> {
    return this.client.request('evaluate', { expression, context, frameId: (await this.stack())[frame].id });
  }

  /** What a hover shows, fully expanded. */
  async hover(expression: string, frame = 0): Promise<Tree> {
    const shown = await this.evaluate(expression, 'hover', frame);
    return shown.variablesReference ? this.expand(shown) : shown.result;
  }

  async expand(parent: { variablesReference: number }) {
    const tree: Record<string, Tree> = {};
    for (const child of await this.children(parent)) {
      assert.ok(!Object.hasOwn(tree, child.name), `Two variables are named ${child.name}`);
      tree[child.name] = child.variablesReference ? await this.expand(child) : child.value;
    }
    return tree;
  }

  private async step(command: string) {
    await this.client.request(command, { threadId: this.threadId });
    await this.stopped();
    return this.where();
  }

  private linesOf(path: string) {
    return decodeSource(readFileSync(path)).split('\n');
  }
}

function markerOn(line: string) {
  return /-- @([\w-]+)/.exec(line)?.[1];
}
