import pg from 'pg';
import { inTurn } from '../database/turns';
import type { RunningRoutine } from '../engine/engine';
import { bodyHash } from '../language/body-hash';
import { findDefinitions, type Definition } from '../language/definitions';
import { parseNamePath } from '../language/identifiers';
import { isInput } from '../language/parameters';

export interface ServerRoutine extends Required<RunningRoutine> {
  oid: number;
  body: string;
  /** Whether its bare name finds it on this connection's `search_path`. */
  visible: boolean;
}

/** For each input parameter, the types that its text could mean. Empty where the catalog cannot say. */
export type TypeChoices = number[][];

const ROUTINES_NAMED = `
  SELECT p.oid, n.nspname AS schema, p.prosrc AS body, p.proargtypes::pg_catalog.oid[] AS "argumentTypes",
         pg_catalog.format('%I.%I(%s)', n.nspname, p.proname, pg_catalog.array_to_string(ARRAY(
           SELECT pg_catalog.format_type(t, NULL) FROM pg_catalog.unnest(p.proargtypes) t), ',')) AS signature,
         pg_catalog.pg_function_is_visible(p.oid) AS visible
  FROM pg_catalog.pg_proc p
  JOIN pg_catalog.pg_namespace n ON n.oid = p.pronamespace
  JOIN pg_catalog.pg_language l ON l.oid = p.prolang
  WHERE p.proname = $1 AND l.lanname = 'plpgsql'
  ORDER BY n.nspname, p.oid`;
type RoutineRow = Omit<ServerRoutine, 'name' | 'bodyHash'>;

/** The `search_path` that a file ran under is unknown, so a bare name may mean a type in any schema. */
const TYPES_NAMED = `
  SELECT CASE WHEN $3 THEN t.typarray ELSE t.oid END AS oid
  FROM pg_catalog.pg_type t JOIN pg_catalog.pg_namespace n ON n.oid = t.typnamespace
  WHERE t.typname = $1 AND n.nspname = coalesce($2, n.nspname) AND n.nspname <> 'pg_catalog'`;
const PARSED_TYPE = `SELECT pg_catalog.to_regtype($1)::pg_catalog.oid AS oid`;
const COLUMN_TYPES = `
  SELECT a.atttypid AS oid
  FROM pg_catalog.pg_attribute a
  JOIN pg_catalog.pg_class c ON c.oid = a.attrelid
  JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE a.attname = $1 AND c.relname = $2 AND n.nspname = coalesce($3, n.nspname)`;
interface TypeRow {
  oid: number | null;
}

const DEFINITION = `SELECT pg_catalog.pg_get_functiondef($1) AS definition`;
const DATABASE = `SELECT pg_catalog.current_database() AS name`;

/** What the server has committed, as far as mapping needs it. */
export class Catalog {
  private readonly types = new Map<string, Promise<number[]>>();

  constructor(private readonly client: pg.ClientBase) {}

  async databaseName(): Promise<string> {
    return (await this.query<{ name: string }>(DATABASE))[0]?.name ?? '';
  }

  /** The PL/pgSQL routines that a definition's name, schema and parameters could mean, whatever their bodies. */
  async routinesFor(definition: Definition): Promise<ServerRoutine[]> {
    const { name, schema } = definition;
    if (name === null) return [];
    const types = await this.typeChoices(definition);
    return (await this.query<RoutineRow>(ROUTINES_NAMED, [name]))
      .filter((row) => row.schema === (schema ?? row.schema) && typesFit(types, row.argumentTypes))
      .map((row) => ({ ...row, name, bodyHash: bodyHash(row.body) }));
  }

  async definitionOf({ oid }: ServerRoutine): Promise<string | undefined> {
    return (await this.query<{ definition: string | null }>(DEFINITION, [oid]))[0]?.definition ?? undefined;
  }

  typeChoices({ parameters }: Definition): Promise<TypeChoices> {
    return Promise.all(
      parameters.filter(isInput).map(({ type }) => {
        const choices = this.types.get(type) ?? this.lookUpType(type);
        this.types.set(type, choices);
        return choices;
      }),
    );
  }

  /** A type that is dropped and created again has a new OID. */
  forgetTypes(): void {
    this.types.clear();
  }

  private async lookUpType(type: string): Promise<number[]> {
    const column = parseNamePath(/^(.*)%\s?type$/is.exec(type)?.[1] ?? '')?.reverse();
    if (column) return this.typeOids(COLUMN_TYPES, [column[0], column[1], column[2]]);
    const element = type.replace(/(?:\s?\[[\d ]*\]| array\b)+$/i, '');
    const path = parseNamePath(element)?.reverse();
    const parsed = await this.typeOids(PARSED_TYPE, [type]);
    const named = path ? await this.typeOids(TYPES_NAMED, [path[0], path[1], element !== type]) : [];
    return [...new Set([...parsed, ...named])];
  }

  private async typeOids(sql: string, values: unknown[]): Promise<number[]> {
    try {
      return (await this.query<TypeRow>(sql, values)).flatMap(({ oid }) => oid ?? []);
    } catch (error) {
      // to_regtype raises on a placeholder such as `:schema.t`, and on a schema that the role may not use.
      if (error instanceof pg.DatabaseError) return [];
      throw error;
    }
  }

  /** A client takes one query at a time, and the frames of a stack are located all at once. */
  private async query<Row extends pg.QueryResultRow>(sql: string, values: unknown[] = []): Promise<Row[]> {
    return (await inTurn(this.client, () => this.client.query<Row>(sql, values))).rows;
  }
}

export function typesFit(choices: TypeChoices, types: number[]): boolean {
  return (
    choices.length === types.length &&
    choices.every((oids, index) => oids.length === 0 || oids.includes(types[index] ?? 0))
  );
}

const FIRST_USER_OID = 16384;

/** A script may drop and create its own types, so for its routines only the built-in ones are known in advance. */
export function builtInOnly(choices: TypeChoices, { parameters }: Definition): TypeChoices {
  const inputs = parameters.filter(isInput);
  return choices.map((oids, index) =>
    oids.every((oid) => oid < FIRST_USER_OID) && !inputs[index]?.type.includes('%') ? oids : [],
  );
}

/** The name, schema and parameter types in a signature such as `billing.charge(integer)`. */
export function parseSignature(signature: string): Definition | undefined {
  return findDefinitions(`CREATE FUNCTION ${signature}`)[0];
}
