import assert from 'node:assert/strict';
import fc from 'fast-check';
import { History, MAX_ENTRIES, MAX_ENTRY_CHARACTERS } from '../../src/editor/run-sql/history';
import { messageWithoutSecrets, withoutSecrets } from '../../src/language/secrets';

const MARK = 'Zq7';
const SEEDED = { seed: 9, numRuns: 1000 };

const quote = (text: string) => `'${text.replaceAll("'", "''")}'`;
const QUOTINGS = [
  quote,
  (text: string) => `E'${text.replace(/['\\]/g, '\\$&')}'`,
  (text: string) => `$p$${text}$p$`,
  (text: string) => `''\n${quote(text)}`,
];

/** Each is given the secret and a way to quote it. */
const USES: ((secret: string, literal: (text: string) => string) => string)[] = [
  (secret, literal) => `CREATE ROLE a LOGIN ENCRYPTED PASSWORD ${literal(secret)}`,
  (secret, literal) => `alter user a PassWord/* new */${literal(secret)}`,
  (secret, literal) => `CREATE USER MAPPING FOR a SERVER s OPTIONS (SET "password" ${literal(secret)})`,
  (secret, literal) => `CREATE SUBSCRIPTION s CONNECTION ${literal(`host=h password=${secret}`)} PUBLICATION p`,
  (secret, literal) => `SELECT dblink_connect('host=h pass' || 'word=' || ${literal(secret)})`,
  (secret, literal) => `SELECT f(${literal(`postgresql://me:${encodeURIComponent(secret)}@h/db`)})`,
  (secret, literal) => `UPDATE users SET hash = crypt(${literal(secret)}, gen_salt('bf'))`,
  (secret, literal) => `SELECT pgp_sym_decrypt(data, ${literal(secret)}) FROM t`,
  (secret, literal) => `SELECT set_config('app.pwd', ${literal(secret)}, false)`,
];

const SETTINGS: ((sql: string) => string)[] = [
  (sql) => sql,
  (sql) => `SELECT 'é';\n${sql};\nSELECT 2`,
  (sql) => `DO $b$ BEGIN NULL; ${sql}; END $b$`,
  (sql) => `DO ${quote(`BEGIN ${sql}; END`)}`,
  (sql) => `DO $b$ BEGIN EXECUTE ${quote(sql)}; END $b$`,
  (sql) => `CREATE FUNCTION f() RETURNS void AS $b$ ${sql} $b$ LANGUAGE sql`,
  (sql) => `SELECT 1; ${sql.replace(/^/gm, '-- ')}`,
  (sql) => `SELECT /* ${sql} */ 1`,
  (sql) => `COPY t FROM stdin;\nit's\n\\.\n${sql}`,
];

describe('removing secrets from SQL', () => {
  it('leaves no part of one, however it is quoted and wherever it stands', () => {
    const oddities = fc.array(fc.constantFrom("'", '"', '\\', ';', ' ', '--', '$$', '😀', ')'), { maxLength: 4 });
    const secrets = oddities.map((parts) => MARK + parts.join(MARK) + MARK);
    const [uses, quotings, settings] = [
      fc.constantFrom(...USES),
      fc.constantFrom(...QUOTINGS),
      fc.constantFrom(...SETTINGS),
    ];
    const property = fc.property(secrets, uses, quotings, settings, (secret, use, quoting, setting) => {
      const script = setting(use(secret, quoting));
      assert.ok(!withoutSecrets(script).includes(MARK), `${script}\n${withoutSecrets(script)}`);
    });
    fc.assert(property, SEEDED);
  });

  it('leaves none that is mistyped or given at one remove', () => {
    for (const script of [
      'ALTER ROLE a PASSWORD Zq7-Zq7',
      'ALTER ROLE a PASSWORD "Zq7"',
      "ALTER ROLE a PASSWORD 'Zq7'Zq7; Zq7'",
      "ALTER ROLE a PASSWORD 'Zq7",
      'ALTER ROLE a PASSWORD NULL; -- was Zq7',
      "DO $$ DECLARE p text := 'Zq7'; BEGIN EXECUTE format('ALTER ROLE a PASSWORD %L', p); END $$",
      'DO $$ password = "Zq7" $$ LANGUAGE plpython3u',
      'COPY users (name, password) FROM stdin;\na\tZq7\n\\.',
      "\\set p Zq7\nALTER ROLE a PASSWORD :'p'",
      "SELECT E'pass\\x77ord=Zq7'",
    ]) {
      assert.doesNotMatch(withoutSecrets(script), /Zq7/, script);
    }
  });

  it('keeps the rest', () => {
    assert.equal(
      withoutSecrets("SELECT 'kept'; ALTER ROLE a PASSWORD 'x'; DO $$ BEGIN PERFORM crypt('x', salt); END $$"),
      "SELECT 'kept'; ALTER ROLE a PASSWORD <removed>; DO $$ BEGIN PERFORM crypt(<removed>, salt); END $$",
    );
    const pieces = fc.constantFrom("'", 'SELECT ', '$$', '--', '/*', '\n', ';', '\\', 'DO ', 'COPY t FROM stdin');
    const harmless = fc.array(pieces).map((parts) => parts.join(''));
    fc.assert(
      fc.property(harmless, (script) => withoutSecrets(script) === script),
      SEEDED,
    );
  });

  it('takes them out of a message that quotes them', () => {
    const message = messageWithoutSecrets(`syntax error at or near "'hunter2'"`, "ALTER ROLE a PASSWORD = 'hunter2'");
    assert.equal(message, 'syntax error at or near "<removed>"');
  });
});

describe('the SQL history', () => {
  it('is bounded, holds each script once and no secret, and can be cleared', async () => {
    const stored = new Map<string, unknown>();
    const history = new History({
      get: (key: string) => stored.get(key),
      update: (key, value) => Promise.resolve(void stored.set(key, value)),
    });
    for (let n = 0; n <= MAX_ENTRIES; n++) await history.add(`SELECT ${n}`, 'local');
    await history.add('SELECT 7', 'local');
    await history.add("ALTER ROLE a PASSWORD 'Zq7'", 'local');
    await history.add('x'.repeat(MAX_ENTRY_CHARACTERS + 1), 'local');
    assert.deepEqual(
      history.entries.slice(0, 3).map(({ sql, redacted }) => [sql, redacted]),
      [
        ['ALTER ROLE a PASSWORD <removed>', true],
        ['SELECT 7', false],
        [`SELECT ${MAX_ENTRIES}`, false],
      ],
    );
    assert.equal(new Set(history.entries.map(({ sql }) => sql)).size, MAX_ENTRIES);
    await history.clear();
    assert.deepEqual([...stored], [['history', { version: 1, entries: [] }]]);
  });
});
