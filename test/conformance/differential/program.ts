import { Dice } from './dice';
import { BodyWriter, REPORT_ERROR, type Callee, type RoutineKind } from './statements';

export interface Program {
  /** Replaces the routines of the program before it. */
  routines: string;
  /** Shows the tables before the one call that may fail, since nothing can be read after that. */
  script: string[];
}

/** What all programs share. Watches call the functions. */
export const SETUP = `
  CREATE TABLE items (id integer PRIMARY KEY, amount integer NOT NULL CHECK (amount < 90), tag text);
  CREATE TABLE audit (entry text);
  CREATE FUNCTION on_item() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
  CREATE TRIGGER on_item BEFORE INSERT OR UPDATE ON items FOR EACH ROW EXECUTE FUNCTION on_item();
  CREATE FUNCTION on_change() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
  CREATE TRIGGER on_change AFTER UPDATE ON items REFERENCING NEW TABLE AS changed EXECUTE FUNCTION on_change();
  CREATE FUNCTION chatty() RETURNS integer LANGUAGE plpgsql AS $$
  BEGIN
    RAISE NOTICE 'from a watch';
    PERFORM 1 / 0;
  EXCEPTION WHEN division_by_zero THEN
    RETURN (SELECT count(*) FROM items);
  END $$;
  CREATE FUNCTION vandal() RETURNS integer LANGUAGE sql AS 'DELETE FROM items RETURNING id';`;

/** Also puts the rows in the same physical order, which is the order that triggers fire in. */
export const RESET = `
  TRUNCATE items, audit;
  SET session_replication_role = replica;
  INSERT INTO items SELECT id, id * 10, 'item ' || id FROM generate_series(1, 3) AS id;
  RESET session_replication_role;`;

/** Each may call those before it. */
const ROUTINES: { kind: RoutineKind; name: string; head: string }[] = [
  { kind: 'stable', name: 'measure', head: 'FUNCTION measure(n integer) RETURNS integer STABLE' },
  { kind: 'trigger', name: 'on_item', head: 'FUNCTION on_item() RETURNS trigger' },
  { kind: 'set', name: 'numbers', head: 'FUNCTION numbers(n integer) RETURNS SETOF integer' },
  { kind: 'procedure', name: 'adjust', head: 'PROCEDURE adjust(INOUT n integer)' },
  { kind: 'function', name: 'helper', head: 'FUNCTION helper(n integer) RETURNS integer' },
  { kind: 'function', name: 'main', head: 'FUNCTION main(n integer) RETURNS integer' },
];

const FIXED_ROUTINES = `
CREATE OR REPLACE FUNCTION on_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO audit SELECT format('%s of %s', TG_OP, sum(amount)) FROM changed;
  RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION attempt(n integer) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  detail text;
  context text;
BEGIN
  RETURN main(n);
EXCEPTION WHEN OTHERS OR assert_failure THEN
  ${REPORT_ERROR.join('\n  ')}
  RETURN SQLERRM;
END $$;
`;

export function generateProgram(seed: number): Program {
  const dice = new Dice(`program ${seed}`);
  const callees: Callee[] = [];
  const definitions = ROUTINES.map(({ kind, name, head }) => {
    const writer = new BodyWriter(dice, kind, [...callees]);
    const body = writer.body().join('\n');
    callees.push({ kind, name, cost: writer.cost });
    return `CREATE OR REPLACE ${head} LANGUAGE plpgsql AS $$\n${body} $$;\n`;
  });
  return {
    routines: definitions.join('\n') + FIXED_ROUTINES,
    script: [
      'SELECT attempt(n) FROM generate_series(0, 2) AS n',
      'SELECT * FROM items ORDER BY id',
      'SELECT * FROM audit ORDER BY entry',
      `SELECT main(${dice.between(0, 6)})`,
    ],
  };
}
