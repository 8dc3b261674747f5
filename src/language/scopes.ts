import type { Span, Token } from './lexer';
import { Lines } from './lines';
import { parseBody } from './parser';
import { childrenOf, type Block, type Declaration, type Loop, type Name, type Sql, type Statement } from './syntax';

/** A name that a body declares. The routine's parameters, FOUND and trigger variables lie outside all of these. */
export type Binding =
  | Declaration
  | { kind: 'loopVariable'; name: Name; loop: Loop }
  | { kind: 'cursorParameter'; name: Name; type: Sql }
  /** SQLSTATE or SQLERRM. Its name's span is empty. */
  | { kind: 'errorVariable'; name: Name };

export interface Scope {
  owner: Block | Loop;
  label?: string;
  /** Those declared before the position that was asked about. */
  bindings: Binding[];
}

/** The blocks and loops around an offset, outermost first. */
export function scopesAt(root: Block, offset: number): Scope[] {
  const scopes: Scope[] = [];
  for (let statement: Statement | undefined = root; statement;) {
    if ('keyword' in statement) {
      const bindings = statement.kind === 'block' ? blockBindings(statement, offset) : loopBindings(statement, offset);
      scopes.push({ owner: statement, label: statement.label?.value, bindings });
    }
    statement = childrenOf(statement).find((child) => contains(child, offset));
  }
  return scopes;
}

/** What each unqualified name means at an offset. */
export function bindingsAt(root: Block, offset: number): Map<string, Binding> {
  const bindings = scopesAt(root, offset).flatMap((scope) => scope.bindings);
  return new Map(bindings.map((binding) => [binding.name.value, binding]));
}

export interface Alias {
  name: string;
  /** What the server knows it as: `$1`, `new`, or a variable's name. Never another alias. */
  target: string;
  /** Where the body declares it. */
  line: number;
}

/** The aliases in scope before the first statement on a line, outermost first. The server keeps no record of them. */
export function aliasesAt(body: string, line: number): Alias[] {
  if (!/\balias\b/i.test(body)) return [];
  const { root, lines } = parsedOnce(body);
  const lineStart = lines.startOf(line);
  const offset = firstStatementFrom(root, lineStart, lines.startOf(line + 1))?.start ?? lineStart;
  const aliases = new Map<string, Alias>();
  for (const binding of scopesAt(root, offset).flatMap((scope) => scope.bindings)) {
    const name = binding.name.value;
    const written = binding.kind === 'alias' ? binding.target.path.at(-1) : undefined;
    const target = aliases.get(written ?? '')?.target ?? written;
    aliases.delete(name);
    if (target !== undefined) aliases.set(name, { name, target, line: lines.lineAt(binding.name.start) });
  }
  return [...aliases.values()];
}

let lastParsed: { body: string; root: Block; tokens: Token[]; lines: Lines } | undefined;

/** A debugger asks about the same body at every step. */
export function parsedOnce(body: string): { root: Block; tokens: Token[]; lines: Lines } {
  if (lastParsed?.body !== body) {
    const { block, tokens } = parseBody(body, { halfTyped: false });
    lastParsed = { body, root: block, tokens, lines: Lines.ofBody(body) };
  }
  return lastParsed;
}

/** The first statement, other than a block, that starts within a range. */
export function firstStatementFrom(parent: Statement, start: number, end: number): Statement | undefined {
  for (const child of childrenOf(parent)) {
    if (child.end <= start || child.start >= end) continue;
    if (child.kind !== 'block' && child.start >= start) return child;
    const inner = firstStatementFrom(child, start, end);
    if (inner !== undefined) return inner;
  }
  return undefined;
}

function blockBindings(block: Block, offset: number): Binding[] {
  const bindings = block.declarations.flatMap((declaration): Binding[] => {
    if (declaration.end <= offset) return [declaration];
    if (declaration.kind !== 'cursor' || offset < declaration.query.start) return [];
    return declaration.parameters.map((parameter) => ({ kind: 'cursorParameter', ...parameter }));
  });
  const start = block.handlers[0]?.start ?? Infinity;
  for (const value of offset >= start ? ['sqlstate', 'sqlerrm'] : []) {
    bindings.push({ kind: 'errorVariable', name: { start, end: start, value } });
  }
  return bindings;
}

/** Only loops over integers and cursors declare their variable, and not until their head is over. */
function loopBindings(loop: Loop, offset: number): Binding[] {
  if (loop.kind !== 'forRange' && loop.kind !== 'forCursor') return [];
  const headEnd = loop.kind === 'forRange' ? (loop.by ?? loop.to).end : (loop.arguments.at(-1) ?? loop.cursor).end;
  const [target] = loop.targets;
  if (!target || offset <= headEnd) return [];
  return [{ kind: 'loopVariable', name: { start: target.start, end: target.end, value: target.path[0] ?? '' }, loop }];
}

function contains({ start, end }: Span, offset: number): boolean {
  return start <= offset && offset < end;
}
