import type { ConnectionOptions } from '../database/connection-options';
import { UserError } from '../language/user-error';
import { capabilities } from './capabilities';
import type { Engine } from './engine';
import { NativeEngine } from './native/native-engine';

export interface EngineRequest {
  connection: ConnectionOptions;
  /** An engine's name, or `auto`, which is the default. */
  engine: string | undefined;
  request: 'launch' | 'attach';
  /** How long a stop may last with no command. 0 is for ever. Default: 600 for attach, and 0 for launch. */
  maxPauseSeconds?: number;
}

export async function openEngine({ connection, engine = 'auto', maxPauseSeconds }: EngineRequest): Promise<Engine> {
  const names = ['auto', ...Object.keys(capabilities)];
  if (!names.includes(engine)) {
    throw new UserError(`This version of pgstep has no engine "${engine}". Set "engine" to ${names.join(' or ')}.`);
  }
  return NativeEngine.open(connection, maxPauseSeconds);
}
