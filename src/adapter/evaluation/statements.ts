import { Lines } from '../../language/lines';
import { stopPoints } from '../../language/stops';
import { childrenOf } from '../../language/syntax';

/** The body lines of a statement, leaving out the statements inside it. */
interface Extent {
  first: number;
  last: number;
  dynamic: boolean;
}

const DYNAMIC_KINDS = ['execute', 'forExecute', 'openExecute', 'returnExecute'];
const MAX_REMEMBERED_BODIES = 16;

/** The same few bodies are asked about at every step. */
const extentsByBody = new Map<string, Extent[]>();

export function startsExecute(body: string, line: number): boolean {
  return /\bexecute\b/i.test(body) && extentsIn(body).some(({ first, dynamic }) => dynamic && first === line);
}

/** The first line of the statement that a line is part of. */
export function statementStart(body: string, line: number): number | undefined {
  return extentsIn(body).findLast(({ first, last }) => first <= line && line <= last)?.first;
}

function extentsIn(body: string): Extent[] {
  let extents = extentsByBody.get(body);
  if (extents) return extents;
  const lines = Lines.ofBody(body);
  extents = stopPoints(body).map(({ line, statement }) => ({
    first: line,
    last: lines.lineAt(childrenOf(statement)[0]?.start ?? statement.end - 1),
    dynamic: DYNAMIC_KINDS.includes(statement.kind),
  }));
  if (extentsByBody.size === MAX_REMEMBERED_BODIES) extentsByBody.clear();
  extentsByBody.set(body, extents);
  return extents;
}
