/** plpgsql_check's findings. Each lasts until its routine is edited or checked again. */
import { checkerSchema, checkRoutine } from '../database/plpgsql-check';
import { qualifiedName } from '../database/routines';
import { placeFindings, tablesMadeIn } from '../language/check-findings';
import type { StatementAnalysis } from '../language/document';
import { diagnose, type Finding } from '../language/features/diagnostics';
import type { OpenDocument } from './documents';
import type { Context } from './feature';
import { paced } from './paced';

/** For one save. Routines that it does not reach go unchecked. */
const BUDGET_MS = 10_000;

export class RoutineChecks {
  private readonly findings = new WeakMap<StatementAnalysis, Finding[]>();
  private readonly latestRuns = new WeakMap<OpenDocument, symbol>();

  constructor(private readonly context: Context) {}

  findingsOf(statement: StatementAnalysis): Finding[] {
    return this.findings.get(statement) ?? [];
  }

  async run(document: OpenDocument): Promise<void> {
    const { context } = this;
    const { sql } = document;
    const run = Symbol();
    this.latestRuns.set(document, run);
    // Planning a query runs the immutable functions in it, so checking a file runs its author's code.
    const schema = context.settings.trusted ? await context.withDatabase(checkerSchema) : undefined;
    for (const { analysis } of sql.statements) this.findings.delete(analysis);
    if (schema === undefined) return;

    const made = tablesMadeIn(sql.text);
    const deadline = performance.now() + BUDGET_MS;
    const isWanted = (): boolean => this.latestRuns.get(document) === run && performance.now() < deadline;
    for await (const statement of paced(sql.statements, isWanted)) {
      if (!isWanted()) return;
      const { analysis, searchPath, start } = statement;
      const { definition, body, text } = analysis;
      if (!body || !definition?.name || diagnose(sql, statement).some(({ severity }) => severity === 'error')) continue;
      const catalog = context.catalogFor(document, start);
      const [relation] = catalog.triggerTables(definition.name, definition.schema);
      const request = { text, definition, searchPath, table: relation && qualifiedName(relation) };
      const rows = await context.withDatabase((client) => checkRoutine(client, schema, request));
      if (!rows) return;
      if (Array.isArray(rows)) this.findings.set(analysis, placeFindings(analysis, rows, catalog, made));
      else context.connection.console.info(`plpgsql_check passed over ${definition.name}: ${rows.message}`);
    }
  }
}
