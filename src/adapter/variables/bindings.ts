import type { Variable } from '../../engine/value';
import { quoteIdentifier } from '../../language/identifiers';
import type { Alias } from '../../language/scopes';

/** A name in a frame, and the variable that it stands for. An alias is a second binding of the same variable. */
export interface Binding {
  /** As PL/pgSQL matches it: folded and unquoted. */
  identifier: string;
  /** As the Variables view shows it. No two in a frame are alike. */
  name: string;
  /** What a user would type to reach it, if anything does. */
  expression?: string;
  /** The bare identifier means another variable, or none. */
  hidden: boolean;
  value: Variable;
}

export async function bindNames(
  variables: Variable[],
  aliases: Alias[],
  fileLineOf: (bodyLine: number) => Promise<number>,
): Promise<Binding[]> {
  const bindings = variables.map(bindVariable);
  for (const alias of aliases) addAlias(bindings, alias);

  for (const binding of bindings) {
    if (!binding.hidden) continue;
    const { identifier, value } = binding;
    if (value.caseSubject) continue;
    const isArgument = value.scope === 'arguments';
    const origin = isArgument ? 'argument' : (value.label ?? (value.line && `line ${await fileLineOf(value.line)}`));
    binding.name += ` (${origin || 'outer'})`;
    binding.expression = value.label && `${quoteIdentifier(value.label)}.${quoteIdentifier(identifier)}`;
  }
  return withDistinctNames(bindings);
}

/** The binding that a name means, and how many of the path's parts name it. The rest are fields. */
export function findBinding(bindings: Binding[], [first, second]: string[]) {
  const innermostFirst = bindings.toSorted((a, b) => Number(a.hidden) - Number(b.hidden));
  const plain =
    innermostFirst.find(({ identifier, hidden }) => identifier === first && !hidden) ??
    innermostFirst.find(({ value }) => value.position !== undefined && `$${value.position}` === first);
  const labelled = innermostFirst.find(({ identifier, value }) => identifier === second && value.label === first);
  // As in PL/pgSQL, `a.b` is a field only where `a` can have fields.
  if (labelled && plain?.value.kind !== 'record') return { binding: labelled, parts: 2 };
  return plain && { binding: plain, parts: 1 };
}

/** Numbers repeated names, as of a record made by `SELECT 1, 2`, because clients tell rows apart by name. */
export function withDistinctNames<T extends { name: string }>(rows: T[]): T[] {
  const taken = new Set<string>();
  return rows.map((row) => {
    let { name } = row;
    for (let copy = 2; taken.has(name); copy++) name = `${row.name} (${copy})`;
    taken.add(name);
    return name === row.name ? row : { ...row, name };
  });
}

function bindVariable(value: Variable): Binding {
  if (value.caseSubject) return { identifier: '', name: value.name, hidden: true, value };
  const hidden = value.shadowed === true;
  if (isSpecial(value)) {
    const name = displayName(value);
    return { identifier: name.toLowerCase(), name, expression: name, hidden, value };
  }
  const expression = value.name === `$${value.position}` ? value.name : quoteIdentifier(value.name);
  return { identifier: value.name, name: value.name, expression, hidden, value };
}

export function displayName(variable: Variable): string {
  return isSpecial(variable) ? variable.name.toUpperCase() : variable.name;
}

/** The variables that PL/pgSQL declares itself, which its manual writes in capitals. */
export function isSpecial({ scope, name, line }: Variable): boolean {
  return scope === 'trigger' || scope === 'error' || (scope === 'locals' && !line && name.toLowerCase() === 'found');
}

function addAlias(bindings: Binding[], { name, target, line }: Alias): void {
  // The target is what the name meant where the alias was declared, even if a later variable now hides it.
  const declaredEarlier = bindings
    .filter(({ value }) => (value.line ?? 0) <= line)
    .map((binding) => ({ ...binding, hidden: binding.value.caseSubject === true }))
    .sort((a, b) => (b.value.line ?? 0) - (a.value.line ?? 0));
  const found = findBinding(declaredEarlier, [target]);
  if (!found) return;

  const rival = bindings.find(({ identifier, hidden }) => identifier === name && !hidden);
  if (rival && (rival.value === found.binding.value || (rival.value.line ?? 0) > line)) return;
  if (rival) rival.hidden = true;
  const { value } = found.binding;
  const after = bindings.findLastIndex((binding) => binding.value === value);
  bindings.splice(after + 1, 0, { identifier: name, name, expression: quoteIdentifier(name), hidden: false, value });
}
