import { createDatabase, type TestDatabase } from '../support/cluster';
import { launch, type Fixture } from '../support/debuggee';

/** A database with nothing installed, in which `dev`, a role with no special attribute, may create things. */
export async function plainDatabase() {
  const database = await createDatabase({ extension: false });
  await database.urlFor('dev');
  await database.urlFor('other');
  // Roles belong to the cluster, so an earlier test's grant would still stand.
  await database.query('REVOKE other FROM dev');
  await database.query(`GRANT CREATE ON SCHEMA public TO dev, other; GRANT CREATE ON DATABASE ${database.name} TO dev`);
  return database;
}

/** Launches on the portable engine as `dev`, who runs `schema` and so owns what it does not give to `other`. */
export async function launchAsDev(attributes: object, schema: string, fixture: Fixture = {}) {
  const database = fixture.database ?? (await plainDatabase());
  if (fixture.setup) await database.query(fixture.setup);
  await database.query(`SET ROLE dev; ${schema}; RESET ROLE`);
  const before = await routinesOf(database);
  const connection = await database.urlFor('dev');
  const files = { 'schema.sql': schema, ...fixture.files };
  const run = await launch({ engine: 'portable', connection, ...attributes }, { database, files });
  return Object.assign(run, { before });
}

/** Every row of `pg_proc` that did not come with the server. A row that was written again would have another `xmin`. */
export async function routinesOf(database: TestDatabase) {
  return (await database.query('SELECT xmin, p::text FROM pg_proc p WHERE oid >= 16384 ORDER BY oid')).rows;
}

/** The routines that some transaction has replaced, whether or not it has ended: that leaves an `xmax` on their rows. */
export async function everReplaced(database: TestDatabase) {
  const { rows } = await database.query(
    "SELECT proname FROM pg_proc WHERE oid >= 16384 AND xmax::text <> '0' ORDER BY 1",
  );
  return rows.map(({ proname }) => proname);
}

/** Waits until the server has finished with a backend, which by then has dropped its temporary objects. */
export async function backendGone(database: TestDatabase, pid: number) {
  await database.query(`DO $$ BEGIN
    WHILE EXISTS (SELECT FROM pg_stat_activity WHERE pid = ${pid}) LOOP
      PERFORM pg_sleep(0.005), pg_stat_clear_snapshot();
    END LOOP;
  END $$`);
}

export function steppedOver(output: string) {
  return output.match(/Stepping over .*/g) ?? [];
}
