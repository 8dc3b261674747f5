/** Writes redirected calls in a form that can be undone, and undoes it in what the server reports. */
import type { ServerMessage } from '../../../database/work';
import { quoteIdentifier, quoteLiteral } from '../../../language/identifiers';
import type { Span } from '../../../language/lexer';
import type { Statement } from '../../../language/syntax';
import { unwrapped } from '../profiling/returning';
import type { CallSite } from './call-sites';
import type { Family } from './copies';

export type Edit = Span & { text: string };

/** The temporary function that undoes it for code that reads its own context. */
export const RESTORING_FUNCTION = 'pgstep_restore';

const REDIRECTED = /pg_temp\/\*(\d+)\*\/\./g;
const COPY_NAME = /\bpg_temp(?:_\d+)?\.((?:"(?:[^"]|"")+"|[^\s"(]+))/g;
/** An error inside a helper: the SQL that the helper ran comes before its frame, and does not name it. */
const WITHIN_HELPERS = /^[^]*PL\/pgSQL[^"\n]*\bpg_temp(?:_\d+)?\.pgstep_.*\n?/;
const HELPER_FRAME = /^.*\bpg_temp(?:_\d+)?\.pgstep_.*\n?/gm;

export class Disguise {
  /** What stood before the names of redirected calls. */
  private readonly qualifiers: string[] = [];
  /** By the quoted name of a copy, the name that the server would print for its original. */
  private readonly names = new Map<string, string>();
  private readonly blocks = new Map<string, string>();

  redirection(text: string, { start, nameStart, end }: CallSite): Edit {
    const qualifier = text.slice(start, nameStart);
    if (!this.qualifiers.includes(qualifier)) this.qualifiers.push(qualifier);
    const call = `pg_temp/*${this.qualifiers.indexOf(qualifier)}*/.${text.slice(nameStart, end)}`;
    return apart(text, { start, end, text: call });
  }

  noteCopy({ schema, name }: Family, searchPath: string[]): void {
    const quoted = quoteIdentifier(name);
    this.names.set(quoted, searchPath.includes(schema) ? quoted : `${quoteIdentifier(schema)}.${quoted}`);
  }

  /** The context of an error quotes the whole of a DO statement that is inside a body. */
  noteBlock(rewrittenLiteral: string, literal: string): void {
    this.blocks.set(rewrittenLiteral, literal);
  }

  /** The body of `RESTORING_FUNCTION`, for the copies and calls that have been noted so far. */
  restoringBody(): string {
    const replacing = (from: string, to: string) => `t := replace(t, ${from}, ${quoteLiteral(to)});`;
    const steps = [
      ...[...this.names].flatMap(([name, original]) => [
        replacing(`pg_my_temp_schema()::regnamespace || ${quoteLiteral(`.${name}(`)}`, `${original}(`),
        replacing(quoteLiteral(`pg_temp.${name}(`), `${original}(`),
      ]),
      ...this.qualifiers.map((qualifier, index) => replacing(`'pg_temp/*${index}*/.'`, qualifier)),
    ];
    return `BEGIN ${steps.join(' ')} RETURN t; END`;
  }

  restore(message: ServerMessage): ServerMessage {
    const { context, ...rest } = message;
    const restored = { ...rest, message: this.restoreText(rest.message) };
    if (rest.detail) restored.detail = this.restoreText(rest.detail);
    if (rest.hint) restored.hint = this.restoreText(rest.hint);
    const frames = context && this.restoreText(context).replace(WITHIN_HELPERS, '').replace(HELPER_FRAME, '').trimEnd();
    return frames ? { ...restored, context: frames } : restored;
  }

  private restoreText(text: string): string {
    let restored = text;
    // Outermost first, which were noted last.
    for (const [rewritten, literal] of [...this.blocks].reverse())
      restored = restored.replaceAll(rewritten, () => literal);
    return unwrapped(restored)
      .replace(COPY_NAME, (whole, name: string) => this.names.get(name) ?? whole)
      .replace(REDIRECTED, (whole, index: string) => this.qualifiers[Number(index)] ?? whole);
  }
}

/** Follows a GET DIAGNOSTICS that reads a context with a call of `RESTORING_FUNCTION`. */
export function contextEdit(body: string, statement: Statement): Edit[] {
  if (statement.kind !== 'getDiagnostics') return [];
  const assignments = statement.items
    .filter(({ item }) => item.value.endsWith('_context'))
    .map(({ target }) => body.slice(target.start, target.end))
    .filter((target) => !target.includes('\n'))
    .map((target) => `${target}:=pg_temp.${RESTORING_FUNCTION}(${target}::pg_catalog.text);`);
  const { end } = statement;
  return assignments.length > 0 ? [{ start: end - 1, end, text: `;${assignments.join('')}` }] : [];
}

/** Keeps an edit from continuing the word before it, as it would after `BEGIN` in `BEGIN<<label>>`. */
export function apart(text: string, edit: Edit): Edit {
  return /[\w$\P{ASCII}]/u.test(text.charAt(edit.start - 1)) ? { ...edit, text: ` ${edit.text}` } : edit;
}

/** The edits must not overlap. Those at one offset keep their order. */
export function applyEdits(text: string, edits: Edit[]): string {
  let edited = '';
  let offset = 0;
  for (const edit of edits.toSorted((a, b) => a.start - b.start)) {
    edited += text.slice(offset, edit.start) + edit.text;
    offset = edit.end;
  }
  return edited + text.slice(offset);
}

/** Takes an offset in an edited text back to the original. One inside an edit goes to its start. */
export function offsetBefore(edits: Edit[], offset: number): number {
  let original = offset;
  for (const { start, end, text } of edits.toSorted((a, b) => a.start - b.start)) {
    if (original <= start) break;
    if (original < start + text.length) return start;
    original -= text.length - (end - start);
  }
  return original;
}
