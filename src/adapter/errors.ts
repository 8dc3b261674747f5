import type { Target } from '../engine/engine';
import { UserError } from '../language/user-error';

/** Every refusal that the adapter itself makes. Each says what to do next. */
export const errors = {
  unknownRequest: (command: string) => new UserError(`pgstep does not support the request "${command}".`),
  missingArgument: (name: string) => new UserError(`The request lacks the argument "${name}".`),
  alreadyLaunched: () => new UserError('This session has already launched. Restart it, or start another.'),
  notLaunched: () => new UserError('Nothing has been launched yet. Send "launch" first.'),
  notAttached: () => new UserError('This session is not attached. Send "attach" first.'),
  launchCancelled: () => new Overtaken('The launch was cancelled.'),

  badAttribute: (name: string, expected: string) => new UserError(`"${name}" must be ${expected}.`),
  nothingToRun: () =>
    new UserError('There is nothing to run. Give "routine", "sql" or "program" in the launch configuration.'),
  conflictingAttributes: (first: string, second: string) =>
    new UserError(`"${first}" and "${second}" cannot be used together. Remove one of them.`),
  argumentsWithoutRoutine: (name: string) =>
    new UserError(`"${name}" gives the arguments of a routine. Add "routine", or write the values in the SQL.`),
  noSuchFolder: (path: string) => new UserError(`The folder ${path} does not exist. Correct "cwd".`),
  unreadableProgram: (path: string, reason: string) =>
    new UserError(`Cannot read ${path}: ${reason}. Set "program" to a file of SQL.`),
  guessedEncoding: (path: string) =>
    new UserError(
      `${path} is not UTF-8, and was read as Windows-1252. If that is wrong, save it as UTF-8 or start it with SET client_encoding.`,
    ),
  nothingAtCursor: () =>
    new UserError('There is no SQL at the cursor. Put it in a routine, a DO block or a statement.'),

  secondsWithoutProfile: () =>
    new UserError('"profileSeconds" says how long to profile. Add "profile": true, or remove it.'),
  attachWithoutDebugging: () => new UserError('An attach runs nothing of its own. Start it with debugging.'),
  launchAttributeInAttach: (name: string) =>
    new UserError(`"${name}" is for a launch. To stop when another session calls a routine, list it in "routines".`),
  cannotArm: (reason = '') => new UserError(`Cannot arm "routines". ${reason}`),
  noSuchBackend: (pid: number, database: string) =>
    new UserError(`Database ${database} has no session with pid ${pid}. Look it up in pg_stat_activity.`),
  backendOfOtherUser: ({ pid, user }: Target, wanted: string) =>
    new UserError(`Backend ${pid} is a session of ${user}, not of ${wanted}. Remove "pid" or "user".`),
  backendOfOtherApplication: ({ pid }: Target, wanted: string) =>
    new UserError(`Backend ${pid} will not stop until its application_name is ${wanted}. Remove "applicationName".`),
  cannotWatch: (reason: string) =>
    new UserError(`Cannot watch for blocked sessions or changed routines: ${reason}. Restart the debug session.`),

  noSuchRoutine: (name: string) => new UserError(`There is no routine ${name}. Check its name and schema.`),
  otherLanguage: (signature: string, language: string) =>
    new UserError(
      `${signature} is written in ${language}. Break in a PL/pgSQL routine that it calls, or that calls it.`,
    ),

  notStopped: () => new Overtaken('The program is no longer stopped there.'),

  noFrame: () => new UserError('Variables and SQL can be evaluated only while the program is stopped. Pause it first.'),
  frameWithoutVariables: () =>
    new UserError('Nothing can be evaluated in this frame. Select a PL/pgSQL frame that you may debug.'),
  onlyInConsole: () => new UserError('This could change the state of the call. Run it in the Debug Console.'),
  notAssignable: (target: string) =>
    new UserError(`${target} cannot be set. Name a variable, or a field or an element of one.`),
  noSuchElement: (target: string) =>
    new UserError(`${target} does not exist. To add it, set the whole value, as in items := items || 5.`),
  noStatementOnLine: (line: number) =>
    new UserError(`Line ${line} holds no statement of the selected frame's routine. Choose another line or frame.`),
  noSuchVariable: (name: string) => new UserError(`There is no variable ${name} in scope here.`),
  noSuchField: (parent: string, field: string) => new UserError(`${parent} has no field ${field}.`),
  unavailable: (name: string, why = '') => new UserError(`The value of ${name} is not known, as ${why}.`),
  notAssigned: (name: string) => new UserError(`${name} is not assigned yet, so it has no fields.`),
  notSubscriptable: (name: string, type: string) => new UserError(`${name} is of type ${type}, and has no elements.`),
  badSubscript: (name: string) => new UserError(`The subscript of ${name} must be an integer.`),
  caseSubjectIsReadOnly: () =>
    new UserError('The value that a CASE is testing cannot be set. Set its inputs before the CASE runs.'),
  emptyValue: () => new UserError("Enter an SQL expression, such as 42, 'text' or NULL."),
};

/** A request that lost a race with a resume or with the end of the run. Nobody is at fault, so nobody is told. */
export class Overtaken extends Error {
  override readonly name = 'Overtaken';
}
