import type pg from 'pg';
import * as vscode from 'vscode';
import { readLocks } from '../../database/activity/locks';
import type { Report } from '../../database/activity/report';
import { readSessions } from '../../database/activity/sessions';
import { readSettings } from '../../database/activity/settings';
import { readDatabases, readTables, readUnusedIndexes } from '../../database/activity/statistics';
import { type Row, rowsInMemory } from '../../database/results/row-source';
import { UserError } from '../../language/user-error';
import { trustedCommand } from '../commands';
import { ENVIRONMENT_SPEC } from '../connections/connector';
import type { Parts } from '../parts';
import type { RowAction, ShownResult } from '../results/shown-result';
import type { Action, Origin } from './actions';
import { ACTIVITY_REPORTS, type ReportId } from './activity-reports';
import { CHART_VIEW, ChartView } from './chart-view';
import { sessionActions } from './session-actions';
import { pickSettingToChange, settingActions } from './setting-actions';
import { StoppedBackends } from './stopped-backends';

type Reader = (client: pg.Client, origin: Origin) => Promise<Report & { actions?: RowAction[] }>;

export function registerActivity(
  extensionUri: vscode.Uri,
  { connections, connector, picker, attacher, grid }: Parts,
): vscode.Disposable {
  const stopped = new StoppedBackends(connector);
  const chart = new ChartView(extensionUri, connector);
  const readers: Record<ReportId, Reader> = {
    async sessions(client, origin) {
      const report = await readSessions(client, await stopped.on(origin.spec));
      return { ...report, actions: onRows(report.rows, report.sessions, sessionActions(origin, attacher)) };
    },
    locks: readLocks,
    databases: readDatabases,
    tables: readTables,
    unusedIndexes: readUnusedIndexes,
    async settings(client, origin) {
      const report = await readSettings(client);
      const find = { label: 'Find by Name…', run: () => pickSettingToChange(origin) };
      return { ...report, actions: [find, ...onRows(report.rows, report.settings, settingActions(origin))] };
    },
  };

  async function originOf(connection: string | undefined): Promise<Origin> {
    const spec = connection ?? connections.active?.name ?? ENVIRONMENT_SPEC;
    return { connector, spec, name: await connector.describe(spec) };
  }

  async function read(id: ReportId, title: string, origin: Origin): Promise<ShownResult> {
    const { note, depths, actions, ...table } = await connector.withClient(origin.spec, (client) =>
      readers[id](client, origin),
    );
    const summary = `${origin.name} · ${new Date().toLocaleTimeString()} · ${note}`;
    return { title, summary, depths, actions, source: rowsInMemory(table), refresh: () => read(id, title, origin) };
  }

  return vscode.Disposable.from(
    chart,
    vscode.window.registerWebviewViewProvider(CHART_VIEW, chart),
    picker.onDidChange(() => chart.follow()),
    connector.onDidLearnPassword(() => chart.follow()),
    vscode.workspace.onDidGrantWorkspaceTrust(() => chart.follow()),
    vscode.debug.registerDebugAdapterTrackerFactory('plpgsql', stopped),
    trustedCommand('showActivity', async (id?: string, connection?: string) => {
      const report = id === undefined ? await pickReport() : findReport(id);
      if (!report) return;
      await grid.show([await read(report.id, report.label, await originOf(connection))], { reveal: true });
    }),
    trustedCommand('changeSetting', async (connection?: string) => pickSettingToChange(await originOf(connection))),
  );
}

async function pickReport() {
  const items = ACTIVITY_REPORTS.map(({ id, label, icon, detail }) => ({
    id,
    label,
    description: detail,
    iconPath: new vscode.ThemeIcon(icon),
  }));
  return vscode.window.showQuickPick(items, { placeHolder: 'Pick a report' });
}

function findReport(id: string) {
  const report = ACTIVITY_REPORTS.find((each) => each.id === id);
  if (report) return report;
  throw new UserError(`There is no report ${id}. Name one of ${ACTIVITY_REPORTS.map((each) => each.id).join(', ')}.`);
}

/** A row's first cell names its subject. */
function onRows<Subject>(rows: Row[], subjects: Subject[], actions: Action<Subject>[]): RowAction[] {
  const byName = new Map(rows.map(([name], index) => [name, subjects[index]]));
  return actions.map(({ label, appliesTo, run }) => ({
    label,
    appliesTo: ([name]) => {
      const subject = byName.get(name);
      return subject !== undefined && appliesTo(subject);
    },
    run: async ([name]) => {
      const subject = byName.get(name);
      if (subject !== undefined) await run(subject);
    },
  }));
}
