import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import path from 'node:path';
import { createMessageConnection, StreamMessageReader, StreamMessageWriter } from 'vscode-languageserver/node';
import type { InitializeResult, MessageConnection, Position } from 'vscode-languageserver/node';
import { TextDocument } from 'vscode-languageserver-textdocument';
import { URI } from 'vscode-uri';
import type { InitializationOptions, Status } from '../../src/lsp/protocol';

/* eslint-disable @typescript-eslint/no-explicit-any -- each method has parameters and a result of its own */

const CLI = path.resolve(__dirname, '../../dist/cli.js');

export interface ClientOptions extends InitializationOptions {
  /** The workspace folder. */
  root?: string;
  capabilities?: object;
  env?: NodeJS.ProcessEnv;
  /** In place of the built `pgstep lsp --stdio`. */
  command?: string[];
}

/** Speaks LSP to a server in a process of its own. */
export class LspClient {
  /** All that the server has sent, oldest first. */
  readonly notifications: { method: string; params: any }[] = [];
  readonly process;
  readonly connection: MessageConnection;
  initialized!: InitializeResult;
  private readonly events = new EventEmitter().setMaxListeners(0);
  private readonly documents = new Map<string, TextDocument>();
  private opened = 0;

  /** With a `connection`, follow it with `await client.status('ready')`. */
  static async start({ root, capabilities = {}, env, command, ...initializationOptions }: ClientOptions = {}) {
    const client = new LspClient(command ?? [process.execPath, CLI, 'lsp', '--stdio'], env, root);
    const rootUri = root ? URI.file(root).toString() : null;
    const params = { processId: process.pid, rootUri, capabilities, initializationOptions };
    client.initialized = await client.request('initialize', params);
    await client.notify('initialized', {});
    return client;
  }

  private constructor([program, ...args]: string[], env: NodeJS.ProcessEnv = {}, cwd?: string) {
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('PG'));
    this.process = spawn(program!, args, {
      cwd,
      env: { ...Object.fromEntries(inherited), ...env },
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    const { stdin, stdout } = this.process;
    this.connection = createMessageConnection(new StreamMessageReader(stdout), new StreamMessageWriter(stdin));
    const record = (method: string, params: unknown) => {
      this.notifications.push({ method, params });
      this.events.emit(method, params);
    };
    this.connection.onNotification((method, params) => void record(method, params));
    this.connection.onRequest((method, params) => {
      record(method, params);
      return null;
    });
    this.connection.onClose(() => this.connection.dispose());
    this.connection.listen();
  }

  request(method: string, params?: object): Promise<any> {
    return params ? this.connection.sendRequest(method, params) : this.connection.sendRequest(method);
  }

  notify(method: string, params: object): Promise<void> {
    return this.connection.sendNotification(method, params);
  }

  /** The next such notification. Call it before doing what causes one. */
  async next(method: string, test: (params: any) => boolean = () => true): Promise<any> {
    return new Promise((resolve) => {
      const listener = (params: unknown) => {
        if (!test(params)) return;
        this.events.off(method, listener);
        resolve(params);
      };
      this.events.on(method, listener);
    });
  }

  /** Resolves when the server is in this state, which may be at once. */
  async status(state: Status['state']): Promise<Status> {
    const latest = this.notifications.findLast(({ method }) => method === 'pgstep/status')?.params;
    return latest?.state === state ? latest : this.next('pgstep/status', (status) => status.state === state);
  }

  /** A `‸` in the text marks the cursor. The result serves as the parameters of most requests. */
  async open(marked: string, uri = `untitled:${++this.opened}.sql`, languageId = 'plpgsql') {
    const text = marked.replace('‸', '');
    const document = TextDocument.create(uri, languageId, 1, text);
    this.documents.set(uri, document);
    await this.notify('textDocument/didOpen', { textDocument: { uri, languageId, version: 1, text } });
    return { textDocument: { uri }, position: document.positionAt(Math.max(0, marked.indexOf('‸'))) };
  }

  /** Replaces a range, and returns the position after the new text. */
  async edit(uri: string, start: Position, text: string, end = start): Promise<Position> {
    const document = this.documents.get(uri)!;
    const contentChanges = [{ range: { start, end }, text }];
    TextDocument.update(document, contentChanges, document.version + 1);
    await this.notify('textDocument/didChange', { textDocument: { uri, version: document.version }, contentChanges });
    return document.positionAt(document.offsetAt(start) + text.length);
  }

  save(uri: string): Promise<void> {
    return this.notify('textDocument/didSave', { textDocument: { uri } });
  }

  close(uri: string): Promise<void> {
    this.documents.delete(uri);
    return this.notify('textDocument/didClose', { textDocument: { uri } });
  }

  /** Returns the exit code. */
  async stop(): Promise<number | null> {
    if (this.process.exitCode !== null || this.process.signalCode) return this.process.exitCode;
    const exited = once(this.process, 'exit');
    await this.request('shutdown');
    await this.connection.sendNotification('exit');
    return (await exited)[0] as number | null;
  }
}
