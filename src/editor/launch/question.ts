/** What a launch still needs to ask the user. */
import type pg from 'pg';
import type { LaunchArguments } from '../../adapter/launch-arguments';
import type { Firing } from '../../database/explorer/firings';
import { findRoutine, qualifiedName } from '../../database/routines';
import type { Definition } from '../../language/definitions';
import { isInput } from '../../language/parameters';
import { UserError } from '../../language/user-error';
import { type DeclaredParameter, missingFields, withAnswers } from '../form/arguments';
import type { Field } from '../form/model';

export interface Question {
  title: string;
  /** What the answers are remembered under. */
  signature: string;
  /** For the button that reopens the form after a run. */
  changeLabel: string;
  fields: Field[];
  /** The attributes that the filled fields add to the configuration. */
  answer(filled: Field[]): LaunchArguments;
}

/** For a routine as the editor has it. `asksForDefaults`: ask even if each missing argument has a default. */
export function questionForDefinition(
  routine: Definition,
  given: LaunchArguments,
  asksForDefaults: boolean,
): Question | undefined {
  if (routine.language !== 'plpgsql') return undefined;
  const title = routine.name ?? '';
  const types = routine.parameters.filter(isInput).map(({ type }) => type);
  const signature = `${qualifiedName({ schema: routine.schema, name: title })}(${types.join(', ')})`;

  const trigger = /^(?:pg_catalog\.)?"?(trigger|event_trigger)"?$/i.exec(routine.returns ?? '')?.[1];
  if (trigger) return statementQuestion(title, signature, trigger.toLowerCase());
  return argumentQuestion({ title, signature, parameters: routine.parameters }, given, asksForDefaults);
}

/** For a routine that the server already has. */
export async function questionForRoutine(
  client: pg.Client,
  name: string,
  given: LaunchArguments,
  asksForDefaults: boolean,
): Promise<Question | undefined> {
  const routine = await findRoutine(client, name);
  if (routine.language !== 'plpgsql') return undefined;
  const { name: title, signature, parameters, returnType } = routine;
  if (returnType === 'trigger' || returnType === 'event_trigger')
    return statementQuestion(title, signature, returnType);
  return argumentQuestion({ title, signature, parameters }, given, asksForDefaults);
}

/** Remembered by trigger and event, since one function may serve many tables. */
export function questionForFiring({ trigger, event, sql }: Firing): Question {
  return statementQuestion(trigger, `${trigger} (${event})`, 'trigger', sql);
}

function argumentQuestion(
  { title, signature, parameters }: { title: string; signature: string; parameters: DeclaredParameter[] },
  given: LaunchArguments,
  asksForDefaults: boolean,
): Question | undefined {
  const fields = missingFields(parameters, given);
  if (!fields.some(({ defaultText }) => asksForDefaults || defaultText === undefined)) return undefined;
  return {
    title,
    signature,
    changeLabel: 'Change Arguments…',
    fields,
    answer: (filled) => withAnswers(parameters, given, filled),
  };
}

function statementQuestion(title: string, signature: string, returnType: string, text = ''): Question {
  const example =
    returnType === 'trigger' ? 'An INSERT, UPDATE or DELETE on its table' : 'A command such as CREATE TABLE';
  return {
    title,
    signature,
    changeLabel: 'Change Statement…',
    fields: [{ kind: 'statement', name: 'Statement that fires the trigger', example, entry: { mode: 'value', text } }],
    answer([statement]) {
      if (!statement?.entry.text.trim()) throw new UserError('Write the statement that fires the trigger.');
      return { routine: undefined, sql: statement.entry.text };
    },
  };
}
