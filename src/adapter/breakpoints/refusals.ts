import { UserError } from '../../language/user-error';

/** Why a breakpoint is not verified. Each says what to do next. */
export const refusals = {
  textTooLong: (most: number) =>
    new UserError(`A condition or log message can have ${most} characters. Move the rest into a function.`),
  unstorable: (reason: string) =>
    new UserError(`The database cannot hold a character of this breakpoint's text: ${reason}. Remove it.`),

  badHitCondition: (text: string) =>
    new UserError(`"${text}" is not a hit count. Write 5 (only the fifth hit), >= 5, < 5, or % 5 (every fifth).`),
  hitNeverComes: (text: string) => new UserError(`No hit fits "${text}". Hits are counted from 1.`),
  hitCountTooBig: (most: number) => new UserError(`A hit count can be at most ${most}. Use a condition instead.`),
  tooManyHitCounts: (most: number) =>
    new UserError(`At most ${most} breakpoints can have a hit count. Remove another, then set this one again.`),

  unclosedBrace: (position: number) =>
    new UserError(`The { at character ${position} of the log message is not closed. Add }, or write {{ to print one.`),
  emptyBraces: () => new UserError('The log message has {} with no expression in it. Write {{}} to print braces.'),

  unknownFilter: (filter: string) =>
    new UserError(`There is no exception filter "${filter}". Use "uncaught" or "all".`),
  unknownCondition: (name: string) =>
    new UserError(
      `"${name}" is neither a SQLSTATE nor a condition name. Write a list such as: unique_violation, 22012.`,
    ),
  othersInList: () => new UserError('OTHERS cannot be listed. Leave the list empty to stop on any error.'),
  tooManyConditions: (most: number) =>
    new UserError(`A filter can list ${most} errors. Name a class, such as 23000, to cover all its members.`),
  errorStopsAreOff: () =>
    new UserError(
      'An attach would hold every failing call. Set "errorStops": true in its configuration to allow that.',
    ),

  notWatchable: () =>
    new UserError('Only a variable, a field of a record or an element of an array can be watched for changes.'),
  callHasEnded: () =>
    new UserError('The call that had this variable has ended. Set the breakpoint again in a new one.'),
  notAtError: () => new UserError('This thread has not stopped on an error.'),
};
