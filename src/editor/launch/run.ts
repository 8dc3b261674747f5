import type * as vscode from 'vscode';
import type { Firing } from '../../database/explorer/firings';
import type { Outcome, StatementResult } from '../../database/work';
import type { Cursor } from './cursor';
import type { Question } from './question';

const MAX_VALUE_CHARACTERS = 80;

/** What the user asked to debug, before any form is filled. */
export interface Launch {
  folder: vscode.WorkspaceFolder | undefined;
  /** With its `${...}` variables already substituted. */
  configuration: vscode.DebugConfiguration;
  /** The cursor or a click chose what runs, so the form opens even if every argument has a default. */
  asksForDefaults?: boolean;
  /** Present where the editor's own text runs. */
  cursor?: Cursor;
  /** For a trigger function: the statement that the form starts with. */
  firing?: Firing;
}

/** A launch with all that it needs. */
export interface Run {
  launch: Launch;
  /** The launch's configuration with the form's answers. */
  configuration: vscode.DebugConfiguration;
  /** Present where a form was filled. */
  question?: Question;
}

/** How a session's last run of the work ended. */
export interface Ending {
  outcome: Outcome;
  result?: StatementResult;
}

/** One line on how the run ended. Undefined unless it ran to its end. */
export function describeEnding(title: string, { result, outcome }: Ending): string | undefined {
  if (outcome.status === 'failed') return `${title} raised ${outcome.error.sqlstate}: ${outcome.error.message}`;
  if (outcome.status !== 'finished') return undefined;
  return `${title} ${describeResult(result)}. ${outcome.committed ? 'Committed' : 'Rolled back'}.`;
}

export function hasValues(result: StatementResult | undefined): boolean {
  return !!result?.columns.some(({ type }) => type !== 'void');
}

function describeResult(result: StatementResult | undefined): string {
  if (!result || !hasValues(result)) return 'finished';
  const count = result.rows.length + result.omittedRows;
  if (count !== 1 || result.columns.length > 1) return `returned ${count} ${count === 1 ? 'row' : 'rows'}`;
  const value = result.rows[0]?.[0] ?? 'NULL';
  const shown = value.length > MAX_VALUE_CHARACTERS ? `${value.slice(0, MAX_VALUE_CHARACTERS)}…` : value;
  return `returned ${shown || "''"}`;
}
