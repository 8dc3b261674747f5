import type pg from 'pg';
import type { ScriptStatement } from '../language/script';
import type { StatementResult } from './work';

/** One thing that a run does. Whether it has been stopped is checked between steps. */
export interface Step {
  /** Present where the step does nothing but run a statement of a script. */
  statement?: ScriptStatement;
  /** Gives what to show for it, if anything. */
  run(client: pg.Client): Promise<StatementResult | undefined>;
  /** Where in the script an error belongs, given the position that the server blames in the statement. */
  locate?(position: number | undefined): number;
}

/** Called just before each statement of the work. Gives the text to run, and the way back from an offset in that. */
export type Adapt = (text: string) => Promise<{ text: string; originalOffset(offset: number): number }>;

export const asWritten: Adapt = (text) => Promise.resolve({ text, originalOffset: (offset) => offset });

export function tagOnly(commandTag: string): StatementResult {
  return { commandTag, columns: [], rows: [], omittedRows: 0 };
}

/** The server counts characters from 1, where a JavaScript string counts UTF-16 units from 0. */
export function offsetOfPosition(text: string, position: number | undefined): number {
  let offset = 0;
  for (let counted = 1; counted < (position ?? 1) && offset < text.length; counted++) {
    offset += (text.codePointAt(offset) ?? 0) > 0xffff ? 2 : 1;
  }
  return offset;
}
