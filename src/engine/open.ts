import type { ConnectionOptions } from '../database/connection-options';
import { UserError } from '../language/user-error';
import { capabilities, engineNames, unsupported, type EngineName } from './capabilities';
import type { Engine } from './engine';
import { NativeEngine } from './native/native-engine';
import { ObstacleError, POOLED, type Obstacle } from './obstacles/obstacle';
import { PldbgapiEngine } from './pldbgapi/pldbgapi-engine';
import { PortableEngine } from './portable/portable-engine';

export interface EngineRequest {
  connection: ConnectionOptions;
  /** An engine's name, or `auto`, which is the default. */
  engine: string | undefined;
  request: 'launch' | 'attach';
  /** How long a stop may last with no command. 0 is for ever. Default: 600 for attach, and 0 for launch. */
  maxPauseSeconds?: number;
  /** Told what `auto` chose for a launch, or in place of the native engine. */
  onChoice?: (choice: EngineChoice) => void;
}

export interface EngineChoice {
  engine: EngineName;
  whyNotNative?: string;
}

const engines = { native: NativeEngine, portable: PortableEngine, pldbgapi: PldbgapiEngine };

export async function openEngine(wish: EngineRequest): Promise<Engine> {
  const { connection, engine = 'auto', request, maxPauseSeconds } = wish;
  const open = (name: EngineName): Promise<Engine> => engines[name].open(connection, maxPauseSeconds);

  const named = engineNames.find((name) => name === engine);
  if (named && request === 'attach' && !capabilities[named].attach) throw unsupported(named, 'attach');
  if (named) return open(named);
  if (engine !== 'auto') {
    const choices = ['auto', ...engineNames].join(' or ');
    throw new UserError(`This version of pgstep has no engine "${engine}". Set "engine" to ${choices}.`);
  }

  let whyNotNative: string | undefined;
  const chosen = await open('native').catch(async (error: unknown) => {
    const native = obstacleIn(error);
    whyNotNative = native.problem;
    if (request === 'attach') {
      return openToAttach(wish).catch((error: unknown) => {
        throw neitherAttaches(native, obstacleIn(error));
      });
    }
    return open('portable').catch((error: unknown) => {
      throw neitherWorks(native, obstacleIn(error));
    });
  });
  if (request === 'launch' || whyNotNative) wish.onChoice?.({ engine: chosen.name, whyNotNative });
  return chosen;
}

async function openToAttach({ connection, maxPauseSeconds }: EngineRequest): Promise<Engine> {
  const engine = await PldbgapiEngine.open(connection, maxPauseSeconds);
  const { cannotAttach } = engine.installation;
  if (!cannotAttach) return engine;
  await engine.close();
  throw new ObstacleError(cannotAttach);
}

/** Throws any failure that another engine would meet too, such as a wrong password. */
function obstacleIn(error: unknown): Obstacle {
  if (error instanceof ObstacleError && error.obstacle.problem !== POOLED.problem) return error.obstacle;
  throw error;
}

function neitherAttaches(native: Obstacle, pldebugger: Obstacle): UserError {
  if (native.problem === pldebugger.problem) return new ObstacleError(native);
  return new UserError(
    `Attaching needs the native engine or pldebugger. ${native.problem} ${native.fix} ` +
      `As for pldebugger: ${pldebugger.problem} ${pldebugger.fix} Or launch the call, which needs nothing on the server.`,
  );
}

function neitherWorks(native: Obstacle, portable: Obstacle): UserError {
  if (native.problem === portable.problem) return new ObstacleError(native);
  return new UserError(
    `${portable.problem} ${portable.fix} The native engine does not work here either. ${native.problem} ${native.fix}`,
  );
}
