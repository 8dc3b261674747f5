import type pg from 'pg';
import type { Obstacle } from './obstacle';

export const OLDEST_MAJOR = 13;
export const NEWEST_TESTED_MAJOR = 18;

export interface ServerVersion {
  /** As the server gives it, such as `15.4 (Debian 15.4-1)`. */
  text: string;
  major: number;
  minor: number;
}

/** Works on any version, as other queries need not. */
export async function readServerVersion(client: pg.Client): Promise<ServerVersion> {
  const { rows } = await client.query<{ text: string; number: number }>(`
    SELECT pg_catalog.current_setting('server_version') AS text,
           pg_catalog.current_setting('server_version_num')::int AS number`);
  const { text = '', number = 0 } = rows[0] ?? {};
  return { text, major: Math.floor(number / 10_000), minor: number % 100 };
}

export function versionObstacle({ major }: Pick<ServerVersion, 'major'>): Obstacle | undefined {
  if (major >= OLDEST_MAJOR) return undefined;
  return {
    problem: `This server is PostgreSQL ${major}, and pgstep needs ${OLDEST_MAJOR} or later.`,
    fix: 'Upgrade it, or restore a dump of the database on a newer server.',
  };
}
