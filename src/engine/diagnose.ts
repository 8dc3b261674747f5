import type pg from 'pg';
import type { EngineName } from './capabilities';
import { inspectInstallation } from './native/installation';

export interface Diagnosis {
  engine: EngineName;
  request: 'launch' | 'attach';
  works: boolean;
  problem?: string;
  fix?: string;
}

/** Which engines work for the client's role and database, and the next step for those that do not. */
export async function diagnose(client: pg.Client): Promise<Diagnosis[]> {
  const native = await inspectInstallation(client);
  const obstacle = native.usable ? {} : { problem: native.problem, fix: native.fix };
  return [{ engine: 'native', request: 'launch', works: native.usable, ...obstacle }];
}
