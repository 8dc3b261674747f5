import { quoteIdentifier } from '../language/identifiers';
import { isWord, tokenize } from '../language/lexer';
import { labelOf, matchArguments, type Argument } from './arguments';
import { concreteType, isPolymorphic } from './polymorphism';
import { qualifiedName, type Parameter, type Routine } from './routines';
import { toTextInput } from './text-input';
import type { Arguments, Json } from './work';

export interface Call {
  text: string;
  /** For `$1` and onwards. */
  values: BoundValue[];
  /** What `text` passes, in order. */
  arguments: CallArgument[];
}

/** Text input, or a query to run for it just before the call. */
export type BoundValue = string | null | { query: string };

export interface CallArgument {
  parameter: Parameter;
  label: string;
  /** The expression, which refers to `value` by the placeholder that it is handed. */
  sql: (placeholder: string) => string;
  value?: BoundValue;
}

/**
 * The statement that calls exactly this routine: its name is qualified, and each argument is cast to its parameter's
 * type. `notation` is a wish: names are used wherever they are needed and nowhere that they are missing.
 */
export function buildCall(
  routine: Routine,
  args?: Arguments<Json>,
  sqlArgs?: Arguments<string | null>,
  notation: 'positional' | 'named' = 'positional',
): Call {
  const given = matchArguments(routine, args, sqlArgs);
  const slots = routine.parameters.filter((parameter) => given.has(parameter) || routine.kind === 'procedure');
  const supplied = slots.filter((parameter) => given.get(parameter)?.kind !== 'default');
  const leading = slots.slice(0, slots.findLastIndex((parameter) => supplied.includes(parameter)) + 1);
  const canName = slots.every(({ name }) => name !== undefined);

  // A default is spelt out where leaving it out could reach an overload, or would leave a gap that names cannot bridge.
  let passed = slots;
  if (routine.overloads.length === 0) passed = canName && slots.at(-1)?.mode !== 'variadic' ? supplied : leading;
  const named = canName && (notation === 'named' || passed.length < leading.length);

  const values: BoundValue[] = [];
  const callArguments = passed.map((parameter) => toCallArgument(routine, parameter, given));
  const list = callArguments.map(({ parameter, sql, value }) => {
    if (value !== undefined) values.push(value);
    const variadic = parameter.mode === 'variadic' ? 'VARIADIC ' : '';
    const name = named && parameter.name ? `${quoteIdentifier(parameter.name)} => ` : '';
    return variadic + name + sql(`$${values.length}`);
  });
  const verb = routine.kind === 'procedure' ? 'CALL' : routine.returnsRow ? 'SELECT * FROM' : 'SELECT';
  return { text: `${verb} ${qualifiedName(routine)}(${list.join(', ')})`, values, arguments: callArguments };
}

function toCallArgument(routine: Routine, parameter: Parameter, given: Map<Parameter, Argument>): CallArgument {
  const label = labelOf(routine, parameter);
  const { castType, shape } = concreteType(routine, parameter, given);
  const cast = (sql: string) => (castType ? `${sql}::${castType}` : sql);
  const argument = given.get(parameter);
  // CALL wants a placeholder for an OUT parameter, and never evaluates it.
  if (!argument) return { parameter, label, sql: () => cast('NULL') };
  if (argument.kind === 'value')
    return { parameter, label, sql: cast, value: toTextInput(argument.value, shape, label) };

  const expression = argument.kind === 'expression' ? argument.sql : (parameter.default ?? 'NULL');
  const sql = cast(`(${expression})`);
  const hasSubquery = tokenize(expression).some((token) => isWord(token, 'select', 'table', 'values'));
  // CALL refuses a subquery as an argument.
  if (routine.kind === 'procedure' && hasSubquery && !isPolymorphic(parameter)) {
    return { parameter, label, sql: cast, value: { query: `SELECT ${sql}` } };
  }
  return { parameter, label, sql: () => sql };
}
