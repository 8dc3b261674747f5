/** What is known of the variables in scope: the text says which there are, and pldebugger sends the values of some. */
import type { Slot } from '../client-side/sites';
import { render } from '../client-side/text-values/render';
import { TextValue } from '../client-side/text-values/text-value';
import type { Variable } from '../value';
import type { Call } from './call-stack';
import type { VariableRow } from './proxy';
import type { Routine } from './routine';
import type { Types } from './types';

export type Reading = { slot: Slot } & (
  | { value: TextValue; mayBeText?: boolean; row?: VariableRow; isFirstOfItsLine?: boolean }
  | { value?: undefined; type: string; why: string }
);

const ELSEWHERE = 'the native and portable engines show it';
const NOT_SENT = {
  record: `pldebugger sends no records: ${ELSEWHERE}`,
  variable: `pldebugger does not send it: ${ELSEWHERE}`,
  promise: 'pldebugger sends it only once the function has used it',
  caller: 'pldebugger cannot read a call that has not stopped: put a breakpoint in it, or use the native engine',
};

/** pldebugger leaves these out by name. */
const HIDDEN = /^(_?found|_?rowcount|sqlcode|sqlerrm|txt\d*)$/;

/** `rows` are absent for a call that cannot be read, of which only the stack's text of the arguments is known. */
export async function readFrame(call: Call, routine: Routine, rows: VariableRow[] | undefined, types: Types) {
  const printed = splitArguments(call.args, routine);
  const readings: Reading[] = [];
  for (const slot of routine.siteAt(call.line)?.slots ?? []) {
    const { name, position, scope } = slot.variable;
    const inStack = position === undefined ? undefined : printed.get(position);
    const { row, rank } = (rows && findRow(slot, call, routine, rows)) ?? {};
    const type = declaredType(slot, routine);
    if (row && scope === 'trigger' && row.text === 'NULL') {
      readings.push({ slot, type: (await types.of(row.type)).type.name, why: NOT_SENT.promise });
    } else if (row) {
      const { type, canPrintNull } = await types.of(row.type);
      const isNull = row.text === 'NULL' && !(canPrintNull && inStack === 'NULL');
      const value = new TextValue(name, type, isNull ? null : row.text);
      readings.push({
        slot,
        value,
        row,
        mayBeText: isNull && canPrintNull && inStack !== '',
        isFirstOfItsLine: rank === 0,
      });
    } else if (rows) {
      const isRecord = !HIDDEN.test(name) && !rows.some((each) => each.name === name) && !hasColon(routine);
      readings.push({ slot, type, why: isRecord ? NOT_SENT.record : NOT_SENT.variable });
    } else {
      const value = await fromStack(slot, inStack, routine, types);
      readings.push(value ? { slot, value } : { slot, type, why: NOT_SENT.caller });
    }
  }
  return readings;
}

/** The proxy cuts each row at colons, and would fail halfway through the list. */
export function hasColon({ sites }: Routine): boolean {
  return sites.some(({ slots }) => slots.some(({ variable }) => variable.name.includes(':')));
}

export function toVariables(readings: Reading[]): Variable[] {
  return readings.map((reading, index) => {
    const { variable } = reading.slot;
    const shadowed = readings.slice(index + 1).some(({ slot }) => slot.variable.name === variable.name);
    const value = reading.value
      ? { ...render(reading.value, [index]), ...(reading.mayBeText && { mayBeText: true }) }
      : { path: [index], type: reading.type, kind: 'unavailable' as const, text: reading.why };
    return { ...value, ...variable, ...(shadowed && { shadowed }) };
  });
}

/** Rows come in order of declaration, so that those of one name and line are told apart by their rank. */
function findRow(slot: Slot, call: Call, routine: Routine, rows: VariableRow[]) {
  const { name, line = 0, scope } = slot.variable;
  if (scope === 'error')
    return errorRow(
      slot,
      call,
      routine,
      rows.filter((row) => row.name === name),
    );
  const namesakes = rows.filter((row) => row.name === name && row.line === line);
  const slots = [...new Set(routine.sites.flatMap((site) => site.slots))]
    .filter(({ variable }) => variable.name === name && (variable.line ?? 0) === line && variable.scope !== 'error')
    .sort((a, b) => a.id - b.id);
  const rank = slots.indexOf(slot);
  return slots.length === namesakes.length ? { row: namesakes[rank], rank } : undefined;
}

/** Each EXCEPTION clause has its own SQLSTATE. */
function errorRow(slot: Slot, call: Call, routine: Routine, rows: VariableRow[]) {
  const site = routine.siteAt(call.line);
  const offset = site?.statement.start ?? 0;
  const clauses = routine.sites
    .flatMap(({ statement }) =>
      statement.kind === 'block' && statement.handlers[0]
        ? { start: statement.handlers[0].start, end: statement.end }
        : [],
    )
    .sort((a, b) => a.start - b.start);
  const nesting =
    site?.slots
      .filter(({ variable }) => variable.scope === 'error' && variable.name === slot.variable.name)
      .indexOf(slot) ?? 0;
  const clause = clauses.filter(({ start, end }) => start <= offset && offset < end)[nesting];
  return clause && clauses.length === rows.length ? { row: rows[clauses.indexOf(clause)], rank: 0 } : undefined;
}

/** The text of each input by its position, if `a=1, b=x` can be cut up in only one way. */
function splitArguments(text: string, { row: { parameters } }: Routine): Map<number, string> {
  const positions = parameters.flatMap(({ isInput }, index) => (isInput ? index + 1 : []));
  // pldebugger takes the labels from all parameters, though it prints only inputs.
  const labels = positions.map((_, index) => `, ${parameters[index]?.name ?? `$${index + 1}`}=`);
  const whole = `, ${text}`;
  const starts = labels.map((label) => whole.indexOf(label));
  const isClear = labels.every(
    (label, i) => whole.lastIndexOf(label) === starts[i] && (starts[i] ?? 0) > (starts[i - 1] ?? -1),
  );
  const piece = (i: number) => whole.slice((starts[i] ?? 0) + (labels[i]?.length ?? 0), starts[i + 1]);
  return new Map(isClear ? positions.map((position, index) => [position, piece(index)]) : []);
}

/** The stack prints nothing for a NULL, an empty text and a record alike. */
async function fromStack({ variable }: Slot, text: string | undefined, routine: Routine, types: Types) {
  const parameter = routine.row.parameters[(variable.position ?? 0) - 1];
  if (!parameter || text === undefined || /^(any\w+|record)$/.test(parameter.type)) return undefined;
  const { type } = await types.of(parameter.oid);
  if (text === '' && (type.kind === 'text' || type.kind === 'record')) return undefined;
  return new TextValue(variable.name, type, text === '' ? null : text);
}

function declaredType({ declaration, variable }: Slot, { row }: Routine): string {
  if (declaration?.kind === 'variable') return row.body.slice(declaration.type.start, declaration.type.end);
  if (variable.position !== undefined) return row.parameters[variable.position - 1]?.type ?? 'record';
  if (variable.scope === 'error' || variable.name.startsWith('tg_')) return 'text';
  return variable.name === 'found' ? 'boolean' : 'record';
}
