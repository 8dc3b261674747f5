import pg from 'pg';

const PROBE = `
  BEGIN READ WRITE;
  SET LOCAL client_min_messages = notice;
  CREATE FUNCTION pg_temp.pgstep_probe() RETURNS integer LANGUAGE plpgsql AS 'BEGIN RETURN 1; END'`;

/**
 * Whether pldebugger stops in a temporary function. Undefined if the role cannot create one. No setting need be
 * readable, and no plugin known. The two sessions are good only for closing afterwards.
 */
export async function stopsAtBreakpoint(
  target: pg.Client,
  proxy: pg.Client,
  schema: string,
): Promise<boolean | undefined> {
  const api = pg.escapeIdentifier(schema);
  try {
    await target.query(PROBE);
  } catch (error) {
    if (error instanceof pg.DatabaseError) return undefined;
    throw error;
  }
  await target.query(
    `SELECT ${api}.pldbg_oid_debug('pg_temp.pgstep_probe()'::pg_catalog.regprocedure::pg_catalog.oid)`,
  );

  const announced = new Promise<string>((resolve) => {
    target.on('notice', ({ message = '' }) => {
      const port = /^PLDBGBREAK:(\d+)/.exec(message)?.[1];
      if (port) resolve(port);
    });
  });
  const call = target.query('SELECT pg_temp.pgstep_probe()');
  const port = await Promise.race([announced, call.then(() => undefined)]);
  if (port === undefined) return false;

  // A stopped target ignores a cancel. Only a proxy can end its wait, and that fails the call.
  await proxy.query(`SELECT * FROM ${api}.pldbg_abort_target(${api}.pldbg_attach_to_port($1::pg_catalog.int4))`, [
    port,
  ]);
  await call.catch(() => undefined);
  return true;
}
