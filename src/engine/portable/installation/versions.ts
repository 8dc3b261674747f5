/** Every text that this run has made, and the way back from one in the catalog to what its author wrote. */
import { bodyHash } from '../../../language/body-hash';
import { isWord, tokenize } from '../../../language/lexer';
import type { RoutinePattern } from '../../breakpoint';
import type { Original } from '../../client-side/sites';
import type { Rewrite, RewriteOptions, Rewritten } from '../rewritten';
import type { CatalogRoutine } from './catalog';
import { dollarQuote, headOf } from './definition-text';

/** With the `body` and `definition` that its author wrote, whatever is installed. */
export interface Routine extends CatalogRoutine {
  bodyHash: string;
  installed?: Rewritten;
}

export type Variant = Pick<RewriteOptions, 'errors' | 'isInert'> & Required<Pick<RewriteOptions, 'edits'>>;

export class Versions {
  private readonly made: Rewritten[] = [];
  private readonly byRecipe = new Map<string, Rewritten>();

  constructor(
    private readonly key: number,
    private readonly transaction: 'rollback' | 'commit',
    private readonly rewrite: Rewrite,
  ) {}

  byId(id: number): Rewritten | undefined {
    return this.made[id - 1];
  }

  all(): Rewritten[] {
    return [...this.made];
  }

  /** Ends the body of every copy, in any language, to tell it from a temporary routine of the user's. */
  get copyMark(): string {
    return `\n--pgstep:${this.key}:copy`;
  }

  isCopy({ isTemporary, body }: CatalogRoutine): boolean {
    return isTemporary && body.endsWith(this.copyMark);
  }

  asWritten(found: CatalogRoutine): Routine {
    const [, key, id] = /^\/\*pgstep:(-?\d+):(\d+)\*\//.exec(found.body) ?? [];
    const installed = Number(key) === this.key ? this.byId(Number(id)) : undefined;
    if (installed?.body !== found.body) return { ...found, bodyHash: bodyHash(found.body) };
    const { body } = installed.original;
    const definition = `${headOf(found)}${dollarQuote(body, found.kind === 'procedure' ? 'procedure' : 'function')}\n`;
    return { ...found, body, definition, bodyHash: bodyHash(body), installed };
  }

  /** Throws a `UserError` for a body that cannot be parsed, as does `ofBlock`. */
  ofRoutine(routine: Routine, variant: Variant): Rewritten {
    const { name, schema, argumentTypes, signature, kind, body, returnsPolymorphic } = routine;
    const original: Original = {
      routine: { name, schema, argumentTypes, bodyHash: routine.bodyHash, signature },
      kind: kind === 'aggregate' ? 'function' : kind,
      body,
      definition: routine.definition ?? undefined,
      parameters: routine.parameters.map(({ name, ...rest }) => (name === null ? rest : { name, ...rest })),
      returnsPolymorphic,
    };
    return this.of(original, variant);
  }

  ofBlock(body: string, variant: Variant): Rewritten {
    const routine = { name: null, argumentTypes: [], bodyHash: bodyHash(body), signature: 'DO' };
    return this.of({ routine, kind: 'block', body, parameters: [], returnsPolymorphic: false }, variant);
  }

  private of(original: Original, variant: Variant): Rewritten {
    const recipe = JSON.stringify([original.definition ?? original.body, variant.errors, variant.edits]);
    const known = this.byRecipe.get(recipe);
    if (known) return known;
    const mayCommit =
      this.transaction === 'commit' &&
      (original.kind === 'procedure' || original.kind === 'block') &&
      tokenize(original.body).some((token) => isWord(token, 'commit', 'rollback', 'call', 'do'));
    const rewritten = this.rewrite(original, { ...variant, id: this.made.length + 1, key: this.key, mayCommit });
    this.made.push(rewritten);
    this.byRecipe.set(recipe, rewritten);
    return rewritten;
  }
}

export function fits(routine: Routine, pattern: RoutinePattern): boolean {
  const { name, schema = routine.schema, argumentTypes = routine.argumentTypes, bodyHash = routine.bodyHash } = pattern;
  return (
    name === routine.name &&
    schema === routine.schema &&
    argumentTypes.join() === routine.argumentTypes.join() &&
    bodyHash === routine.bodyHash
  );
}
