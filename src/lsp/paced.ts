import { setImmediate } from 'node:timers/promises';
import type { DocumentStatement } from '../language/document';
import { advanceNames, loadSqlParser } from '../language/uses';

const SLICE_MS = 4;

/**
 * Gives each statement once its names are worked out, and ends early when they are no longer wanted.
 * Every few milliseconds, even within a long routine, it lets waiting requests such as completion go first.
 */
export async function* paced(
  statements: DocumentStatement[],
  isWanted: () => boolean,
): AsyncGenerator<DocumentStatement> {
  let sliceEnd = 0;
  for (const statement of statements) {
    do {
      if (performance.now() <= sliceEnd) continue;
      await setImmediate();
      // The parser replaces itself after it has run out of stack.
      await loadSqlParser();
      if (!isWanted()) return;
      sliceEnd = performance.now() + SLICE_MS;
    } while (!advanceNames(statement.analysis));
    yield statement;
  }
}
