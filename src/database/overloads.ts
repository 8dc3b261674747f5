/** No cast selects a polymorphic routine, so an overload that fits the actual types may run in its place. */
import type pg from 'pg';
import { UserError } from '../language/user-error';
import type { Call } from './call';
import { isPolymorphic, placeholderOf } from './polymorphism';
import { isInput, type Overload, type Routine } from './routines';
import { describeStatement } from './statement';

interface TypeRow {
  oid: number;
  name: string;
  category: string;
  elementCategory: string | null;
  /** By kind of polymorphic parameter, the element type that a value of this type gives it. Null if it does not fit. */
  binds: Record<string, string | null>;
  implicitCasts: number[];
}

const TYPES = `
  WITH RECURSIVE based (oid, base) AS (
    SELECT oid, oid FROM pg_catalog.unnest($1::pg_catalog.oid[]) oid
    UNION SELECT based.oid, t.typbasetype FROM based JOIN pg_catalog.pg_type t ON t.oid OPERATOR(pg_catalog.=) base)
  SELECT based.oid, pg_catalog.format('%s.%I', b.typnamespace::pg_catalog.regnamespace, b.typname) AS name,
         b.typcategory AS category, e.typcategory AS "elementCategory",
         pg_catalog.json_build_object(
           'element', based.oid,
           'array', e.oid,
           'nonarray', CASE WHEN e.oid IS NULL THEN based.oid END,
           'enum', CASE WHEN b.typtype OPERATOR(pg_catalog.=) 'e' THEN based.oid END,
           'range', (SELECT rngsubtype FROM pg_catalog.pg_range WHERE rngtypid OPERATOR(pg_catalog.=) b.oid),
           -- By way of JSON, since PostgreSQL 13 lacks the column.
           'multirange', (SELECT rngsubtype FROM pg_catalog.pg_range r
                          WHERE (pg_catalog.to_json(r) OPERATOR(pg_catalog.->>) 'rngmultitypid')::pg_catalog.oid
                                OPERATOR(pg_catalog.=) b.oid)) AS binds,
         b.oid OPERATOR(pg_catalog.||) ARRAY(
           SELECT casttarget FROM pg_catalog.pg_cast
           WHERE castcontext OPERATOR(pg_catalog.=) 'i' AND castsource OPERATOR(pg_catalog.=) b.oid) AS "implicitCasts"
  FROM based
  JOIN pg_catalog.pg_type b ON b.oid OPERATOR(pg_catalog.=) base AND b.typtype OPERATOR(pg_catalog.<>) 'd'
  LEFT JOIN pg_catalog.pg_type e ON e.typarray OPERATOR(pg_catalog.=) b.oid`;

/** For a call that PostgreSQL resolves, refuses it if that may be to another routine. */
export async function checkNotOutranked(client: pg.Client, routine: Routine, call: Call): Promise<void> {
  const inputs = call.arguments.filter(({ parameter }) => isInput(parameter));
  if (routine.overloads.length === 0 || !inputs.some(({ parameter }) => isPolymorphic(parameter))) return;
  const actual = await describeStatement(client, `SELECT ${inputs.map(({ sql }) => sql('NULL')).join(', ')}`);
  const declared = routine.overloads.flatMap(({ argumentTypes, variadicType }) => [...argumentTypes, variadicType]);
  const { rows } = await client.query<TypeRow>(TYPES, [[...actual, ...routine.argumentTypes, ...declared]]);
  const types = new Map(rows.map((row) => [row.oid, row]));

  const exactMatches = (targets: number[]) => actual.filter((type, index) => type === targets[index]).length;
  const toBeat = fits(routine.argumentTypes, actual, types) ? exactMatches(routine.argumentTypes) : 0;
  const rival = routine.overloads.find((overload) => {
    const targets = typesTaken(overload, actual.length);
    return targets && fits(targets, actual, types) && exactMatches(targets) >= toBeat;
  });
  if (rival) {
    throw new UserError(
      `With these arguments PostgreSQL would call \`${rival.signature}\`, not \`${routine.signature}\`. ` +
        'Give an argument of another type, with a cast in "sqlArgs".',
    );
  }
}

/** Polymorphic parameters of one family must agree: on a type, or for `anycompatible` on a category. */
function fits(targets: number[], actual: number[], types: Map<number, TypeRow>): boolean {
  const agreed = new Map<string, string | null>();
  return actual.every((oid, index) => {
    const [given, target] = [types.get(oid), types.get(targets[index] ?? 0)];
    if (!given || !target) return false;
    const placeholder = placeholderOf(target.name);
    if (!placeholder) return oid === target.oid || given.implicitCasts.includes(target.oid);

    const element = given.binds[placeholder.role];
    if (!element) return false;
    // A range's category says nothing of its elements.
    if (placeholder.family === 'compatible' && /range/.test(placeholder.role)) return true;
    const category = placeholder.role === 'array' ? given.elementCategory : given.category;
    const choice = placeholder.family === 'compatible' ? category : element;
    if (!agreed.has(placeholder.family)) agreed.set(placeholder.family, choice);
    return agreed.get(placeholder.family) === choice;
  });
}

/** The types that an overload would take this many arguments as, if it can. */
function typesTaken({ argumentTypes, defaultCount, variadicType }: Overload, count: number): number[] | undefined {
  if (count < argumentTypes.length - defaultCount) return undefined;
  if (!variadicType) return count <= argumentTypes.length ? argumentTypes.slice(0, count) : undefined;
  return Array.from({ length: count }, (_, index) => argumentTypes.slice(0, -1)[index] ?? variadicType);
}
