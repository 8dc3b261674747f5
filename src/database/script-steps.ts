import { tokenize } from '../language/lexer';
import { Lines } from '../language/lines';
import { splitScript, type ScriptStatement } from '../language/script';
import { UserError } from '../language/user-error';
import { interpretMetaCommand } from './meta-commands';
import { isolationClause, NestedTransaction } from './nested-transaction';
import { describeStatement, runStatement } from './statement';
import { offsetOfPosition, tagOnly, type Adapt, type Step } from './steps';
import type { Work } from './work';

export interface ScriptPlan {
  steps: Step[];
  /** The statement that opens the transaction to roll back. */
  begin: string;
}

interface Script {
  text: string;
  allRows?: boolean;
}

export class ScriptRefusal extends UserError {
  constructor(
    script: string,
    readonly offset: number,
    readonly reason: string,
  ) {
    super(`Line ${Lines.ofFile(script).lineAt(offset)}: ${reason}`);
  }
}

/** Turns a script into steps, each of which gives one result, or refuses it whole. */
export function planScript(source: Script, transaction: Work['transaction'], adapt: Adapt): ScriptPlan {
  const script = source.text;
  const refusal = (offset: number, reason: string) => new ScriptRefusal(script, offset, reason);
  if (script.includes('\0'))
    throw refusal(script.indexOf('\0'), 'SQL cannot hold a NUL character. Is this a text file?');

  const statements = splitScript(script);
  const nested = transaction === 'rollback' ? new NestedTransaction() : undefined;
  const steps: Step[] = [];
  for (const statement of statements) {
    if (statement.kind === 'sql') {
      if (nested && isTwoPhase(statement)) {
        throw refusal(
          statement.start,
          'two-phase commit cannot be rolled back. Set "transaction": "commit" to run it.',
        );
      }
      const standIn = setsEncoding(statement) ? show('SET') : nested?.standIn(statement);
      steps.push(standIn ? inPlaceOf(statement, standIn, adapt) : sqlStep(source, statement, adapt));
      continue;
    }
    const command = interpretMetaCommand(statement);
    if (command.kind === 'quit') break;
    if (command.kind === 'refuse') {
      const name = `\\${statement.words[0]}`;
      throw refusal(statement.start, `\`${name}\` is a psql meta-command that pgstep does not run. ${command.advice}`);
    }
    if (command.kind === 'echo') steps.push(show(command.text));
    if (command.kind === 'copy') {
      steps.push(sqlStep(source, { ...statement, start: statement.start + 1, text: command.sql }, adapt));
    }
  }
  if (steps.length === 0) throw new UserError('There is no SQL statement to run. Write one, such as `SELECT f(1);`.');
  return { steps, begin: `BEGIN${isolationClause(statements)}` };
}

function sqlStep(script: Script, statement: ScriptStatement, adapt: Adapt): Step {
  const { text, start, copyData } = statement;
  let sent: Awaited<ReturnType<Adapt>> | undefined;
  return {
    statement,
    async run(client) {
      sent = await adapt(text);
      return runStatement(client, {
        text: sent.text,
        copyData: copyData && script.text.slice(copyData.start, copyData.end),
        allRows: script.allRows,
      });
    },
    locate: (position) => start + (sent?.originalOffset(offsetOfPosition(sent.text, position)) ?? 0),
  };
}

/** The server still parses the statement: a BEGIN that lacks its semicolon must not swallow the next one unseen. */
function inPlaceOf({ text, start }: ScriptStatement, standIn: Step, adapt: Adapt): Step {
  return {
    async run(client) {
      await describeStatement(client, text);
      await adapt(text);
      return standIn.run(client);
    },
    locate: (position) => start + offsetOfPosition(text, position),
  };
}

function show(text: string): Step {
  return { run: () => Promise.resolve(tagOnly(text)) };
}

/** A dump names its file's encoding, but the text is decoded by now and always travels as UTF-8. */
function setsEncoding({ words }: ScriptStatement): boolean {
  return /^set (session |local )?(client_encoding|names)( |$)/.test(words.join(' '));
}

function isTwoPhase({ words: [first, second], text }: ScriptStatement): boolean {
  // `PREPARE transaction AS ...` merely names a prepared statement.
  if (first === 'prepare') return second === 'transaction' && !['as', '('].includes(tokenize(text)[2]?.value ?? '');
  return (first === 'commit' || first === 'rollback') && second === 'prepared';
}
