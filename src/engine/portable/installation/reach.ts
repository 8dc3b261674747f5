/** Finds the routines that some SQL can come to run, in a number of queries that grows with the depth of calls alone. */
import { isName, tokenize } from '../../../language/lexer';
import type { RoutinePattern } from '../../breakpoint';
import type { Runner } from '../runner';
import { findImplied, findRoutines, type CatalogRoutine, type Schemas } from './catalog';
import {
  referenceKey,
  referencesInString,
  referencesOfForeignCode,
  referencesOfSql,
  type Reference,
  type References,
} from './references';
import { fits, type Routine, type Versions } from './versions';

/** The walk ends at about these, nearest first, so that a first stop is quick whatever calls what. */
const MAX_ROUTINES = 300;
const MAX_LOOKUPS = 50;

export interface Roots {
  texts: References[];
  patterns: RoutinePattern[];
  /** Routines that run without being named. */
  implied: number[];
  /** Routines that must be kept up to date, whether or not they run. */
  kept: number[];
  /** The names under which there may be copies. */
  copyNames: string[];
  searchPath: string[];
}

export interface Reach {
  routines: Routine[];
  /** Ours, in `pg_temp`. */
  copies: CatalogRoutine[];
  /** Those that a trigger, view, default or the like calls. */
  implied: Set<number>;
  /** For each called name that PostgreSQL has a function of, whether it is inert. */
  builtIn: Map<string, boolean>;
  /** Called names that the walk ended without looking up. */
  unexplored: Set<string>;
  schemas: Schemas;
  isDynamic: boolean;
  changesMeanings: boolean;
  /** See `References.redefines`. */
  redefined: Set<string>;
  referencesOf(routine: Routine): References;
}

export async function findReach(run: Runner, versions: Versions, roots: Roots): Promise<Reach> {
  const walk = new Walk(run, versions, roots);
  await walk.finish();
  return walk;
}

/** The schemas of a routine's own SET clause. */
export function searchPathOf({ searchPath, owner }: CatalogRoutine): string[] | undefined {
  if (searchPath === null) return undefined;
  return tokenize(searchPath).flatMap((token) =>
    isName(token) ? (token.value === '$user' ? owner : token.value) : [],
  );
}

class Walk implements Reach {
  readonly implied: Set<number>;
  readonly builtIn = new Map<string, boolean>();
  readonly unexplored = new Set<string>();
  readonly redefined = new Set<string>();
  schemas: Schemas;
  isDynamic = false;
  changesMeanings = false;

  private readonly reached = new Map<number, Routine>();
  private readonly foundCopies = new Map<number, CatalogRoutine>();
  private readonly bodies = new Map<string, References>();
  private readonly seen = new Map<string, Reference>();
  /** What has yet to be looked up. Strings wait until something is reached that could run them. */
  private names: Reference[] = [];
  private strings: string[] = [];
  private unexpanded: number[] = [];

  constructor(
    private readonly run: Runner,
    private readonly versions: Versions,
    private readonly roots: Roots,
  ) {
    this.schemas = [...new Set(['pg_catalog', ...roots.searchPath])];
    this.implied = new Set(roots.implied);
  }

  get routines(): Routine[] {
    return [...this.reached.values()];
  }

  get copies(): CatalogRoutine[] {
    return [...this.foundCopies.values()];
  }

  referencesOf({ language, body }: Routine): References {
    const isSql = language === 'plpgsql' || language === 'sql';
    const references = this.bodies.get(body) ?? (isSql ? referencesOfSql(body) : referencesOfForeignCode(body));
    this.bodies.set(body, references);
    return references;
  }

  async finish(): Promise<void> {
    const { texts, implied, kept } = this.roots;
    texts.toReversed().forEach((text) => this.follow(text));
    await this.addPatternsAndCopies();

    const most = this.reached.size + MAX_ROUTINES;
    let oids = [...implied, ...kept];
    for (let lookups = 0; ; lookups++) {
      const isSpent = lookups >= MAX_LOOKUPS || this.reached.size >= most;
      const calls = isSpent ? [] : this.take(['call', 'field'], MAX_ROUTINES);
      if (calls.length + oids.length > 0) {
        const { routines, builtIn } = await findRoutines(this.run, calls, oids.splice(0), this.schemas);
        for (const [name, isInert] of Object.entries(builtIn ?? {})) this.builtIn.set(name, isInert);
        routines.forEach((routine) => this.visit(routine));
        continue;
      }
      const objects = this.take(['read', 'written', 'operator']);
      if (objects.length + this.unexpanded.length === 0) break;
      oids = await findImplied(this.run, objects, this.unexpanded.splice(0), this.schemas);
      oids.forEach((oid) => this.implied.add(oid));
      oids = oids.filter((oid) => !this.reached.has(oid));
    }
    this.names.forEach(({ name }) => this.unexplored.add(name));
  }

  private async addPatternsAndCopies(): Promise<void> {
    const { patterns, copyNames } = this.roots;
    const names = new Map<string, Reference>();
    for (const { name, schema = '*' } of [...copyNames.map((name) => ({ name, schema: 'pg_temp' })), ...patterns]) {
      if (name !== null) names.set(`${schema}\0${name}`, { kind: 'call', schema, name });
    }
    if (names.size === 0) return;
    for (const found of (await findRoutines(this.run, [...names.values()], [], this.schemas)).routines) {
      const routine = this.versions.asWritten(found);
      if (this.versions.isCopy(found) || patterns.some((pattern) => fits(routine, pattern))) this.visit(found);
    }
  }

  private visit(found: CatalogRoutine): void {
    if (this.versions.isCopy(found)) this.foundCopies.set(found.oid, found);
    const isHelper = found.isTemporary && found.name.startsWith('pgstep_');
    if (isHelper || this.foundCopies.has(found.oid) || this.reached.has(found.oid)) return;
    const routine = this.versions.asWritten(found);
    this.reached.set(routine.oid, routine);
    this.unexpanded.push(routine.oid);
    this.widen(searchPathOf(routine) ?? []);
    if (routine.language === 'c') this.follow(referencesOfForeignCode(''));
    else if (routine.language !== 'internal') this.follow(this.referencesOf(routine));
  }

  private follow({ inCode, strings, isDynamic, changesMeanings, setsSearchPath, redefines }: References): void {
    redefines.forEach((name) => this.redefined.add(name));
    this.isDynamic ||= isDynamic;
    this.changesMeanings ||= changesMeanings;
    if (setsSearchPath) this.widen('any');
    this.add(inCode);
    for (const string of strings) this.strings.push(string);
    if (this.isDynamic) for (const string of this.strings.splice(0)) this.add(referencesInString(string));
  }

  /** A routine's path holds for all that it calls, so names that were looked up under another are looked up again. */
  private widen(more: Schemas): void {
    const { schemas } = this;
    if (schemas === 'any' || (more !== 'any' && more.every((schema) => schemas.includes(schema)))) return;
    this.schemas = more === 'any' ? more : [...new Set([...schemas, ...more])];
    this.names = [...new Set([...this.names, ...[...this.seen.values()].filter(({ schema }) => !schema)])];
  }

  private add(references: Reference[]): void {
    for (const reference of references) {
      const key = referenceKey(reference);
      if (this.seen.has(key)) continue;
      this.seen.set(key, reference);
      this.names.push(reference);
    }
  }

  private take(kinds: Reference['kind'][], most = Infinity): Reference[] {
    const taken = new Set(this.names.filter(({ kind }) => kinds.includes(kind)).slice(0, most));
    this.names = this.names.filter((reference) => !taken.has(reference));
    return [...taken];
  }
}
