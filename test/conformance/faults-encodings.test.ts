import assert from 'node:assert/strict';
import { can } from '../support/debuggee';
import { hold, preloading, requests } from './held-call';

const schema = `
CREATE TYPE größe AS (höhe integer, "Étiquette" text);
CREATE FUNCTION "grüße"(für text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  maß größe := (1, 'café');
  wörter jsonb := '{"clé": "été"}';
BEGIN
  -- Voilà, déjà
  für := für || ' à côté'; -- @held
  RAISE NOTICE 'reçu %', für;
  RETURN für || maß."Étiquette"; -- @return
END $$;`;

/** 0xE9 is é in LATIN1, and no character in UTF-8. */
const withStrayBytes = `
CREATE TABLE legacy AS SELECT E'caf\\xe9' AS name;
CREATE FUNCTION work() RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
  one text := (SELECT name FROM legacy);
  many text[] := ARRAY[one, 'é'];
  whole legacy := ROW(one);
BEGIN
  one := one || '!'; -- @held
  RETURN octet_length(one); -- @return
END $$;`;

for (const request of requests) {
  describe(`${request} in a database that is not UTF8`, () => {
    for (const encoding of ['LATIN1', 'SQL_ASCII']) {
      it(`shows and sets names, values and bodies in ${encoding}`, async () => {
        const database = await preloading('pgstep', { encoding });
        const { run, result } = await hold(request, { database, schema, sql: `SELECT "grüße"('Zoë')` });
        const [frame] = await run.stack();
        assert.match(frame.name, /grüße/);
        assert.equal(frame.source!.path, run.path());
        assert.deepEqual(await run.scope('Arguments'), { für: "'Zoë'" });
        if (can.records) assert.deepEqual(await run.hover('maß'), { höhe: '1', Étiquette: "'café'" });
        assert.match(JSON.stringify(await run.hover('wörter')), /clé.*été/);
        if (can.records) await run.set(['maß', 'Étiquette'], "' ñ'");
        await assert.rejects(run.set(can.records ? ['maß', 'höhe'] : 'wörter', "'zwölf'"), /zwölf/);
        await run.runTo('return');
        if (request === 'launch' || can.caughtNotices) await run.waitForOutput(/reçu Zoë à côté/);
        await run.go();
        assert.equal(await result(), can.records ? 'Zoë à côté ñ' : 'Zoë à côtécafé');
      });
    }

    it('refuses a character that LATIN1 lacks, and goes on', async () => {
      const database = await preloading('pgstep', { encoding: 'LATIN1' });
      const { run, result } = await hold(request, { database, schema, sql: `SELECT "grüße"('')` });
      await assert.rejects(run.set('für', "'日本'"), /LATIN1/);
      const [breakpoint] = await run.breakOnFunctions('日本');
      assert.equal(breakpoint.verified, false);
      await run.runTo('return');
      await run.go();
      assert.equal(await result(), ' à côtécafé');
    });

    it('shows bytes of SQL_ASCII that are not UTF-8, and leaves them as they are', async () => {
      const database = await preloading('pgstep', { encoding: 'SQL_ASCII' });
      const { run, result } = await hold(request, { database, schema: withStrayBytes, sql: 'SELECT work()' });
      const { one, many, whole } = await run.locals();
      assert.match(one as string, /^'caf.+'$/);
      assert.deepEqual(Object.values(many), [one, "'é'"]);
      if (can.records) assert.deepEqual(whole, { name: one });
      assert.equal(await run.stepOver(), 'return');
      await run.go();
      assert.equal(await result(), '5');
    });

    it('steps into a body of SQL_ASCII that is not UTF-8', async () => {
      const database = await preloading('pgstep', { encoding: 'SQL_ASCII' });
      const setup = `DO $do$ BEGIN EXECUTE E'CREATE FUNCTION legacy() RETURNS integer LANGUAGE plpgsql AS $$
        BEGIN -- caf\\xe9
          RETURN 7; -- @inside
        END $$'; END $do$`;
      const caller = `CREATE FUNCTION work() RETURNS integer LANGUAGE plpgsql AS $$ BEGIN
        RETURN legacy(); -- @held
      END $$;`;
      const { run, result } = await hold(request, { database, setup, schema: caller, sql: 'SELECT work()' });
      assert.equal(await run.stepIn(), 'inside');
      await run.go();
      assert.equal(await result(), '7');
    });
  });
}
