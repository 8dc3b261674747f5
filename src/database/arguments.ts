/** Works out which of a launch's `args` and `sqlArgs` goes to which parameter. */
import { isSymbol, isWord, nesting, tokenize } from '../language/lexer';
import { UserError } from '../language/user-error';
import { isInput, type Parameter, type Routine } from './routines';
import { didYouMean } from './spelling';
import { matchName } from './text-input';
import type { Arguments, Json } from './work';

export type Argument = { kind: 'value'; value: Json } | { kind: 'expression'; sql: string } | { kind: 'default' };

/** An argument for each input parameter. */
export function matchArguments(
  routine: Routine,
  args: Arguments<Json> = [],
  sqlArgs: Arguments<string | null> = [],
): Map<Parameter, Argument> {
  const values = byParameter(routine, args, gatherValues);
  const expressions = byParameter(routine, sqlArgs, gatherExpressions);
  const matched = new Map<Parameter, Argument>();
  const missing: Parameter[] = [];
  for (const parameter of routine.parameters.filter(isInput)) {
    const label = labelOf(routine, parameter);
    const value = values.get(parameter) ?? null;
    const sql = expressions.get(parameter) ?? null;
    // A null gives way, so that two positional lists can leave gaps for each other.
    if (sql !== null && value !== null) {
      throw new UserError(`\`${label}\` is given in both "args" and "sqlArgs". Remove one.`);
    }
    let argument: Argument = { kind: 'default' };
    if (sql !== null) argument = parseExpression(sql, label);
    else if (values.has(parameter) || expressions.has(parameter)) argument = { kind: 'value', value };
    if (argument.kind === 'default' && parameter.default === undefined) missing.push(parameter);
    matched.set(parameter, argument);
  }
  if (missing.length > 0) {
    throw new UserError(
      `\`${routine.signature}\` is missing a value for ${listParameters(routine, missing)}, with no default to take. ` +
        'Give it in "args" or "sqlArgs".',
    );
  }
  return matched;
}

/** What the routine's body calls a parameter. */
export function labelOf(routine: Routine, parameter: Parameter): string {
  return parameter.name ?? numberOf(routine, parameter);
}

function numberOf(routine: Routine, parameter: Parameter): string {
  return `$${routine.parameters.indexOf(parameter) + 1}`;
}

function byParameter<T>(routine: Routine, given: Arguments<T>, gather: (rest: T[]) => T): Map<Parameter, T> {
  const inputs = routine.parameters.filter(isInput);
  const matched = new Map<Parameter, T>();
  if (!Array.isArray(given)) {
    for (const [key, value] of Object.entries(given)) {
      const parameter = parameterNamed(routine, key);
      if (matched.has(parameter)) throw new UserError(`\`${labelOf(routine, parameter)}\` is given twice. Remove one.`);
      matched.set(parameter, value);
    }
    return matched;
  }
  for (const [index, value] of given.entries()) {
    const parameter = inputs[index];
    if (!parameter) {
      throw new UserError(
        `Too many arguments: \`${routine.signature}\` takes ${inputs.length}, not ${given.length}.${describeInputs(routine)}`,
      );
    }
    if (parameter.mode === 'variadic') return matched.set(parameter, gather(given.slice(index)));
    matched.set(parameter, value);
  }
  return matched;
}

/** The rest of a positional list is the VARIADIC array's elements, unless it is the array itself. */
function gatherValues(rest: Json[]): Json {
  const [first = null] = rest;
  const isWhole = first === null || Array.isArray(first) || (typeof first === 'string' && /^\{.*\}$/s.test(first));
  return rest.length === 1 && isWhole ? first : rest;
}

function gatherExpressions(rest: (string | null)[]): string | null {
  return rest.length === 1 ? (rest[0] ?? null) : `ARRAY[${rest.map((sql) => `${sql ?? 'NULL'}\n`).join(', ')}]`;
}

function parameterNamed(routine: Routine, key: string): Parameter {
  const labels = (parameters: Parameter[]) => parameters.map((parameter) => labelOf(routine, parameter));
  const among = (parameters: Parameter[]) => {
    const label = matchName(key, labels(parameters));
    return parameters.find(
      (parameter) => labelOf(routine, parameter) === label || numberOf(routine, parameter) === key,
    );
  };
  const inputs = routine.parameters.filter(isInput);
  const parameter = among(inputs);
  if (parameter) return parameter;
  if (among(routine.parameters)) {
    throw new UserError(`\`${key}\` is an OUT parameter of \`${routine.signature}\`, so it takes no value. Remove it.`);
  }
  throw new UserError(
    `\`${routine.signature}\` has no parameter \`${key}\`.${didYouMean(key, labels(inputs), String)}${describeInputs(routine)}`,
  );
}

function describeInputs(routine: Routine): string {
  const inputs = routine.parameters.filter(isInput);
  return inputs.length > 0 ? ` Its parameters are ${listParameters(routine, inputs)}.` : ' Give it no arguments.';
}

function listParameters(routine: Routine, parameters: Parameter[]): string {
  return parameters.map((parameter) => `\`${labelOf(routine, parameter)}\` (${parameter.type})`).join(', ');
}

/** Accepts only text that stays inside the parentheses that the call puts around it. */
function parseExpression(text: string, label: string): Argument {
  const tokens = tokenize(text);
  if (tokens.length === 1 && isWord(tokens[0], 'default')) return { kind: 'default' };
  let depth = 0;
  const escapes = tokens.some((token) => {
    depth += nesting(token);
    const separates = isSymbol(token, ';') || (isSymbol(token, ',') && depth === 0);
    return depth < 0 || separates || token.unterminated || token.kind === 'parameter';
  });
  if (escapes || depth > 0 || tokens.length === 0 || text.includes('\0')) {
    throw new UserError(
      `\`${label}\` in "sqlArgs" must be one complete SQL expression, such as \`now() - interval '1 day'\`. ` +
        'Check its quotes and parentheses, or give plain data in "args".',
    );
  }
  return { kind: 'expression', sql: text.slice(tokens[0]?.start, tokens.at(-1)?.end) };
}
