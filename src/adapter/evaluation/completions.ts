import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import { quoteIdentifier } from '../../language/identifiers';
import { isName, isSymbol, nesting, tokenFrom, type Token } from '../../language/lexer';
import { UserError } from '../../language/user-error';
import type { Dialect } from '../dialect';
import type { StackFrame } from '../stack-frame';
import { loaded, readChildren } from '../variables/children';
import { lookUp } from '../variables/lookup';

/** The variables, or after a dot the fields, that could stand at the cursor. The client narrows them down. */
export async function completionsAt(
  frame: StackFrame,
  { text, line, column }: Dap.CompletionsArguments,
  dialect: Dialect,
): Promise<Dap.CompletionItem[]> {
  const lines = text.split('\n');
  const row = line === undefined ? 0 : dialect.readLine(line) - 1;
  const typed = [...lines.slice(0, row), (lines[row] ?? '').slice(0, column - dialect.firstColumn)].join('\n');

  const all: Token[] = [];
  for (let token = tokenFrom(typed, 0); token; token = tokenFrom(typed, token.end)) all.push(token);
  const touched = all.at(-1)?.end === typed.length ? all.at(-1) : undefined;
  if (touched && ['string', 'comment', 'number'].includes(touched.kind)) return [];
  const begun = touched && (touched.kind !== 'symbol' || touched.value === '$') ? touched : undefined;
  const before = all.filter((token) => token !== begun && token.kind !== 'comment');

  const dot = before.at(-1);
  const items =
    dot && isSymbol(dot, '.')
      ? await membersOf(frame, typed.slice(qualifierStart(before.slice(0, -1)), dot.start))
      : await variablesOf(frame);
  const length = begun ? begun.end - begun.start : 0;
  return items.map((item) => ({ ...item, start: column - length, length }));
}

async function variablesOf(frame: StackFrame): Promise<Dap.CompletionItem[]> {
  return (await frame.bindings()).flatMap(({ expression, value }) =>
    expression === undefined ? [] : [{ label: expression, type: 'variable', detail: value.type }],
  );
}

/** The fields of a record, or the variables of a label. */
async function membersOf(frame: StackFrame, qualifier: string): Promise<Dap.CompletionItem[]> {
  const item = await lookUp(frame, qualifier).catch((error: unknown) => {
    // Most often it is a table's alias.
    if (!(error instanceof UserError)) throw error;
  });
  const parent = item && (await loaded(frame, item.value));
  if (parent?.kind === 'record') {
    const fields = await readChildren(frame, parent, 0, Infinity);
    return fields.map(({ name, type }) => ({ label: quoteIdentifier(name), type: 'field', detail: type }));
  }
  const label = tokenFrom(qualifier, 0);
  if (label?.end !== qualifier.trimEnd().length) return [];
  return (await frame.bindings())
    .filter(({ value }) => value.label === label.value && !value.name.startsWith('$'))
    .map(({ identifier, value }) => ({ label: quoteIdentifier(identifier), type: 'variable', detail: value.type }));
}

/** Where the reference that these tokens end with begins, such as the `a[i].b` of `1 + a[i].b`. */
function qualifierStart(tokens: Token[]): number {
  let depth = 0;
  for (const [index, token] of [...tokens.entries()].reverse()) {
    depth -= nesting(token);
    const canBegin = isName(token) || token.kind === 'parameter' || isSymbol(token, '(');
    if (depth === 0 && canBegin && !isSymbol(tokens[index - 1], '.')) return token.start;
  }
  return 0;
}
