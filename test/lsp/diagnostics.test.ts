import assert from 'node:assert/strict';
import { createDatabase, type TestDatabase } from '../support/cluster';
import { LspClient } from '../support/lsp-client';

const PUBLISH = 'textDocument/publishDiagnostics';

describe('diagnostics over LSP', () => {
  let database: TestDatabase;
  let client: LspClient;

  before(async () => {
    database = await createDatabase({ extension: false });
    await database.query(`
      CREATE SCHEMA "Tools"; CREATE EXTENSION plpgsql_check SCHEMA "Tools";
      CREATE TYPE mood AS ENUM ('ok');
      CREATE TABLE orders (id int, mood mood);
      CREATE FUNCTION f() RETURNS text LANGUAGE sql AS $$ SELECT 'deployed' $$`);
    client = await LspClient.start({ connection: database.url });
    await client.status('ready');
  });
  after(() => client.stop());

  /** Each diagnostic after a save, with the text that it marks. */
  async function saved(text: string, to = client): Promise<string[]> {
    const opened = to.next(PUBLISH);
    const { uri } = (await to.open(text)).textDocument;
    await opened;
    const published = to.next(PUBLISH);
    await to.save(uri);
    return (await published).diagnostics.map(({ range: { start, end }, message, source }) => {
      const marked = text.split('\n')[start.line]!.slice(start.character, end.character);
      return `${source} «${marked}» ${message.split('\n')[0]}`;
    });
  }

  const MISSPELT = `CREATE FUNCTION f() RETURNS int LANGUAGE plpgsql AS $$
    DECLARE n int; spare int; r orders%ROWTYPE;
    BEGIN
      SELECT length('😀') INTO n
        FROM orders o WHERE o.idd = n;
      PERFORM 1 FROM ordrs;
      RETURN r.nope;
    END $$;`;

  it('follows edits, and clears a closed document', async () => {
    let published = client.next(PUBLISH);
    const { textDocument, position } = await client.open(`SELECT '😀' ‸1;`);
    assert.deepEqual((await published).diagnostics[0].range.start, position);
    published = client.next(PUBLISH);
    await client.edit(textDocument.uri, await client.edit(textDocument.uri, position, '|'), '| ');
    assert.deepEqual(await published, { uri: textDocument.uri, version: 3, diagnostics: [] });
    published = client.next(PUBLISH);
    await client.close(textDocument.uri);
    assert.deepEqual((await published).diagnostics, []);
  });

  it('answers a request while it is still checking a long routine', async () => {
    const statements = Array.from({ length: 2000 }, (_, index) => `PERFORM ${index} FROM t;`).join('\n');
    const [, other] = await Promise.all([client.next(PUBLISH), client.open('SELECT ‸')]);
    const order: string[] = [];
    const published = client.next(PUBLISH).then(() => order.push('diagnostics'));
    const long = await client.open(`DO $$ BEGIN ${statements} END $$`);
    const highlighted = client.request('textDocument/semanticTokens/full', long).then(() => order.push('tokens'));
    for (let round = 0; round < 3; round++) await client.request('textDocument/completion', other);
    assert.deepEqual(order, []);
    await Promise.all([published, highlighted]);
  });

  it("gives plpgsql_check's findings on the saved text, and leaves nothing behind", async () => {
    const counts = 'SELECT f(), (SELECT count(*) FROM pg_proc) AS p, (SELECT count(*) FROM pg_namespace) AS n';
    const before = (await database.query(counts)).rows;
    assert.deepEqual(await saved(MISSPELT), [
      'pgstep «spare» "spare" is never used.',
      'plpgsql_check «o.idd» column o.idd does not exist',
      'plpgsql_check «ordrs» relation "ordrs" does not exist',
      'plpgsql_check «RETURN r.nope;» record "r" has no field "nope"',
    ]);
    assert.deepEqual((await database.query(counts)).rows, before);
    const open = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in%'";
    assert.equal((await database.query(open)).rowCount, 0);
  });

  it('checks a trigger function against its table', async () => {
    const findings = await saved(`CREATE FUNCTION t() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      NEW.id := 1;
      NEW.nope := 1;
      RETURN NEW; END $$;
      CREATE TRIGGER t BEFORE INSERT ON orders FOR EACH ROW EXECUTE FUNCTION t();`);
    assert.deepEqual(findings, ['plpgsql_check «NEW.nope := 1;» record "new" has no field "nope"']);
  });

  it('finds nothing wrong with temporary tables, enums, or what is not deployed yet', async () => {
    const findings = await saved(`
      CREATE TABLE fresh (id int);
      CREATE SEQUENCE numbers;
      CREATE TABLE orders (id int, mood mood, added int);
      CREATE FUNCTION g(n int) RETURNS int LANGUAGE plpgsql AS $$
      DECLARE r record; m mood; k ALIAS FOR $1;
      BEGIN
        CREATE TEMP TABLE scratch (id int);
        INSERT INTO scratch VALUES (g.n);
        FOR r IN SELECT * FROM scratch LOOP k := r.id; END LOOP;
        FOR r IN EXECUTE 'SELECT ' || m LOOP k := r.x; END LOOP;
        SELECT id, mood INTO k, m FROM orders;
        PERFORM added FROM orders;
        PERFORM nextval('numbers') FROM orders;
        PERFORM FROM public.fresh;
        RETURN g(k - 1);
      END $$;
      CREATE FUNCTION h() RETURNS int LANGUAGE plpgsql AS $$ DECLARE r fresh%ROWTYPE; BEGIN RETURN r.id; END $$;
      CREATE FUNCTION i() RETURNS int LANGUAGE plpgsql AS $$ DECLARE r fresh; BEGIN RETURN r.id; END $$;
      CREATE FUNCTION j() RETURNS int LANGUAGE plpgsql AS $$ DECLARE r fresh.id%TYPE; BEGIN RETURN r; END $$;
      CREATE FUNCTION k() RETURNS int LANGUAGE plpgsql AS $$ DECLARE r orders; BEGIN r.added := 1; RETURN r.added; END $$;
      CREATE FUNCTION l() RETURNS int LANGUAGE plpgsql AS $$ BEGIN RETURN @extschema@.g(1); END $$;
      CREATE FUNCTION p(anyelement) RETURNS anyelement LANGUAGE plpgsql AS 'BEGIN $0 := $1; RETURN $0; END';`);
    assert.deepEqual(findings, []);
  });

  it('does not wait for a locked table', async () => {
    await database.query('BEGIN; LOCK orders');
    try {
      assert.deepEqual(await saved(MISSPELT), ['pgstep «spare» "spare" is never used.']);
    } finally {
      await database.query('ROLLBACK');
    }
  });

  it('runs no check in an untrusted workspace', async () => {
    const untrusted = await LspClient.start({ connection: database.url, trusted: false });
    await untrusted.status('ready');
    assert.deepEqual(await saved(MISSPELT, untrusted), ['pgstep «spare» "spare" is never used.']);
    await untrusted.stop();
  });
});
