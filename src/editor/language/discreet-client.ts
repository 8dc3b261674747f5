import {
  LanguageClient,
  type LanguageClientOptions,
  type ServerOptions,
  type InitializeParams,
  Message,
  type MessageTransports,
  type MessageWriter,
  RevealOutputChannelOn,
} from 'vscode-languageclient/node';
import { type ConnectionChoice, SET_CONNECTION } from '../../lsp/protocol';

/**
 * A language client that keeps the connection out of its trace, which shows every message that it sends.
 * The connection is written straight to the transport, below the tracer.
 */
export class DiscreetClient extends LanguageClient {
  private writer?: MessageWriter;
  /** What the server was told last, as JSON. */
  private told?: string;

  constructor(
    serverOptions: ServerOptions,
    clientOptions: LanguageClientOptions,
    private readonly credentials: () => Promise<ConnectionChoice>,
  ) {
    super('pgstep', 'pgstep', serverOptions, { ...clientOptions, revealOutputChannelOn: RevealOutputChannelOn.Never });
  }

  /** Tells a running server the connection, if that has changed. */
  async followConnection(): Promise<void> {
    const params = await this.credentials();
    if (!this.isRunning() || JSON.stringify(params) === this.told) return;
    this.told = JSON.stringify(params);
    const notification = { jsonrpc: '2.0', method: SET_CONNECTION, params };
    await this.writer?.write(notification);
  }

  protected override async createMessageTransports(encoding: string): Promise<MessageTransports> {
    const credentials = await this.credentials();
    const transports = await super.createMessageTransports(encoding);
    const { writer } = transports;
    const write = writer.write.bind(writer);
    writer.write = (message) => write(withCredentials(message, credentials));
    this.writer = writer;
    this.told = JSON.stringify(credentials);
    return transports;
  }
}

function withCredentials(message: Message, credentials: ConnectionChoice): Message {
  if (!Message.isRequest(message) || message.method !== 'initialize') return message;
  const params = message.params as InitializeParams;
  const initializationOptions = { ...(params.initializationOptions as object), ...credentials };
  const request = { ...message, params: { ...params, initializationOptions } };
  return request;
}
