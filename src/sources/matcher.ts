import type { RoutinePattern } from '../engine/breakpoint';
import type { RunningRoutine } from '../engine/engine';
import { bodyHash } from '../language/body-hash';
import type { Definition } from '../language/definitions';
import { quoteIdentifier } from '../language/identifiers';
import { isInput } from '../language/parameters';
import { builtInOnly, typesFit, type Catalog, type ServerRoutine, type TypeChoices } from './catalog';
import type { FileRoutine, LineMap } from './source-file';
import type { Workspace } from './workspace';

export type Match = { pattern: RoutinePattern; lines: LineMap } | { problem: string };

const LINES_DIFFER =
  "The server counts this routine's lines differently, as it ends a line only at LF. " +
  'Save the file with LF or CRLF line endings and run it again.';

/** Decides whether a definition in a file and a routine on the server are the same. */
export class Matcher {
  constructor(
    private readonly catalog: Catalog,
    private readonly workspace: Workspace,
    /** What the launch itself defines. The catalog cannot show these, as they are not committed. */
    private readonly launched: FileRoutine[],
  ) {}

  /** Which routines a breakpoint in a definition is for. */
  async patternFor(routine: FileRoutine, { isServerText }: { isServerText: boolean }): Promise<Match> {
    const { definition } = routine;
    if (definition.language !== 'plpgsql') {
      const language = definition.language ? `is written in ${definition.language}` : 'has no LANGUAGE plpgsql';
      return { problem: `${describe(definition)} ${language}. Only PL/pgSQL can be debugged.` };
    }
    if (definition.kind === 'do' || isServerText || this.isLaunched(routine)) {
      const types = await this.typesOf(routine);
      const isCertain = definition.kind !== 'do' && types.every((oids) => oids.length === 1);
      const pattern = {
        name: definition.name,
        schema: certainSchema(definition),
        argumentTypes: isCertain ? types.flat() : undefined,
        bodyHash: routine.hash,
      };
      return exactly(pattern, routine.match({ hash: routine.hash }));
    }
    return this.deployedPattern(routine);
  }

  /** Whether a running routine has this definition's name and parameters. */
  async hasSignature(routine: FileRoutine, running: RunningRoutine): Promise<boolean> {
    const { definition } = routine;
    if (definition.name !== running.name || definition.language !== 'plpgsql') return false;
    return !running.argumentTypes || typesFit(await this.typesOf(routine), running.argumentTypes);
  }

  /** The launched definitions that a signature in an error's context could mean. */
  async launchedFor(signature: Definition): Promise<FileRoutine[]> {
    const wanted = await this.catalog.typeChoices(signature);
    const found: FileRoutine[] = [];
    for (const routine of this.launched.filter(({ definition }) => definition.name === signature.name)) {
      const schema = certainSchema(routine.definition);
      const types = await this.typesOf(routine);
      const overlap = (oids: number[], index: number): boolean =>
        oids.length === 0 || oids.some((oid) => wanted[index]?.includes(oid));
      const schemaFits = !schema || !signature.schema || schema === signature.schema;
      if (schemaFits && types.length === wanted.length && types.every(overlap)) found.push(routine);
    }
    return found;
  }

  /** Compares text, since saving a file gives it new definitions. */
  private isLaunched({ definition, hash }: FileRoutine): boolean {
    return this.launched.some(
      (other) =>
        other.definition.name === definition.name &&
        other.hash === hash &&
        describe(other.definition) === describe(definition),
    );
  }

  private async typesOf(routine: FileRoutine): Promise<TypeChoices> {
    const choices = await this.catalog.typeChoices(routine.definition);
    return this.isLaunched(routine) ? builtInOnly(choices, routine.definition) : choices;
  }

  private async deployedPattern(routine: FileRoutine): Promise<Match> {
    const { definition } = routine;
    const candidates = onSearchPath(await this.catalog.routinesFor(definition), definition);
    if (candidates.length === 0) {
      return { problem: `${describe(definition)} is not on the server. Run this definition, or check the connection.` };
    }
    const linesOf = ({ bodyHash: hash, schema, body }: ServerRoutine): LineMap | undefined =>
      routine.match({ hash, schema, text: body });
    const [first, ...others] = await this.withoutClaimed(candidates.filter(linesOf), definition);
    if (!first) {
      if (candidates.some(({ body }) => bodyHash(body.replace(/\r\n?/g, '\n')) === routine.hash)) {
        return { problem: LINES_DIFFER };
      }
      return {
        problem:
          `This definition of ${describe(definition)} differs from the one on the server. ` +
          'Run it to update the server, or debug it from the editor as it is.',
      };
    }
    // One file may be deployed to many schemas, one per tenant, and its breakpoints are for them all.
    const pattern = {
      name: first.name,
      schema: others.every(({ schema }) => schema === first.schema) ? first.schema : undefined,
      argumentTypes: others.every(({ argumentTypes }) => argumentTypes.join() === first.argumentTypes.join())
        ? first.argumentTypes
        : undefined,
      bodyHash: first.bodyHash,
    };
    return exactly(pattern, linesOf(first));
  }

  /** An unqualified definition does not stand for a copy that has a definition of its own. */
  private async withoutClaimed(copies: ServerRoutine[], definition: Definition): Promise<ServerRoutine[]> {
    if (copies.length < 2) return copies;
    const named = await this.workspace.routinesNamed(definition.name);
    const unclaimed = copies.filter(
      (copy) =>
        !named.some((other) => schemaFit(other.definition, copy.schema) === 'named' && other.hash === copy.bodyHash),
    );
    return unclaimed.length > 0 ? unclaimed : copies;
  }
}

/** The schema that a definition goes to, where its script leaves no doubt. */
export function certainSchema({ schema, searchPath = [] }: Definition): string | undefined {
  const named = schema ?? (searchPath.length === 1 ? searchPath[0] : undefined);
  // These two stand for names that only the session knows.
  return named === 'pg_temp' || named === '$user' ? undefined : named;
}

/** What a definition's script says of its being in a schema. */
export function schemaFit({ schema, searchPath = [] }: Definition, actual?: string): 'named' | 'possible' | 'excluded' {
  const named = schema === undefined ? searchPath : [schema];
  if (actual === undefined) return 'possible';
  if (named.includes(actual.replace(/^pg_temp_\d+$/, 'pg_temp'))) return 'named';
  return named.length === 0 || named.includes('$user') ? 'possible' : 'excluded';
}

/** A routine is created in the first schema of `search_path` that exists. */
function onSearchPath(candidates: ServerRoutine[], { schema, searchPath = [] }: Definition): ServerRoutine[] {
  if (schema !== undefined || searchPath.length === 0) return candidates;
  const home = searchPath.find((entry) => candidates.some((candidate) => candidate.schema === entry));
  if (home === undefined && searchPath.includes('$user')) return candidates;
  return candidates.filter((candidate) => candidate.schema === home);
}

function exactly(pattern: RoutinePattern, lines: LineMap | undefined): Match {
  return lines?.isExact ? { pattern, lines } : { problem: LINES_DIFFER };
}

export function describe({ schema, name, parameters }: Definition): string {
  if (name === null) return 'This DO block';
  const path = (schema === undefined ? [name] : [schema, name]).map(quoteIdentifier).join('.');
  const types = parameters.filter(isInput).map(({ type }) => type);
  return `${path}(${types.join(', ')})`;
}
