/** Statements typed in the Debug Console. */
import { catalogSql } from '../../../database/sql-text';
import { quoteLiteral } from '../../../language/identifiers';
import { splitScript } from '../../../language/script';
import { changesState, checkContained, refusal } from '../../client-side/sql-checks';
import { RecordLiteral } from '../../client-side/text-values/literals';
import { shortText } from '../../client-side/text-values/pages';
import type { EvaluationOptions, Rows } from '../../evaluation';
import { commandOf, type Command } from './commands';
import { SAY_COLUMNS, type Evaluation } from './evaluation';

const MAX_ROWS = 200;

const SAY_COUNT = catalogSql`GET DIAGNOSTICS total = ROW_COUNT; PERFORM pg_temp.pgstep_say(total::@text);`;
const RUN_TO_END = `MOVE ALL IN pgstep_cursor; ${SAY_COUNT}`;
const SAY_ROWS = catalogSql`${SAY_COLUMNS}
  FOR i IN 0..${MAX_ROWS} LOOP FETCH pgstep_cursor INTO result; EXIT WHEN NOT FOUND;
  PERFORM pg_temp.pgstep_say(@concat(result)); END LOOP;`;

/** Gives the last statement's result. */
export async function execute(
  evaluation: Evaluation,
  sql: string,
  purpose: EvaluationOptions['purpose'],
): Promise<Rows> {
  evaluation.checkRole();
  const commands = splitScript(sql).map(({ text }) => commandOf(text));
  const last = commands.at(-1);
  if (!last) throw refusal('42601', 'there is nothing to run');
  const blocks: string[] = [];
  for (const command of commands) {
    if (purpose !== 'console' && (command.tag !== 'SELECT' || command.writes)) throw changesState();
    // A read-only transaction would let it write to a temporary table, only for us to roll that back.
    if (command.writes && !evaluation.keepsChanges) {
      throw refusal('25006', `cannot execute ${command.tag} in a read-only transaction`);
    }
    blocks.push(await blockFor(evaluation, command, command === last));
  }
  return resultOf(evaluation, last, await evaluation.run(blocks, sql));
}

async function blockFor(evaluation: Evaluation, command: Command, isLast: boolean): Promise<string> {
  const { text, gives, seesVariables } = command;
  const count = isLast ? catalogSql`DECLARE total @int8; BEGIN ${SAY_COUNT} END;` : '';
  if (seesVariables) checkContained(text);
  const [statement, mentions] = seesVariables ? [`${text}\n;`, text] : [`EXECUTE ${quoteLiteral(text)};`, ''];
  if (gives === 'nothing') return evaluation.block(mentions, statement, { after: count });

  const reading = isLast ? SAY_ROWS + (command.writes ? RUN_TO_END : '') : 'MOVE ALL IN pgstep_cursor;';
  const opening = `OPEN pgstep_cursor NO SCROLL FOR ${statement}`;
  if (gives === 'rows') return evaluation.withCursor(mentions, reading, opening);
  // That it gives no rows is found before it runs.
  const otherwise = `EXCEPTION WHEN invalid_cursor_definition THEN pgstep_cursor := NULL; ${statement}`;
  return evaluation.withCursor(mentions, reading, `BEGIN ${opening} ${otherwise} END;`);
}

async function resultOf(evaluation: Evaluation, command: Command, said: string[]): Promise<Rows> {
  const rest = command.gives === 'nothing' || command.writes ? Number(said.pop()) : undefined;
  const [header, ...lines] = said;
  const type = header === undefined ? undefined : (await evaluation.values.read('', header)).type;
  const columns = type?.kind === 'record' ? type.fields.map(({ name, type }) => ({ name, type: type.name })) : [];
  const rows = lines.slice(0, MAX_ROWS).map((line) => {
    const row = new RecordLiteral(line);
    return columns.map((_, index) => row.field(index)).map((cell) => cell && shortText(cell));
  });
  const truncated = lines.length > MAX_ROWS;
  const isCounted = command.isCounted && (rest !== undefined || !truncated);
  const count = `${command.tag === 'INSERT' ? ' 0' : ''} ${lines.length + (rest ?? 0)}`;
  return { commandTag: command.tag + (isCounted ? count : ''), columns, rows, ...(truncated && { truncated }) };
}
