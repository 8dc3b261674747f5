import type pg from 'pg';
import { isPooledByTransaction } from '../../database/pooler';
import { POOLED } from '../obstacles/obstacle';
import { inspectInstallation, type Installation } from './installation';

/** Whether a debugger can run on `main`. `side` is a second connection made in the same way. */
export async function inspectConnections(main: pg.Client, side: pg.Client): Promise<Installation> {
  if (!(await isPooledByTransaction(main, side))) return inspectInstallation(main);
  return { usable: false, ...POOLED, fix: `${POOLED.fix} Callers behind the pooler can still be caught.` };
}
