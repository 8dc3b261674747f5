import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import type pg from 'pg';
import { connect } from '../../src/database/connect';
import { resolveConnection } from '../../src/database/connection-options';
import { CatalogReader } from '../../src/database/explorer/catalog-reader';
import { definitionOf } from '../../src/database/explorer/definitions';
import { firingsOf } from '../../src/database/explorer/firings';
import { DATABASE_FOLDERS, type FolderId, KINDS, manualUrl } from '../../src/database/explorer/kinds';
import {
  type CatalogObject,
  countFolders,
  findObjects,
  listFolder,
  majorVersion,
  MAX_MATCHES,
} from '../../src/database/explorer/listings';
import { dropScript, isCallable, selectScript } from '../../src/database/explorer/scripts';
import { readUsage } from '../../src/database/explorer/usage';
import { findRoutine } from '../../src/database/routines';
import { createDatabase, type TestDatabase } from '../support/cluster';

const WRAPPER = 'CREATE FOREIGN DATA WRAPPER nowhere';

/** What a definition must bring back, read without the code under test. */
const SHAPE = `
  SELECT concat_ws(' ', oid::regclass, relkind, relpersistence, reloptions, relrowsecurity, pg_get_partkeydef(oid),
                   pg_get_expr(relpartbound, oid), pg_get_indexdef(oid), pg_get_viewdef(oid), obj_description(oid, 'pg_class'))
  FROM pg_class WHERE oid > 16383 AND relnamespace <> 'pg_toast'::regnamespace
  UNION ALL SELECT concat_ws(' ', attrelid::regclass, attname, format_type(atttypid, atttypmod), attnotnull, attidentity,
                   attgenerated, attislocal, attcollation, attfdwoptions, pg_get_expr(adbin, adrelid), col_description(attrelid, attnum))
  FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
  WHERE attrelid > 16383 AND attnum > 0 AND NOT attisdropped AND attrelid::regclass::text !~ '^pg_toast'
  UNION ALL SELECT concat_ws(' ', conrelid::regclass, conname, pg_get_constraintdef(oid)) FROM pg_constraint WHERE oid > 16383
  UNION ALL SELECT concat(pg_get_triggerdef(oid), tgenabled) FROM pg_trigger WHERE NOT tgisinternal
  UNION ALL SELECT concat_ws(' ', typname, typtype, typnotnull, typdefault) FROM pg_type WHERE oid > 16383 AND typname !~ '^pg_toast'
  UNION ALL SELECT concat(oid::regprocedure, prosrc, proparallel) FROM pg_proc WHERE oid > 16383
  UNION ALL SELECT concat(evtname, evtevent, evttags) FROM pg_event_trigger
  UNION ALL SELECT concat(srvname, srvtype, srvoptions) FROM pg_foreign_server
  UNION ALL SELECT ftoptions::text FROM pg_foreign_table
  UNION ALL SELECT enumlabel FROM pg_enum
  UNION ALL SELECT p::text FROM pg_policies p UNION ALL SELECT s::text FROM pg_sequences s UNION ALL SELECT r::text FROM pg_rules r
  ORDER BY 1`;

describe("the explorer's catalog", () => {
  let database: TestDatabase;
  /** Of a role that has been granted nothing. */
  let reader: CatalogReader;
  let objects: CatalogObject[];

  const readerFor = (url: string) => new CatalogReader(() => connect(resolveConnection(url, {})));
  const named = (identity: string) => objects.find((each) => each.identity === identity) ?? assert.fail(identity);
  const isOurs = ({ kind, oid }: CatalogObject) => kind !== 'role' && oid > 16383;
  const read = <T>(what: (client: pg.Client, object: CatalogObject) => Promise<T>, object: CatalogObject) =>
    reader.read((client) => what(client, object));

  /** Unfolds everything but the system's schemas. */
  async function walk(folders = DATABASE_FOLDERS, parent = 0): Promise<CatalogObject[]> {
    const found: CatalogObject[] = [];
    const counts = await reader.read((client) => countFolders(client, folders, parent));
    for (const [index, folder] of folders.entries()) {
      const listed = counts[index] ? await reader.read((client) => listFolder(client, folder, parent)) : [];
      assert.equal(listed.length, counts[index]);
      for (const object of listed.filter(({ detail }) => detail !== 'system')) {
        const inner = KINDS[object.kind].folders;
        found.push(object, ...(inner ? await walk(inner, object.oid) : []));
      }
    }
    return found;
  }

  async function rows(folder: FolderId, parent: string): Promise<string[]> {
    const listed = await reader.read((client) => listFolder(client, folder, named(parent).oid));
    return listed.map((object) => `${object.name}${object.arguments ?? ''}: ${object.detail ?? ''}`);
  }

  async function rolledBack<T>(work: () => Promise<T>): Promise<T> {
    await database.query('BEGIN');
    try {
      return await work();
    } finally {
      await database.query('ROLLBACK');
    }
  }

  before(async () => {
    database = await createDatabase({ extension: false });
    await database.query(`${WRAPPER}; ${readFileSync(path.join(__dirname, 'explorer-schema.sql'), 'utf8')}`);
    reader = readerFor(await database.urlFor('browser'));
    objects = await walk();
  });

  it('lists every kind of object, with its details', async () => {
    assert.deepEqual(new Set(objects.map(({ kind }) => kind)), new Set(Object.keys(KINDS)));
    assert.deepEqual(await rows('functions', 'shop'), [
      'audit(): → trigger',
      'noted(): → event_trigger',
      'tally(): → bigint · aggregate',
      'total(n integer, s shop.state, OUT sum numeric): → numeric',
      'total(VARIADIC text[]): → SETOF text · sql',
    ]);
    assert.deepEqual(await rows('types', 'shop'), ['pair: composite', 'span: range', 'state: enum']);
    assert.deepEqual(await rows('tables', 'shop'), [
      ...['events: partitioned', 'notes: unlogged', 'orders: ', 'remote: foreign', 'signed_notes: unlogged'],
    ]);
    assert.deepEqual(await rows('partitions', 'shop.events'), [
      "events_old: FOR VALUES FROM (MINVALUE) TO ('2000-01-01')",
      'events_rest: DEFAULT',
    ]);
    assert.deepEqual((await rows('columns', 'shop.orders')).slice(0, 2), [
      'id: integer · primary key · not null · identity',
      "line: integer · not null · default nextval('shop.orders_line_seq'::regclass)",
    ]);
    assert.deepEqual(await rows('indexes', 'shop.orders'), [
      'by_code: (expression, id) · partial',
      'orders_code_key: (code) · unique',
      'orders_during_excl: (during) · gist',
      'orders_pkey: (id) · primary key',
    ]);
    assert.deepEqual(await rows('triggers', 'shop.orders'), [
      'changed: BEFORE INSERT OR UPDATE OR DELETE · row · shop.audit()',
      'resting: disabled · AFTER UPDATE · row · shop.audit()',
    ]);
    assert.deepEqual(await rows('triggers', 'shop.events_old'), [
      'logged: AFTER INSERT OR UPDATE · row · shop.audit()',
    ]);
  });

  it('names PL/pgSQL routines, and only those, as a launch finds them', async () => {
    const client = await database.connect();
    for (const { routine } of objects)
      if (routine) assert.equal((await findRoutine(client, routine)).language, 'plpgsql');
    assert.equal(named('watch').routine, 'shop.noted()');
    assert.equal(named('shop.total(text[])').routine, null);
  });

  it('gives definitions that build the same database again', async () => {
    const copy = await createDatabase({ extension: false });
    await copy.query(WRAPPER);
    const comesWithTable = ({ kind, name }: CatalogObject) =>
      ['column', 'index', 'trigger'].includes(kind) || name.endsWith('_seq');
    const standalone = objects.filter((object) => isOurs(object) && !comesWithTable(object));
    for (const object of standalone.sort((a, b) => a.oid - b.oid)) await copy.query(await read(definitionOf, object));
    assert.deepEqual((await copy.query(SHAPE)).rows, (await database.query(SHAPE)).rows);
    assert.match(await read(definitionOf, named('shop')), /COMMENT ON SCHEMA shop IS E'It''s a \\\\ shop';\n$/);
  });

  it('gives DROP scripts, and definitions that undo them', async () => {
    const indexes = ['shop.by_code', 'shop.events_note_idx', 'shop.orders_code_key'];
    const parts = [...indexes, 'resting ON shop.orders', 'shop.signed_notes.author', 'shop.signed_notes.signed'];
    const wholes = ['shop.tally(*)', 'shop.close(date)', 'shop.remote', 'shop.sums', 'shop.codes', 'watch', 'browser'];
    const { rows: before } = await database.query(SHAPE);
    const scripts = [...parts, ...wholes]
      .map(named)
      .flatMap((object) => [read(dropScript, object), read(definitionOf, object)]);
    const script = (await Promise.all(scripts)).join('');
    await rolledBack(async () => {
      await database.query(script);
      assert.deepEqual((await database.query(SHAPE)).rows, before);
    });
    assert.equal(await read(definitionOf, named('browser')), 'CREATE ROLE browser LOGIN;\n');
    assert.match(
      await read(definitionOf, named('plpgsql')),
      /^CREATE EXTENSION plpgsql SCHEMA pg_catalog VERSION '1.0';/,
    );
  });

  it('hides the secrets of a foreign server, and says when an object is gone', async () => {
    await database.query("CREATE SERVER vault FOREIGN DATA WRAPPER nowhere OPTIONS (password 'hunter2')");
    const [vault] = await reader.read((client) => findObjects(client, 'vault'));
    assert.match(await read(definitionOf, vault!), /OPTIONS \(password '\*+'\)/);
    await database.query(await read(dropScript, vault!));
    await assert.rejects(read(definitionOf, vault!), /vault was dropped or replaced .* Refresh/);
  });

  it('gives SELECT scripts that run', async () => {
    const selectable = objects.filter(
      (each) => (KINDS[each.kind].hasRows || isCallable(each)) && each.name !== 'remote',
    );
    for (const object of selectable) await database.query(await read(selectScript, object));
    assert.equal(
      await read(selectScript, named('shop.total(integer, shop.state)')),
      'SELECT * FROM shop.total(\n  n => NULL::integer,\n  s => NULL::shop.state\n);\n',
    );
  });

  it("gives a statement for each of a trigger's events, which fires it", async () => {
    const client = await database.connect();
    const notices: string[] = [];
    client.on('notice', ({ message = '' }) => notices.push(message));
    const firings = [...(await read(firingsOf, named('shop.audit()'))), ...(await read(firingsOf, named('watch')))];
    await client.query('BEGIN');
    // Rows must be there before they can change.
    const order = ['INSERT', 'UPDATE', 'DELETE', 'TRUNCATE', 'DROP TABLE'];
    for (const { sql } of firings.sort((a, b) => order.indexOf(a.event) - order.indexOf(b.event)))
      await client.query(sql);
    await client.query('ROLLBACK');
    assert.deepEqual(notices, [
      ...['On % INSERT', 'changed INSERT', 'logged INSERT', 'On % UPDATE', 'changed UPDATE', 'instead UPDATE'],
      ...['logged UPDATE', 'changed DELETE', 'emptied TRUNCATE', 'watch DROP TABLE'],
    ]);
    await assert.rejects(read(firingsOf, named('resting ON shop.orders')), /No statement fires resting .* Enable it/);
  });

  it('finds objects by part of a name, in any case and schema, and takes no character as a wildcard', async () => {
    const find = async (text: string) =>
      (await reader.read((client) => findObjects(client, text))).map(({ name }) => name);
    assert.deepEqual(await find('NOTES'), ['notes', 'signed_notes']);
    assert.deepEqual(await find('shop.to'), ['total', 'total']);
    assert.deepEqual(await find('%'), ['Odd "$(zap) ${x} %s', 'On %']);
    assert.deepEqual(await find('pg_class'), []);
    await database.query(`CREATE SCHEMA many; DO $$ BEGIN FOR i IN 1..${MAX_MATCHES + 9} LOOP
      EXECUTE format('CREATE FUNCTION many.f%s() RETURNS void LANGUAGE sql AS %L', i, ''); END LOOP; END $$`);
    assert.equal((await find('many.f')).length, MAX_MATCHES + 1);
    await database.query('DROP SCHEMA many CASCADE');
  });

  it('adds up the sizes of partitions', async () => {
    await database.query("INSERT INTO shop.events VALUES ('1999-01-01'), ('2001-01-01')");
    const { rows } = await database.query(
      "SELECT pg_size_pretty(pg_table_size('shop.events_old') + pg_table_size('shop.events_rest')) AS size",
    );
    const usage = await reader.read((client) => readUsage(client, named('shop.events').oid));
    assert.equal(usage['Table size'], rows[0].size);
    assert.equal(usage['Last vacuum'], 'never');
  });

  it('lists everything while another session has locked the tables, and waits for no lock', async () => {
    await rolledBack(async () => {
      await database.query('LOCK shop.orders, shop.events, shop.codes IN ACCESS EXCLUSIVE MODE');
      assert.deepEqual(await walk(), objects);
      const usage = await reader.read((client) => readUsage(client, named('shop.orders').oid));
      assert.match(usage['Table size'] ?? '', /^locked; .* when last analyzed$/);
      await assert.rejects(read(definitionOf, named('shop.orders')), /Another session has locked this object/);
    });
  });

  it('shares one connection, replaces it when it is lost, and lets go of it when idle', async () => {
    const clients: pg.Client[] = [];
    const open = async () => clients[clients.push(await connect(resolveConnection(database.url, {}))) - 1]!;
    const shared = new CatalogReader(open);
    const pid = async (client: pg.Client) => (await client.query('SELECT pg_backend_pid() AS pid')).rows[0].pid;
    const pids = await Promise.all([shared.read(pid), shared.read(pid)]);
    assert.equal(clients.length, 1);
    const lost = new Promise((resolve) => clients[0]!.once('end', resolve));
    await database.query('SELECT pg_terminate_backend($1)', [pids[0]]);
    await lost;
    assert.notEqual(await shared.read(pid), pids[0]);
    await shared.close();

    await new CatalogReader(open, 10).read(pid);
    await once(clients[2]!, 'end');
  });

  it("links to the manual of the server's version", async () => {
    const { rows } = await database.query('SHOW server_version');
    assert.equal(
      manualUrl(await reader.read(majorVersion), 'materializedView'),
      `https://www.postgresql.org/docs/${parseInt(rows[0].server_version)}/sql-creatematerializedview.html`,
    );
  });
});
