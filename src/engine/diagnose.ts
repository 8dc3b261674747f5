import type { ConnectionOptions } from '../database/connection-options';
import type { EngineName } from './capabilities';
import { inspectConnections, withConnectionPair } from './native/connection-pair';
import { inspectReach } from './native/preloading';
import type { Obstacle } from './obstacle';
import { portableObstacle } from './portable/obstacles';

export interface Diagnosis {
  engine: EngineName;
  request: 'launch' | 'attach';
  works: boolean;
  problem?: string;
  fix?: string;
  /** It works, but not for everything. */
  warnings?: string[];
}

/** Which engines work for this role and database, and the next step for those that do not. */
export function diagnose(connection: ConnectionOptions): Promise<Diagnosis[]> {
  return withConnectionPair(connection, async (main, side) => {
    const portable = await portableObstacle(main, side);
    const native = await inspectConnections(main, side);
    const launch = native.usable ? { works: true } : failing(native);
    const reach = native.usable ? await inspectReach(main, native) : undefined;
    const attach = !reach
      ? launch
      : reach.catches === 'preloaded'
        ? { works: true, warnings: reach.warnings }
        : failing(reach);
    await Promise.all([main.end(), side.end()]);
    return [
      { engine: 'native', request: 'launch', ...launch },
      { engine: 'native', request: 'attach', ...attach },
      { engine: 'portable', request: 'launch', ...(portable ? failing(portable) : { works: true }) },
    ];
  });
}

function failing({ problem, fix }: Obstacle) {
  return { works: false, problem, fix };
}
