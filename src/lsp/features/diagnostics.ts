import { DiagnosticSeverity, DiagnosticTag, type Diagnostic, type ServerCapabilities } from 'vscode-languageserver';
import { diagnose, type Finding } from '../../language/features/diagnostics';
import type { OpenDocument } from '../documents';
import type { Context } from '../feature';
import { paced } from '../paced';
import { RoutineChecks } from '../routine-checks';

export const capabilities: ServerCapabilities = {};

/** Longer than the gap between two keystrokes. */
const DELAY_MS = 250;
const MAX_DIAGNOSTICS = 500;

const SEVERITIES = {
  error: DiagnosticSeverity.Error,
  warning: DiagnosticSeverity.Warning,
  hint: DiagnosticSeverity.Hint,
};

export function register(context: Context): void {
  const { connection, documents } = context;
  const checks = new RoutineChecks(context);
  const timers = new Map<OpenDocument, NodeJS.Timeout>();
  const logFailure = (error: unknown): void => {
    connection.console.error(`Diagnostics failed: ${String(error)}`);
  };

  async function publish(document: OpenDocument): Promise<void> {
    const { uri, version, sql } = document;
    const isCurrent = (): boolean => document.version === version && documents.get(uri) === document;
    const diagnostics: Diagnostic[] = [];
    for await (const statement of paced(sql.statements, isCurrent)) {
      if (diagnostics.length >= MAX_DIAGNOSTICS) break;
      for (const finding of [...diagnose(sql, statement), ...checks.findingsOf(statement.analysis)]) {
        diagnostics.push(toDiagnostic(document, statement.start, finding));
      }
    }
    if (isCurrent())
      await connection.sendDiagnostics({ uri, version, diagnostics: diagnostics.slice(0, MAX_DIAGNOSTICS) });
  }

  documents.onDidChange((document) => {
    const delay = timers.has(document) ? DELAY_MS : 0;
    clearTimeout(timers.get(document));
    timers.set(
      document,
      setTimeout(() => void publish(document).catch(logFailure), delay),
    );
  });
  documents.onDidSave((document) => {
    checks
      .run(document)
      .then(() => publish(document))
      .catch(logFailure);
  });
  documents.onDidClose((document) => {
    clearTimeout(timers.get(document));
    timers.delete(document);
    connection.sendDiagnostics({ uri: document.uri, diagnostics: [] }).catch(logFailure);
  });
}

function toDiagnostic(document: OpenDocument, base: number, finding: Finding): Diagnostic {
  const { start, end, message, severity, code, unused } = finding;
  return {
    range: document.rangeOf({ start, end }, base),
    message,
    severity: SEVERITIES[severity],
    source: code === undefined ? 'pgstep' : 'plpgsql_check',
    code: code === '00000' ? undefined : code,
    tags: unused && [DiagnosticTag.Unnecessary],
  };
}
