import type pg from 'pg';
import { CatalogReader } from '../../src/database/explorer/catalog-reader';
import { KINDS } from '../../src/database/explorer/kinds';
import { countFolders, findObjects, listFolder } from '../../src/database/explorer/listings';
import type { Benchmark } from './figure';
import { milliseconds, open, scalar } from './workloads';

const REPEATS = 7;
/** A transaction has room for the locks of only so many new tables. */
const BATCH = 500;

/** `bare` is the least that lists the schema `$1` with the same labels. */
const FOLDERS = {
  functions: {
    create: `CREATE FUNCTION %I.item_%s(id integer, note text) RETURNS integer LANGUAGE plpgsql AS 'BEGIN RETURN 1; END'`,
    bare: `SELECT oid, proname, pg_get_function_identity_arguments(oid), pg_get_function_result(oid)
           FROM pg_proc WHERE pronamespace = $1 ORDER BY proname`,
  },
  tables: {
    create: 'CREATE TABLE %I.item_%s (id integer)',
    bare: `SELECT oid, relname FROM pg_class WHERE relnamespace = $1 AND relkind = 'r' ORDER BY relname`,
  },
};

/** Opening a folder of 10,000 objects, and searching among 22,000, in a database of their own. */
export const explorer: Benchmark = async function* ({ native }) {
  const admin = await open(native.url);
  await admin.query('CREATE DATABASE crowded');
  const url = Object.assign(new URL(native.url), { pathname: 'crowded' }).href;
  const client = await open(url);
  const reader = new CatalogReader(() => open(url));
  try {
    const [small, large] = [await fill(client, 'small', 1000), await fill(client, 'large', 10_000)];
    for (const folder of ['functions', 'tables'] as const) {
      const { few, many, bare } = await minima({
        few: () => reader.read((each) => listFolder(each, folder, small)),
        many: () => reader.read((each) => listFolder(each, folder, large)),
        bare: () => client.query(FOLDERS[folder].bare, [large]),
      });
      yield figure(`explorer: 10,000 ${folder} against 1,000`, many, few, 15);
      yield figure(`explorer: 10,000 ${folder} against a bare query`, many, bare, 8);
    }
    const { listing, counting, searching } = await minima({
      listing: () => reader.read((each) => listFolder(each, 'functions', large)),
      counting: () => reader.read((each) => countFolders(each, KINDS.schema.folders ?? [], large)),
      searching: () => reader.read((each) => findObjects(each, 'item_77')),
    });
    yield figure('explorer: opening the schema, against its functions', counting, listing, 1);
    yield figure('explorer: filtering 22,000 names, against the same', searching, listing, 1);
  } finally {
    await Promise.all([client.end(), reader.close()]);
    await admin.query('DROP DATABASE crowded WITH (FORCE)');
    await admin.end();
  }
};

/** Gives the new schema's OID. */
async function fill(client: pg.Client, schema: string, count: number): Promise<number> {
  await client.query(`CREATE SCHEMA ${schema}`);
  for (const { create } of Object.values(FOLDERS)) {
    for (let first = 1; first <= count; first += BATCH) {
      await client.query(`DO $$ BEGIN FOR i IN ${first}..${first + BATCH - 1} LOOP
        EXECUTE format($f$${create}$f$, '${schema}', i); END LOOP; END $$`);
    }
  }
  await client.query('ANALYZE');
  return scalar(client, 'SELECT $1::regnamespace::oid', [schema]);
}

/** They take turns, so that a busy spell falls on all alike. */
async function minima<Name extends string>(works: Record<Name, () => Promise<unknown>>): Promise<Record<Name, number>> {
  const best: Partial<Record<Name, number>> = {};
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    for (const name of Object.keys(works) as Name[]) {
      best[name] = Math.min(best[name] ?? Infinity, await milliseconds(works[name]));
    }
  }
  return best as Record<Name, number>;
}

function figure(name: string, ms: number, otherMs: number, atMost: number) {
  return { name, ratio: ms / otherMs, detail: `${ms.toFixed(0)} ms against ${otherMs.toFixed(0)}`, target: { atMost } };
}
