/** Between a routine's parameters, the form's fields, and a configuration's `args` and `sqlArgs`. */
import { isInput, type Parameter } from '../../database/routines';
import { matchName } from '../../database/text-input';
import type { Arguments, Json } from '../../database/work';
import type { Entry, Field } from './model';

export type DeclaredParameter = Pick<Parameter, 'name' | 'mode' | 'type' | 'default'>;

export interface CallArguments {
  args?: Arguments<Json>;
  sqlArgs?: Arguments<string | null>;
}

type Input = DeclaredParameter & { name: string; number: string };

/** A field for each argument that `given` leaves out. None if it has one too many: the adapter explains that mistake. */
export function missingFields(parameters: DeclaredParameter[], given: CallArguments) {
  const inputs = inputsOf(parameters);
  const names = [given.args, given.sqlArgs].flatMap((values) => Object.keys(byName(inputs, values)));
  if (names.some((name) => !inputs.some((input) => input.name === name))) return [];
  return inputs.filter(({ name }) => !names.includes(name)).map(toField);
}

/** Adds the filled fields to what was given. A field left at its default is left out. */
export function withAnswers(parameters: DeclaredParameter[], given: CallArguments, filled: Field[]): CallArguments {
  const inputs = inputsOf(parameters);
  const answers = (mode: Entry['mode']) =>
    Object.fromEntries(
      filled.flatMap(({ name, entry }) => (entry.mode === mode ? [[name, mode === 'null' ? null : entry.text]] : [])),
    );
  return {
    args: { ...byName(inputs, given.args), ...answers('value'), ...answers('null') },
    sqlArgs: { ...byName(inputs, given.sqlArgs), ...answers('expression') },
  };
}

/** The adapter's advice names launch.json's attributes. After a colon, the same word is a value that it quotes. */
export function inFormTerms(message: string): string {
  return message.replace(/(?<!: )"args"/g, 'a plain field').replace(/(?<!: )"sqlArgs"/g, 'an Expression field');
}

/** As in the routine's body, `$n` counts OUT parameters too. */
function inputsOf(parameters: DeclaredParameter[]): Input[] {
  return parameters
    .map((parameter, index) => ({ ...parameter, name: parameter.name ?? `$${index + 1}`, number: `$${index + 1}` }))
    .filter(isInput);
}

function toField({ name, mode, type, default: defaultText }: Input): Extract<Field, { kind: 'parameter' }> {
  return {
    kind: 'parameter',
    name,
    type: mode === 'in' ? type : `${mode.toUpperCase()} ${type}`,
    defaultText,
    entry: { mode: defaultText === undefined ? 'value' : 'default', text: '' },
  };
}

function byName<T>(inputs: Input[], values: Arguments<T> = {}): Record<string, T> {
  const names = inputs.map(({ name }) => name);
  const nameOf = (key: string) =>
    Array.isArray(values)
      ? names[Number(key)]
      : (matchName(key, names) ?? inputs.find(({ number }) => number === key)?.name);
  return Object.fromEntries(Object.entries(values).map(([key, value]) => [nameOf(key) ?? key, value]));
}
