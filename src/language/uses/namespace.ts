/** Variables and labels, and how PL/pgSQL finds one by name. */
import type { Definition } from '../definitions';
import type { Span } from '../lexer';
import { triggerVariables } from '../trigger-variables';

export interface Variable {
  kind: 'parameter' | 'variable' | 'constant' | 'alias' | 'loopVariable' | 'builtin' | 'label';
  name: string;
  /** Where the body declares it. */
  declaration?: Span;
  /** Its place among the routine's parameters. */
  position?: number;
  /** Whether it is known to have fields. A variable of a named composite type has them too. */
  isRecord?: boolean;
  cursorParameters?: Variable[];
}

export interface Level {
  label?: Variable;
  variables: Map<string, Variable>;
}

/** The level outside a routine's body, which the routine's name labels. */
export function outermostLevel({ name, parameters, returns = '' }: Definition): Level {
  const variables = new Map<string, Variable>();
  const builtins = ['found', ...triggerVariables(returns).map(({ name }) => name)];
  if (/\bany/i.test(returns) || parameters.some(({ type }) => /\bany/i.test(type))) builtins.push('$0');

  parameters.forEach((parameter, position) => {
    const variable: Variable = { kind: 'parameter', name: parameter.name ?? `$${position + 1}`, position };
    variables.set(`$${position + 1}`, variable).set(variable.name, variable);
  });
  for (const builtin of builtins) {
    variables.set(builtin, { kind: 'builtin', name: builtin, isRecord: builtin === 'new' || builtin === 'old' });
  }
  return { label: { kind: 'label', name: name ?? 'inline_code_block' }, variables };
}

/** What `first` or `first.second` means. `levels` is outermost first. */
export function lookUp(
  levels: Level[],
  first: string,
  second?: string,
): { variable: Variable; label?: Variable } | undefined {
  let perhapsScalar: Variable | undefined;
  for (let index = levels.length - 1, level; (level = levels[index]); index--) {
    const variable = level.variables.get(first);
    if (variable && (second === undefined || variable.isRecord)) return { variable: perhapsScalar ?? variable };
    // A scalar has no fields, so the server looks past it for a label.
    perhapsScalar ??= variable;
    const labelled = level.label?.name === first && second !== undefined ? level.variables.get(second) : undefined;
    if (labelled) return { variable: labelled, label: level.label };
  }
  return perhapsScalar && { variable: perhapsScalar };
}
