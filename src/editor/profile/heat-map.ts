import stringWidth from 'string-width';
import * as vscode from 'vscode';
import { SERVER_SOURCE_SCHEME } from '../../language/server-source-path';
import { type LineTiming, lineTimings, placedLine } from '../../profile/lines';
import type { PlacedRoutine, Profile } from '../../profile/profile';
import { figureRows, HEAT_STEPS, type HeatStep, hoverText, type Scale, scaleOf, stepOf } from './heat-text';
import { copyUri } from './measured-copies';
import { findMeasured, uriOf } from './measured-text';

/** A long line must not push a routine's other figures out of view, also beside the panel. */
const MAX_FIGURE_COLUMN = 56;
const FIGURE_GAP = 2;
/** VS Code makes a style rule of each line's figures, and thousands freeze it. Only lines this near the view get them. */
const LINES_BEYOND_VIEW = 100;

/** Tints the lines that ran, in the editors in view and in those that come into view. */
export class HeatMap implements vscode.Disposable {
  private readonly tints = new Map(HEAT_STEPS.map((step) => [step, createTint(step)]));
  private readonly figures = vscode.window.createTextEditorDecorationType({
    after: { color: new vscode.ThemeColor('pgstep.heat.figuresForeground') },
  });
  private readonly marks = new WeakMap<vscode.TextEditor, Mark[]>();
  private shown?: { scale: Scale; routinesByUri: Map<string, PlacedRoutine[]> };
  private readonly edited = new Set<string>();
  private readonly listeners = [
    vscode.window.onDidChangeVisibleTextEditors(() => this.paint()),
    vscode.window.onDidChangeTextEditorOptions(({ textEditor }) => this.paint([textEditor])),
    vscode.window.onDidChangeTextEditorVisibleRanges(({ textEditor }) => this.paintFigures(textEditor)),
    vscode.workspace.onDidChangeTextDocument((change) => this.onChange(change)),
  ];

  /** Whether an editor in sight has tinted lines. */
  get isInView(): boolean {
    return vscode.window.visibleTextEditors.some((editor) => this.marks.has(editor));
  }

  show(profile: Profile): void {
    this.edited.clear();
    this.update(profile);
  }

  /** Newer figures of the same run. A document that was edited stays plain. */
  update(profile: Profile): void {
    const routinesByUri = new Map<string, PlacedRoutine[]>();
    for (const routine of profile.routines) {
      for (const uri of [uriOf(routine.place) ?? [], copyUri(routine)].flat().map(String)) {
        const routines = routinesByUri.get(uri) ?? [];
        routinesByUri.set(uri, routines);
        routines.push(routine);
      }
    }
    this.shown = { scale: scaleOf(profile), routinesByUri };
    this.paint();
  }

  clear(): void {
    if (!this.shown) return;
    this.shown = undefined;
    this.paint();
  }

  dispose(): void {
    vscode.Disposable.from(...this.listeners, ...this.tints.values(), this.figures).dispose();
  }

  private onChange({ document, contentChanges }: vscode.TextDocumentChangeEvent): void {
    const uri = document.uri.toString();
    if (contentChanges.length === 0 || !this.shown?.routinesByUri.has(uri) || this.edited.has(uri)) return;
    // Nobody edits the server's text. It is fetched again for each run, and may arrive after a short one.
    if (document.uri.scheme !== SERVER_SOURCE_SCHEME) this.edited.add(uri);
    this.paint(vscode.window.visibleTextEditors.filter((editor) => editor.document === document));
  }

  private paint(editors = vscode.window.visibleTextEditors): void {
    for (const editor of editors) {
      const marks = this.marksFor(editor);
      for (const [step, tint] of this.tints) {
        const ranges = marks.filter((mark) => mark.step === step).map(({ range }) => range);
        editor.setDecorations(tint, ranges);
      }
      this.marks.set(editor, marks);
      this.paintFigures(editor);
      if (marks.length === 0) this.marks.delete(editor);
    }
  }

  private paintFigures(editor: vscode.TextEditor): void {
    const isNearView = ({ range }: Mark) =>
      editor.visibleRanges.some(
        ({ start, end }) =>
          range.start.line >= start.line - LINES_BEYOND_VIEW && range.start.line <= end.line + LINES_BEYOND_VIEW,
      );
    const marks = this.marks.get(editor);
    if (marks) editor.setDecorations(this.figures, marks.filter(isNearView));
  }

  private marksFor(editor: vscode.TextEditor): Mark[] {
    const uri = editor.document.uri.toString();
    if (!this.shown || this.edited.has(uri)) return [];
    const { scale, routinesByUri } = this.shown;
    const routines = (routinesByUri.get(uri) ?? []).flatMap((each) => findMeasured(editor.document, each) ?? []);
    return linesByDefinition(routines).flatMap((lines) => marksOf(editor, lines, scale));
  }
}

interface Mark extends vscode.DecorationOptions {
  step: HeatStep;
}

function createTint(step: HeatStep): vscode.TextEditorDecorationType {
  const mark = new vscode.ThemeColor(`pgstep.heat.${step}Mark`);
  return vscode.window.createTextEditorDecorationType({
    isWholeLine: true,
    backgroundColor: new vscode.ThemeColor(`pgstep.heat.${step}Background`),
    borderColor: mark,
    borderStyle: 'solid',
    borderWidth: '0 0 0 2px',
    // Most lines are of the coldest kind, and would hide the rest.
    overviewRulerColor: step === 'coldest' ? undefined : mark,
    overviewRulerLane: vscode.OverviewRulerLane.Center,
  });
}

/** The lines that ran, numbered as in the document. One definition may have run as a routine of several schemas. */
function linesByDefinition(routines: PlacedRoutine[]): LineTiming[][] {
  const definitions = new Map<number, Map<number, LineTiming>>();
  for (const routine of routines) {
    const lines = definitions.get(routine.place.headLine) ?? new Map<number, LineTiming>();
    definitions.set(routine.place.headLine, lines);
    for (const timing of lineTimings(routine).filter(({ hits }) => hits > 0)) {
      const line = placedLine(routine, timing.line);
      const { hits = 0, selfMs = 0, totalMs = 0, maxMs = 0 } = lines.get(line) ?? {};
      lines.set(line, {
        line,
        hits: hits + timing.hits,
        selfMs: selfMs + timing.selfMs,
        totalMs: totalMs + timing.totalMs,
        maxMs: Math.max(maxMs, timing.maxMs),
      });
    }
  }
  return [...definitions.values()].map((lines) => [...lines.values()]);
}

function marksOf({ document, options }: vscode.TextEditor, lines: LineTiming[], scale: Scale): Mark[] {
  const widths = lines.map(({ line }) => widthOf(document.lineAt(line - 1).text, Number(options.tabSize)));
  const column = widths.reduce((most, width) => (width > MAX_FIGURE_COLUMN ? most : Math.max(most, width)), 0);
  const figures = figureRows(lines, scale);
  return lines.map((timing, index) => ({
    step: stepOf(timing, scale),
    range: document.lineAt(timing.line - 1).range,
    hoverMessage: new vscode.MarkdownString(hoverText(timing, scale)),
    renderOptions: {
      after: {
        contentText: figures[index]?.replaceAll(' ', '\u00a0'),
        margin: `0 0 0 ${Math.max(0, column - (widths[index] ?? 0)) + FIGURE_GAP}ch`,
      },
    },
  }));
}

function widthOf(text: string, tabSize: number): number {
  const [first = '', ...afterTabs] = text.split('\t');
  return afterTabs.reduce((width, part) => width + tabSize - (width % tabSize) + stringWidth(part), stringWidth(first));
}
