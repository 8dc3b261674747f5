import { fileURLToPath, pathToFileURL } from 'node:url';
import { isAbsolute } from 'node:path';
import type { DebugProtocol } from '@vscode/debugprotocol';

/** How a client writes positions. Inside the adapter, lines count from 1 and a file is named by its path. */
export class Dialect {
  readonly firstColumn: number;
  readonly understandsInvalidated: boolean;
  private readonly lineShift: number;
  private readonly usesUris: boolean;

  constructor(client: Partial<DebugProtocol.InitializeRequestArguments> = {}) {
    this.firstColumn = client.columnsStartAt1 === false ? 0 : 1;
    this.understandsInvalidated = client.supportsInvalidatedEvent === true;
    this.lineShift = client.linesStartAt1 === false ? 1 : 0;
    this.usesUris = client.pathFormat === 'uri';
  }

  readLine(line: number): number {
    return line + this.lineShift;
  }

  writeLine(line: number): number {
    return line - this.lineShift;
  }

  readSource(source: DebugProtocol.Source): DebugProtocol.Source {
    return source.path ? { ...source, path: toPath(source.path) } : source;
  }

  writePlace({ source, line }: Place): Place {
    const path = this.usesUris && source.path && isAbsolute(source.path) && pathToFileURL(source.path).href;
    return { source: path ? { ...source, path } : source, line: this.writeLine(line) };
  }
}

export interface Place {
  source: DebugProtocol.Source;
  line: number;
}

export function toPath(pathOrUri: string): string {
  return pathOrUri.startsWith('file:') ? fileURLToPath(pathOrUri) : pathOrUri;
}
