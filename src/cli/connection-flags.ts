import { Option, type Command } from 'commander';
import { resolveConnection, type ConnectionOptions } from '../database/connection-options';
import { startSandbox } from '../sandbox/sandbox';
import { sandboxEngines } from '../sandbox/server-choice';

export interface ConnectionFlags {
  connection?: string;
  sandbox?: boolean;
  /** The command's own --engine, if it has one: a sandbox is made fit for it. */
  engine?: string;
}

export function addConnectionFlags(command: Command): Command {
  return command
    .option('--connection <url>', 'a URL or a libpq keyword string (default: the PG* variables)')
    .addOption(new Option('--sandbox', 'use a throwaway server with the examples loaded').conflicts('connection'));
}

/** Runs `use` on the server that the flags name. A sandbox lasts as long as that takes. */
export async function withConnection<T>(
  flags: ConnectionFlags,
  use: (options: ConnectionOptions) => Promise<T>,
): Promise<T> {
  if (!flags.sandbox) return use(resolveConnection(flags.connection));

  const engine = sandboxEngines.find((name) => name === flags.engine);
  const sandbox = await startSandbox({ engine, examples: true, preload: true, report: console.error });
  try {
    if (sandbox.whyNotNative) console.error(`This sandbox has no native engine. ${sandbox.whyNotNative}`);
    // The PG* variables describe some other server.
    return await use(resolveConnection(sandbox.url, {}));
  } finally {
    await sandbox.stop();
  }
}
