import type pg from 'pg';
import { describeConnection, type ConnectionOptions } from '../database/connection-options';
import { isPooledByTransaction } from '../database/pooler';
import type { EngineName } from './capabilities';
import { withConnectionPair } from './connections';
import { inspectInstallation } from './native/installation';
import { inspectReach } from './native/preloading';
import { POOLED, type Obstacle } from './obstacles/obstacle';
import { NEWEST_TESTED_MAJOR, readServerVersion, versionObstacle } from './obstacles/server-version';
import { DISPLACED, inspectPldebugger } from './pldbgapi/obstacles';
import { stopsAtBreakpoint } from './pldbgapi/probe';
import { portableObstacle } from './portable/obstacles';

export interface Checkup {
  connection: string;
  version: string;
  /** What holds for every engine, and stops none. */
  warnings: string[];
  findings: Finding[];
}

export interface Finding extends Verdict {
  engine: EngineName;
  request: 'launch' | 'attach';
}

interface Verdict extends Partial<Obstacle> {
  works: boolean;
  /** It works, but not for everything. */
  warnings?: string[];
}

type Verdicts = { launch: Verdict; attach: Verdict };

/** Which engines work for this role and database, and the next step for those that do not. */
export function diagnose(connection: ConnectionOptions): Promise<Checkup> {
  return withConnectionPair(connection, async (main, side) => {
    const version = await readServerVersion(main);
    const common = versionObstacle(version) ?? ((await isPooledByTransaction(main, side)) ? POOLED : undefined);
    const portable = verdict(common ?? (await portableObstacle(main, side)));
    const native = common ? neither(common) : await examineNative(main);
    // Last, since loading pldebugger displaces our own plugin, and the probe spoils the sessions.
    const pldbgapi = common ? neither(common) : await examinePldebugger(main, side);
    await Promise.all([main.end(), side.end()]);

    const untested = `PostgreSQL ${version.major} is newer than ${NEWEST_TESTED_MAJOR}, the last that this pgstep knows. Upgrade pgstep if an engine fails.`;
    return {
      connection: describeConnection(connection),
      version: version.text,
      warnings: version.major > NEWEST_TESTED_MAJOR ? [untested] : [],
      findings: [
        { engine: 'native', request: 'launch', ...native.launch },
        { engine: 'native', request: 'attach', ...native.attach },
        { engine: 'portable', request: 'launch', ...portable },
        { engine: 'pldbgapi', request: 'launch', ...pldbgapi.launch },
        { engine: 'pldbgapi', request: 'attach', ...pldbgapi.attach },
      ],
    };
  });
}

async function examineNative(client: pg.Client): Promise<Verdicts> {
  const installation = await inspectInstallation(client);
  if (!installation.usable) return neither(installation);
  const reach = await inspectReach(client, installation);
  return {
    launch: { works: true, warnings: installation.warnings },
    attach: reach.catches === 'preloaded' ? { works: true, warnings: reach.warnings } : verdict(reach),
  };
}

async function examinePldebugger(main: pg.Client, side: pg.Client): Promise<Verdicts> {
  const pldebugger = await inspectPldebugger(main, side);
  if (!pldebugger.usable) return neither(pldebugger);
  const { schema, mayBeDisplaced, isSuperuser, cannotLaunch, cannotAttach } = pldebugger;
  const stops = !mayBeDisplaced || (await stopsAtBreakpoint(main, side, schema));
  if (stops === false) return neither(DISPLACED);

  const unchecked = stops
    ? []
    : ['Whether another plugin displaces it is unknown: the check needs a temporary function.'];
  const limited = isSuperuser
    ? []
    : ['pldebugger lets a role that is not a superuser stop only in routines that it owns.'];
  return {
    launch: cannotLaunch ? verdict(cannotLaunch) : { works: true, warnings: [...limited, ...unchecked] },
    attach: cannotAttach ? verdict(cannotAttach) : { works: true, warnings: unchecked },
  };
}

function verdict(obstacle: Obstacle | undefined): Verdict {
  return obstacle ? { works: false, problem: obstacle.problem, fix: obstacle.fix } : { works: true };
}

function neither(obstacle: Obstacle): Verdicts {
  return { launch: verdict(obstacle), attach: verdict(obstacle) };
}
