import { catalogSql, doBlock } from '../../../database/sql-text';
import { isSymbol, isWord, tokenize } from '../../../language/lexer';
import type { Slot } from '../../client-side/sites';
import { withModifier, type TextType } from '../../client-side/text-values/text-type';
import { ServerRefusal } from '../../server-refusal';
import type { CapturedFrame } from '../captured-frame';
import type { Runner } from '../runner';

/** Without a length these mean one character or bit, and an interval may name its fields. */
const MODIFIED_BY_WORDS = ['char', 'character', 'nchar', 'bit', 'interval'];

/** A value does not carry its type's modifier, the `(9)` of `varchar(9)`. This takes it from the declaration. */
export class DeclaredTypes {
  private readonly names = new Map<string, Promise<string | undefined>>();

  constructor(private readonly run: Runner) {}

  async of(frame: CapturedFrame, slot: Slot, type: TextType): Promise<TextType> {
    const written = type.kind === 'record' ? undefined : writtenType(frame, slot);
    if (written === undefined) return type;
    const key = JSON.stringify([written, type.qualifiedName, frame.searchPath]);
    const asked = this.names.get(key) ?? this.ask(written);
    this.names.set(key, asked);
    try {
      return withModifier(type, (await asked) ?? type.name);
    } catch (error) {
      this.names.delete(key);
      throw error;
    }
  }

  /** Before PostgreSQL 17, only a plan prints a modifier. */
  private async ask(written: string): Promise<string | undefined> {
    const body = catalogSql`DECLARE pgstep_value ${written}; pgstep_plan @json; BEGIN
      EXPLAIN (VERBOSE, FORMAT JSON) SELECT pgstep_value INTO pgstep_plan; PERFORM pg_temp.pgstep_say(pgstep_plan::@text); END`;
    try {
      const [plan = '[]'] = await this.run(doBlock(body), { keep: false, quiet: true });
      const output = (JSON.parse(plan) as { Plan: { Output?: string[] } }[])[0]?.Plan.Output?.[0];
      return /^NULL::(.+)$/.exec(output ?? '')?.[1];
    } catch (error) {
      // Such as the %TYPE of a record's field, or a domain that forbids NULL.
      if (error instanceof ServerRefusal) return undefined;
      throw error;
    }
  }
}

/** The declared type, if it can have a modifier. */
function writtenType(frame: CapturedFrame, slot: Slot): string | undefined {
  if (slot.declaration?.kind !== 'variable') return undefined;
  const { start, end } = slot.declaration.type;
  const written = frame.code.original.body.slice(start, end);
  const tokens = tokenize(written);
  if (tokens.length === 3 && isSymbol(tokens[1], '%')) {
    const earlier = frame.site.slots.slice(0, frame.site.slots.indexOf(slot));
    const model = earlier.findLast(({ variable }) => variable.name === tokens[0]?.value);
    return model && writtenType(frame, model);
  }
  return tokens.some((token) => isSymbol(token, '(', '%') || isWord(token, ...MODIFIED_BY_WORDS)) ? written : undefined;
}
