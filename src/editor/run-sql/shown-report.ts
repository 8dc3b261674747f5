import { rowsInMemory } from '../../database/results/row-source';
import type { RunReport } from '../../database/session/report';
import { summaryText } from '../../database/session/report-text';
import { Lines } from '../../language/lines';
import type { ShownResult } from '../results/shown-result';
import type { ScriptSource } from './script-source';

const LOG_COLUMNS = [
  { name: 'line', type: 'integer' },
  { name: 'outcome', type: 'text' },
  { name: 'ms', type: 'numeric' },
];

const NOTICE_COLUMNS = ['severity', 'message', 'detail', 'hint'].map((name) => ({ name, type: 'text' }));

/** Gives the document's line, from 1, of an offset in the script. */
export function lineFinder({ text, origin }: ScriptSource): (offset: number) => number {
  const lines = Lines.ofFile(text);
  return (offset) => (origin?.line ?? 0) + lines.lineAt(offset);
}

/** A tab for each result with rows, one for notices, and one that says what ran unless a lone result does. */
export function tabsOf(report: RunReport, script: ScriptSource, connection: string, cause?: string): ShownResult[] {
  const { executed, total, notices, failure } = report;
  const lineOf = lineFinder(script);
  const tabs = executed.flatMap((statement): ShownResult[] => {
    const { source, depths, offset } = statement;
    const title = depths ? 'Plan' : total > 1 ? `Line ${lineOf(offset)}` : 'Result';
    return source ? [{ title, summary: `${connection} · ${summaryText(report, statement)}`, source, depths }] : [];
  });
  const summary = `${connection} · ${summaryText(report)}`;
  if (notices.count > 0) {
    const rows = notices.first.map(({ severity, message, detail = '', hint = '' }) => [
      severity,
      message,
      detail,
      hint,
    ]);
    const source = rowsInMemory({ columns: NOTICE_COLUMNS, rows });
    tabs.unshift({ title: 'Notices', summary, source, omitted: notices.count - rows.length });
  }
  if (total === 1 && executed[0]?.source) return tabs;

  const rows = executed.map(({ offset, commandTag, remark, ms }) => [
    String(lineOf(offset)),
    remark ? `${commandTag}: ${remark}` : commandTag,
    ms.toFixed(1),
  ]);
  if (failure) rows.push([String(lineOf(failure.start)), `${failure.kind === 'error' ? 'ERROR: ' : ''}${cause}`, '']);
  const log = { title: 'Statements', summary, source: rowsInMemory({ columns: LOG_COLUMNS, rows }) };
  // The grid opens on the last tab.
  return failure ? [...tabs, log] : [log, ...tabs];
}
