import pg from 'pg';
import type { Qualifiers } from '../../engine/breakpoint';
import { unsupported } from '../../engine/capabilities';
import { UserError } from '../../language/user-error';
import { errors } from '../errors';
import type { Run } from '../run';
import { inTurn } from '../../database/turns';
import { refused, type QualifierTexts, type Resolution } from './entry';
import { parseHitCondition } from './hit-condition';
import { parseLogMessage } from './log-message';
import { refusals } from './refusals';

const MAX_TEXT_LENGTH = 10_000;

/** Adds a breakpoint's condition, hit count and log message to each of its places, or refuses it. */
export async function qualify(resolution: Resolution, texts: QualifierTexts, run: Run): Promise<Resolution> {
  if (resolution.places.length === 0) return resolution;
  try {
    const qualifiers = readQualifiers(texts);
    if (Object.keys(qualifiers).length === 0) return resolution;
    if (!run.engine.capabilities.qualifiedBreakpoints) {
      throw unsupported(run.engine.name, 'qualifiedBreakpoints');
    }
    await requireStorable(qualifiers, run.catalog);
    return { ...resolution, places: resolution.places.map((place) => ({ ...place, ...qualifiers })) };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { ...refused(error.message), line: resolution.line };
  }
}

/** Editors send an empty text for a box that was cleared. */
function readQualifiers({ condition, hitCondition, logMessage }: QualifierTexts): Qualifiers {
  for (const [name, text] of Object.entries({ condition, hitCondition, logMessage })) {
    if (text && typeof text !== 'string') throw errors.badAttribute(name, 'a string');
    if (text && text.length > MAX_TEXT_LENGTH) throw refusals.textTooLong(MAX_TEXT_LENGTH);
  }
  const expression = condition?.trim().replace(/;$/, '');
  return {
    ...(expression && { condition: expression }),
    ...(hitCondition?.trim() && { hits: parseHitCondition(hitCondition) }),
    ...(logMessage && { log: parseLogMessage(logMessage) }),
  };
}

/** No database holds a zero byte, and one in a legacy encoding lacks most characters. */
async function requireStorable({ condition = '', log = [] }: Qualifiers, catalog: pg.Client): Promise<void> {
  const texts = [condition, ...log];
  if (texts.every((text) => /^[\t\n\r -~]*$/.test(text))) return;
  try {
    await inTurn(catalog, () => catalog.query('SELECT $1::pg_catalog.jsonb', [JSON.stringify(texts)]));
  } catch (error) {
    throw error instanceof pg.DatabaseError && error.code?.startsWith('22')
      ? refusals.unstorable(error.message)
      : error;
  }
}
