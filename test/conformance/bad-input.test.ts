import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { createDatabase } from '../support/cluster';
import { engine, launch } from '../support/debuggee';

describe('bad input', () => {
  let database;

  before(async () => {
    database = await createDatabase();
    const body = "LANGUAGE plpgsql AS 'BEGIN END'";
    await database.query(`
      CREATE SCHEMA billing;
      CREATE TYPE item AS (sku text, quantity integer);
      CREATE DOMAIN code AS varchar(3) CHECK (VALUE <> 'bad');
      CREATE FUNCTION billing.charge(integer) RETURNS void ${body};
      CREATE FUNCTION billing.charge(uuid) RETURNS void ${body};
      CREATE FUNCTION refund(amount bigint, OUT done boolean, l item = NULL, c code = NULL, j jsonb = NULL) ${body};
      CREATE FUNCTION "MixedCase"(e anyenum) RETURNS void ${body};
      CREATE FUNCTION twins(a int) RETURNS void ${body};
      CREATE FUNCTION twins(a int, b int = 0) RETURNS void ${body};
      CREATE FUNCTION plain() RETURNS integer LANGUAGE sql AS 'SELECT 1';
      CREATE FUNCTION audit() RETURNS trigger ${body};
      CREATE TABLE orders ();
      CREATE TRIGGER audit AFTER INSERT ON orders EXECUTE FUNCTION audit()`);
  });

  const refusal = (attributes, fixture = {}) =>
    launch(attributes, { database, ...fixture }).then(
      () => assert.fail('The launch was accepted'),
      (error) => error.message,
    );
  const connectionWith = (parts) => Object.assign(new URL(database.url), parts).href;

  it('names a server that cannot be reached', async () => {
    const server = createServer().listen(0, '127.0.0.1');
    await once(server, 'listening');
    const { port } = server.address();
    await once(server.close(), 'close');
    const message = await refusal({ sql: 'SELECT 1', connection: connectionWith({ port }) });
    assert.match(message, new RegExp(`127.0.0.1:${port}: connection refused. Check that PostgreSQL is running`));
  });

  it('says that a password is wrong, and does not show it', async () => {
    const message = await refusal({ sql: 'SELECT 1', connection: connectionWith({ password: 'hunter2' }) });
    assert.match(message, /password authentication failed.*Check the user name and the password/);
    assert.doesNotMatch(message, /hunter2/);
  });

  it('names a database that does not exist', async () => {
    const message = await refusal({ sql: 'SELECT 1', connection: connectionWith({ pathname: 'nope' }) });
    assert.match(message, /database "nope" does not exist.*PGDATABASE/);
  });

  const refund = (args, sqlArgs?) => ({ routine: 'refund', args, sqlArgs });
  for (const [mistake, attributes, message] of [
    ['an unknown routine', { routine: 'nothing_like_it' }, /`nothing_like_it` does not exist in database .*create it/],
    ['a misspelt routine', { routine: 'billing.chrage' }, /Did you mean `billing\.charge`/],
    ['a name that needs quotes', { routine: 'MixedCase' }, /Did you mean `public\."MixedCase"`/],
    ['the wrong schema', { routine: 'billing.refund' }, /Name one that does: `public\.refund\(/],
    ['an unknown signature', { routine: 'charge(text)' }, /Name one that does: `billing\.charge\(integer\)`/],
    ['a call in place of a name', { routine: 'billing.charge(42)' }, /not a list of types.*values in "args"/],
    ['a statement in place of a name', { routine: 'SELECT 1' }, /use "sql"/],
    [
      'an overloaded name',
      { routine: 'billing.charge' },
      /2 overloads.*`billing\.charge\(integer\)`, `billing\.charge\(uuid\)`/,
    ],
    ['an overload that no call can reach', { routine: 'twins(int)', args: [1] }, /cannot tell .* Rename or drop/],
    ['another language', { routine: 'plain' }, /written in SQL.*only PL\/pgSQL.*"sql"/],
    ['a trigger function', { routine: 'audit' }, /cannot be called directly.*"sql".* on orders/],
    ['a misspelt argument', refund({ amuont: 1 }), /no parameter `amuont`. Did you mean `amount`/],
    ['a missing argument', refund({}), /missing a value for `amount` \(bigint\)/],
    ['too many arguments', refund([1, null, null, null, 5]), /takes 4, not 5/],
    ['a value for OUT', refund({ amount: 1, done: true }), /`done` is an OUT parameter/],
    ['an argument given twice', refund([1], { amount: '2' }), /`amount` is given in both/],
    ['a value of the wrong type', refund(['ten']), /`amount` \(bigint\) is not valid: invalid input syntax/],
    ['an array for a scalar', refund([[1]]), /`amount` takes a single value, not an array/],
    ['an integer that JSON has rounded', refund([2 ** 53]), /`amount` holds a number too large.*Quote it/],
    ['a fraction that JSON has rounded', refund([1 / 3]), /`amount` has more digits.*Quote it/],
    ['a misspelt field', refund([1, { quantty: 1 }]), /`l` has no field `quantty`. Did you mean `quantity`/],
    ['a value that a domain forbids', refund({ amount: 1, c: 'bad' }), /`c` \(code\) is not valid.*check constraint/],
    ['a value too long for a domain', refund({ amount: 1, c: 'long' }), /`c` \(code\) is not valid: value too long/],
    ['bare text for jsonb', refund({ amount: 1, j: 'hello' }), /read as JSON text/],
    ['a value for anyenum', { routine: '"MixedCase"', args: ['sad'] }, /"sqlArgs" with a cast/],
    ['unquoted text in sqlArgs', refund([1], { c: 'abc' }), /column "abc" does not exist.*single quotes/],
    ['more than an expression in sqlArgs', refund([], ['1); COMMIT; SELECT (1']), /one complete SQL expression/],
    ['a script of comments', { sql: '-- nothing' }, /no SQL statement to run/],
  ]) {
    it(`explains ${mistake}`, async () => assert.match(await refusal(attributes), message));
  }

  it('refuses a meta-command by name and line before anything runs', async () => {
    const files = { 'run.sql': 'INSERT INTO orders DEFAULT VALUES;\n\n\\i other.sql\n' };
    assert.match(await refusal({ program: 'run.sql', transaction: 'commit' }, { files }), /Line 3: `\\i` is a psql/);
    assert.equal((await database.query('TABLE orders')).rowCount, 0);
  });

  it('names a program that does not exist', async () => {
    assert.match(await refusal({ program: 'nope.sql' }), /nope\.sql/);
  });

  it('gives the GRANT that calling a routine takes', async () => {
    const connection = await database.urlFor('clerk');
    await database.query('GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA public TO clerk');
    await database.query('REVOKE EXECUTE ON FUNCTION billing.charge(integer) FROM PUBLIC');
    assert.match(
      await refusal({ connection, routine: 'billing.charge(integer)', args: [1] }),
      /GRANT USAGE ON SCHEMA billing TO clerk; GRANT EXECUTE ON FUNCTION billing\.charge\(integer\) TO clerk;/,
    );
  });

  if (engine === 'native') {
    it('gives the CREATE EXTENSION that is missing', async () => {
      const bare = await createDatabase({ extension: false });
      assert.match(await refusal({ sql: 'SELECT 1' }, { database: bare }), /CREATE EXTENSION pgstep/);
    });

    it('gives the GRANT that debugging takes', async () => {
      const connection = await database.urlFor('visitor');
      assert.match(await refusal({ sql: 'SELECT 1', connection }), /GRANT .* TO visitor/);
    });
  }
});
