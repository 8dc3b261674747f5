import type pg from 'pg';
import { connect } from '../../src/database/connect';
import { resolveConnection } from '../../src/database/connection-options';

export interface Workload {
  routine: 'spin' | 'calls';
  rounds: number;
}

export const workloads: Workload[] = [
  { routine: 'spin', rounds: 1_000_000 },
  { routine: 'calls', rounds: 200_000 },
];

/** Body lines, the same in both workloads. */
export const IN_LOOP = 5;
export const AFTER_LOOP = 8;

export const SCHEMA = `
CREATE FUNCTION spin(rounds integer) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE total bigint := 0;
BEGIN
  FOR i IN 1..rounds LOOP
    total := total + i;
    IF total < 0 THEN total := 0; END IF;
  END LOOP;
  RETURN total;
END $$;

CREATE FUNCTION increment(n bigint) RETURNS bigint LANGUAGE plpgsql AS $$ BEGIN RETURN n + 1; END $$;

CREATE FUNCTION calls(rounds integer) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE total bigint := 0;
BEGIN
  FOR i IN 1..rounds LOOP
    total := increment(total);

  END LOOP;
  RETURN total;
END $$;`;

export function open(url: string): Promise<pg.Client> {
  return connect(resolveConnection(url, {}), 'pgstep bench');
}

export async function scalar<T>(client: pg.Client, text: string, values: unknown[] = []): Promise<T> {
  return (await client.query<[T]>({ text, values, rowMode: 'array' })).rows[0]?.[0] as T;
}

export async function milliseconds(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}
