import type pg from 'pg';

export const TABLES = 10_000;
const COLUMNS = 20;
/** Each table holds locks until its transaction ends. */
const TABLES_AT_ONCE = 250;
const TYPES = ['integer', 'numeric(12,2)', 'timestamptz', 'varchar(40)', 'boolean'];

/** 10,000 tables, 200,000 columns with names all different, and 10,000 routines, all on the search path. */
export async function createCatalog(client: pg.Client): Promise<void> {
  await client.query('SET synchronous_commit = off');
  for (let first = 0; first < TABLES; first += TABLES_AT_ONCE) {
    await client.query(times(TABLES_AT_ONCE, (index) => deployed(first + index)).join(''));
  }
  await client.query('VACUUM ANALYZE');
}

function deployed(n: number): string {
  const columns = times(COLUMNS, (index) => `column_${n}_${index} ${TYPES[index % TYPES.length]}`);
  return `
    CREATE TABLE table_${n} (${columns.join(', ')});
    CREATE FUNCTION routine_${n}(id integer, note text DEFAULT '') RETURNS integer LANGUAGE plpgsql
      AS 'BEGIN RETURN id; END';`;
}

/** Twenty-five lines for each `n`. Different names keep one script from gaining by another's cached statements. */
export function script(lines: number, name: string): string {
  const piece = (n: number) => `CREATE TABLE ${name}_log_${n} (
  id bigint PRIMARY KEY,
  note text NOT NULL DEFAULT ''
);

CREATE FUNCTION ${name}_${n}(wanted integer) RETURNS numeric LANGUAGE plpgsql AS $$
DECLARE
  rec record;
  total numeric := 0;
BEGIN
${loop(n)}
  RETURN total;
END $$;

SELECT count(*) FROM table_${n} WHERE column_${n}_0 > 0;

`;
  return times(lines / 25, piece).join('');
}

/** The worst case, since an edit anywhere changes the only statement. */
export function oneRoutine(lines: number): string {
  const head = 'CREATE FUNCTION whole(wanted integer) RETURNS void LANGUAGE plpgsql AS $$\n';
  return `${head}DECLARE rec record; total numeric;\nBEGIN\n${times(lines / 10, loop).join('\n')}\nEND $$;\n`;
}

function loop(n: number): string {
  return `  FOR rec IN
    SELECT t.* FROM table_${n} t
     WHERE t.column_${n}_0 = wanted
  LOOP
    IF rec.column_${n}_4 THEN
      total := total + routine_${n}(rec.column_${n}_0);
    ELSE
      RAISE NOTICE 'skipped %', rec.column_${n}_3;
    END IF;
  END LOOP;`;
}

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}
