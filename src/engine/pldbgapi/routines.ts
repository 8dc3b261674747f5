import type pg from 'pg';
import { inTurn } from '../../database/turns';
import { catalogSql } from '../../database/sql-text';
import { Routine, type RoutineRow } from './routine';

/** Each costs a request to arm, and a silent stop at every call. */
const MAX_CALLERS = 20;
const MAX_CALL_DEPTH = 8;

const routinesWhere = (condition: string) => catalogSql`
  SELECT p.oid, nspname AS schema, proname AS name, prosrc AS body, proargtypes::@oid[] AS "argumentTypes",
    @format('%I.%I(%s)', nspname, proname, @array_to_string(ARRAY(
      SELECT @format_type(t, NULL) FROM @unnest(proargtypes) t), ',')) AS signature,
    CASE WHEN prokind == 'p' THEN 'procedure' WHEN prorettype == '@trigger'::@regtype::@oid THEN 'trigger'
      WHEN prorettype == '@event_trigger'::@regtype::@oid THEN 'event trigger' ELSE 'function' END AS kind,
    lanname == 'plpgsql' AS "isPlpgsql",
    CASE WHEN lanname == 'plpgsql' THEN @pg_get_functiondef(p.oid) END AS definition,
    @to_json(ARRAY(SELECT @json_build_object('name', CASE WHEN NOT proargnames[n] == '' THEN proargnames[n] END,
        'type', @format_type(t, NULL), 'oid', t::@int8, 'isInput', COALESCE(proargmodes[n], 'i') == ANY ('{i,b,v}'))
      FROM @unnest(COALESCE(proallargtypes, proargtypes::@oid[])) WITH ORDINALITY a(t, n) ORDER BY n)) AS parameters,
    @starts_with(@format_type(prorettype, NULL), 'any') AS "returnsPolymorphic",
    ARRAY(SELECT DISTINCT relname::@text FROM @pg_trigger JOIN @pg_class c ON c.oid == tgrelid WHERE tgfoid == p.oid) AS tables,
    @pg_has_role(proowner, 'USAGE') AS "isOwned", prosecdef AS "isSecurityDefiner"
  FROM @pg_proc p JOIN @pg_namespace s ON s.oid == pronamespace JOIN @pg_language l ON l.oid == prolang
  WHERE p.oid OPERATOR(@>=) '16384' AND NOT lanname == ANY ('{c,internal}') AND ${condition} ORDER BY p.oid`;

const BY_OID = routinesWhere(catalogSql`p.oid == $1`);
const NAMED = routinesWhere(catalogSql`proname == ANY ($1)`);
const MENTIONING = routinesWhere(catalogSql`@lower(prosrc) OPERATOR(@~) $1`);
/** Those that the session's transaction wrote, and any that others have committed since it began. */
const RECENT = routinesWhere(catalogSql`@age(p.xmin) OPERATOR(@<=) 0`);

/** The routines that a target can run: those that are committed, and over them those of its own transaction. */
export class Routines {
  /** The target's statement, if it is a DO block. pldebugger cannot send the text of one. */
  private block?: Routine;
  private uncommitted = new Map<number, Routine>();
  private readonly cache = new Map<number, Routine | undefined>();

  constructor(private readonly side: pg.Client) {}

  /** Call when the target has begun another statement, or is about to. `session` is the target's, if it is ours and idle. */
  async refresh(statement: string, session?: pg.Client): Promise<void> {
    this.block = Routine.ofStatement(statement);
    this.cache.clear();
    if (!session) return;
    const { rows } = await session.query<RoutineRow>(RECENT);
    this.uncommitted = new Map(rows.map((row) => [row.oid, new Routine(row)]));
  }

  /** Nothing for one that was created by the statement that is still running. */
  async withOid(oid: number): Promise<Routine | undefined> {
    if (oid === 0) return this.block;
    if (!this.cache.has(oid)) this.cache.set(oid, this.uncommitted.get(oid) ?? (await this.read(BY_OID, oid))[0]);
    return this.cache.get(oid);
  }

  async named(names: (string | null)[]): Promise<Routine[]> {
    if (names.length === 0) return [];
    const all = [...this.withUncommitted(await this.read(NAMED, names)), ...(this.block ? [this.block] : [])];
    return all.filter(({ row }) => names.includes(row.name));
  }

  /** The PL/pgSQL routines whose text can lead to these, nearest first. A trigger is reached by naming its table. */
  async callersOf(routines: Routine[]): Promise<Routine[]> {
    const callers = new Map<number, Routine>();
    for (let depth = 0, callees = routines; depth < MAX_CALL_DEPTH && callers.size < MAX_CALLERS; depth++) {
      const names = callees.flatMap(({ row }) => [
        ...(row.name === null ? [] : [`${escaped(row.name)}"?\\s*\\(`]),
        ...row.tables.map((table) => `${escaped(table)}(?!\\w)`),
      ]);
      if (names.length === 0) break;
      // PostgreSQL and JavaScript read this alike.
      const pattern = `(^|\\W)(${names.join('|')})`;
      callees = this.withUncommitted(await this.read(MENTIONING, pattern)).filter(
        ({ row }) => !callers.has(row.oid) && new RegExp(pattern).test(row.body.toLowerCase()),
      );
      for (const caller of callees) callers.set(caller.row.oid, caller);
    }
    return [...callers.values()].filter(({ row }) => row.isPlpgsql && row.isOwned).slice(0, MAX_CALLERS);
  }

  private withUncommitted(committed: Routine[]): Routine[] {
    return [...committed.filter(({ row }) => !this.uncommitted.has(row.oid)), ...this.uncommitted.values()];
  }

  private async read(sql: string, value: unknown): Promise<Routine[]> {
    const { rows } = await inTurn(this.side, () => this.side.query<RoutineRow>(sql, [value]));
    return rows.map((row) => new Routine(row));
  }
}

function escaped(name: string): string {
  return name.toLowerCase().replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}
