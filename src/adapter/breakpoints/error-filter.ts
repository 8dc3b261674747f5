import type { DebugProtocol } from '@vscode/debugprotocol';
import pg from 'pg';
import { unsupported } from '../../engine/capabilities';
import type { Run } from '../run';
import { inTurn } from '../../database/turns';
import { refused, type ErrorWish, type Resolution } from './entry';
import { refusals } from './refusals';

const MAX_LISTED = 100;
const SQLSTATE = /^[\da-z]{5}$/i;
const CONDITION_NAME = /^[a-z]\w{0,62}$/i;

const listing = {
  supportsCondition: true,
  conditionDescription: 'SQLSTATEs or condition names, such as: unique_violation, 22012',
};

export const errorFilters: DebugProtocol.ExceptionBreakpointsFilter[] = [
  {
    filter: 'uncaught',
    label: 'Uncaught Errors',
    description: 'Stop where an error is raised that no EXCEPTION clause will catch',
    default: true,
    ...listing,
  },
  {
    filter: 'all',
    label: 'All Errors',
    description: 'Stop where any error is raised, even one that an EXCEPTION clause will catch',
    default: false,
    ...listing,
  },
];

export async function resolveErrorFilter({ filter, list }: ErrorWish, run: Run): Promise<Resolution> {
  const { engine, mode, catalog } = run;
  if (filter !== 'uncaught' && filter !== 'all') return refused(refusals.unknownFilter(filter).message);
  if (!engine.capabilities.errorStops) return refused(unsupported(engine.name, 'errorStops').message);
  if (filter === 'uncaught' && !mode.stopsOnUncaught) return refused(refusals.errorStopsAreOff().message);

  const listed = wordsIn(String(list ?? ''));
  if (listed.length > MAX_LISTED) return refused(refusals.tooManyConditions(MAX_LISTED).message);
  const sqlstates = [];
  for (const word of listed) {
    const name = word.toLowerCase();
    if (SQLSTATE.test(word)) sqlstates.push(word.toUpperCase());
    else if (name === 'others') return refused(refusals.othersInList().message);
    else if (CONDITION_NAME.test(name) && (await isConditionName(name, catalog))) sqlstates.push(name);
    else return refused(refusals.unknownCondition(word).message);
  }
  return { verified: true, places: [{ errors: filter, sqlstates }] };
}

/** Also takes what follows a WHEN, such as `no_data_found OR SQLSTATE '22012'`. */
function wordsIn(list: string): string[] {
  return [...new Set(list.split(/[\s,;'"]+/))].filter((word) => !/^(|or|sqlstate)$/i.test(word));
}

/** The names differ between versions and are in no catalog, so PL/pgSQL's compiler is asked. */
async function isConditionName(name: string, catalog: pg.Client): Promise<boolean> {
  const block = `BEGIN RETURN; RAISE ${pg.escapeIdentifier(name)}; END`;
  try {
    await inTurn(catalog, () => catalog.query(`DO ${pg.escapeLiteral(block)}`));
    return true;
  } catch (error) {
    // Undefined object, or a syntax error.
    if (error instanceof pg.DatabaseError && (error.code === '42704' || error.code === '42601')) return false;
    throw error;
  }
}
