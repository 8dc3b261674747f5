import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { environmentWithoutLibpq } from '../../src/sandbox/programs';
import type { Sandbox } from '../../src/sandbox/sandbox';

export const CLIENTS = 16;
export const ACCOUNTS = 1000;

/** Each transaction writes one account, so none can deadlock, and adds one row to the ledger. */
export const LOAD_SCHEMA = `
CREATE TABLE accounts (id integer PRIMARY KEY, balance bigint NOT NULL DEFAULT 0);
CREATE TABLE ledger (account integer NOT NULL, amount bigint NOT NULL);
INSERT INTO accounts SELECT generate_series(1, ${ACCOUNTS});
ANALYZE accounts;

CREATE FUNCTION book() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE scratch text;
BEGIN
  INSERT INTO ledger VALUES (NEW.id, NEW.balance - OLD.balance);
  RETURN NEW;
END $$;
CREATE TRIGGER book BEFORE UPDATE ON accounts FOR EACH ROW EXECUTE FUNCTION book();

CREATE FUNCTION deposit(account integer, amount integer) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
  scratch text;
  parts integer[] := ARRAY[amount / 2, amount - amount / 2];
  part integer;
  total integer := 0;
  changed record;
BEGIN
  FOREACH part IN ARRAY parts LOOP
    total := total + part;
  END LOOP;
  BEGIN
    UPDATE accounts SET balance = balance + total WHERE id = account RETURNING * INTO STRICT changed;
    IF amount % 10 = 0 THEN RAISE NOTICE 'a round sum'; END IF;
    IF amount % 7 = 0 THEN RAISE division_by_zero; END IF;
  EXCEPTION WHEN division_by_zero THEN
    UPDATE accounts SET balance = balance + total WHERE id = account;
  END;
  RETURN total;
END $$;

CREATE PROCEDURE settle(account integer, amount integer, INOUT total integer) LANGUAGE plpgsql AS $$
DECLARE scratch text;
BEGIN
  total := deposit(account, amount);
  COMMIT;
  scratch := 'settled';
END $$;

CREATE FUNCTION never_called() RETURNS integer LANGUAGE plpgsql AS $$ BEGIN RETURN 0; END $$;`;

/** A wrong result aborts the client, which makes pgbench fail. */
const SCRIPT = String.raw`
\set account random(1, ${ACCOUNTS})
\set amount random(1, 100)
\if :account % 5 = 0
  CALL settle(:account, :amount, NULL) \gset
\else
  SELECT deposit(:account, :amount) AS total \gset
\endif
\if :total != :amount
  SELECT 'wrong result'::integer;
\endif
`;

export interface LoadOptions {
  seed: number;
  /** It ends by itself after this long. */
  seconds: number;
  /** Transactions a second. Absent: as many as the server takes. */
  rate?: number;
  /** Whether its sessions load pgstep. */
  preload: boolean;
}

export interface LoadResult {
  transactions: number;
  perSecond: number;
}

export interface Load {
  /** Rejects if any transaction failed. */
  result: Promise<LoadResult>;
  /** Lets each client finish its transaction, and end. */
  finish(): void;
}

/** Starts pgbench on a sandbox that has LOAD_SCHEMA. */
export function startLoad(sandbox: Sandbox, { seed, seconds, rate, preload }: LoadOptions): Load {
  const { hostname, port, username, password, pathname } = new URL(sandbox.url);
  const flags = ['--no-vacuum', '--protocol=prepared', '--file=-', `--client=${CLIENTS}`, `--random-seed=${seed}`];
  const bounds = [`--time=${seconds}`, ...(rate ? [`--rate=${rate}`] : [])];
  const target = ['-h', hostname, '-p', port, '-U', username, pathname.slice(1)];
  const pgbench = spawn(join(sandbox.binDirectory, 'pgbench'), [...flags, ...bounds, ...target], {
    env: {
      ...environmentWithoutLibpq(),
      LC_ALL: 'C',
      PGPASSWORD: password,
      PGOPTIONS: preload ? '-c session_preload_libraries=pgstep' : '',
    },
  });
  // A pgbench that ends without reading its script is reported by its exit code.
  pgbench.stdin.on('error', () => undefined).end(SCRIPT);
  let output = '';
  for (const stream of [pgbench.stdout, pgbench.stderr]) stream.on('data', (text) => (output += String(text)));

  const result = once(pgbench, 'close').then(([code]) => {
    const figure = (pattern: RegExp) => Number(pattern.exec(output)?.[1] ?? 0);
    if (code !== 0 || figure(/failed transactions: (\d+)/) > 0) {
      throw new Error(`pgbench failed:\n${output.replace(/^NOTICE:.*\n/gm, '')}`);
    }
    return { transactions: figure(/actually processed: (\d+)/), perSecond: figure(/tps = ([\d.]+)/) };
  });
  // The alarm is how pgbench tells itself that --time is up.
  return { result, finish: () => pgbench.kill('SIGALRM') };
}
