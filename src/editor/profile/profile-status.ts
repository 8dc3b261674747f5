import * as vscode from 'vscode';
import type { Timing } from '../../engine/measurements';
import { routineName } from '../../profile/charts';
import { shareText, timeText } from '../../profile/figures';
import { placedLine } from '../../profile/lines';
import type { Profile } from '../../profile/profile';
import { withoutIcons } from '../notifications';
import { type SlowestLine, slowestLine } from './heat-text';

const MAX_NAME_CHARACTERS = 24;

/** The total time and the slowest line, which may be in a file that is not open. */
export class ProfileStatus implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem('pgstep.profile', vscode.StatusBarAlignment.Left, -1);

  constructor() {
    this.item.name = 'pgstep Profile';
    this.item.command = 'pgstep.showProfile';
  }

  show(profile: Profile, title: string): void {
    const total = timeText(profile.durationMs, profile.timing);
    const slowest = slowestLine(profile);
    const hotspot = slowest ? ` · ${shareText(slowest.selfMs, profile.durationMs)} at ${placeText(slowest)}` : '';
    this.item.text = `$(flame) ${withoutIcons(`${total ?? 'Profile'}${hotspot}`)}`;
    this.item.tooltip = tooltipOf(profile, title, slowest);
    this.item.show();
  }

  hide(): void {
    this.item.hide();
  }

  dispose(): void {
    this.item.dispose();
  }
}

/** As the panel names a line. */
function placeText({ routine: placed, line }: SlowestLine): string {
  const name = routineName(placed);
  const short = name.length > MAX_NAME_CHARACTERS ? `${name.slice(0, MAX_NAME_CHARACTERS)}…` : name;
  return `${short}:${placedLine(placed, line)}`;
}

function slowestText({ routine: placed, line, selfMs }: SlowestLine, timing: Timing): string {
  const name = placed.routine.name === null ? 'a DO block' : placed.routine.signature;
  return `The slowest line took ${timeText(selfMs, timing)}: line ${placedLine(placed, line)}, in ${name}.`;
}

function tooltipOf({ durationMs, timing, warnings }: Profile, title: string, slowest?: SlowestLine) {
  const paragraphs = [
    `${title}: ${timeText(durationMs, timing) ?? 'no measurable time'} in PL/pgSQL.`,
    ...(slowest ? [slowestText(slowest, timing)] : []),
    ...warnings,
  ];
  const links = {
    'Show Profile': 'pgstep.showProfile',
    ...(slowest && { 'Go to Slowest Line': 'pgstep.goToSlowestLine' }),
    'Clear Heat Map': 'pgstep.clearHeatMap',
  };
  const tooltip = new vscode.MarkdownString();
  tooltip.isTrusted = { enabledCommands: Object.values(links) };
  for (const paragraph of paragraphs) tooltip.appendText(paragraph).appendMarkdown('\n\n');
  const anchors = Object.entries(links).map(([label, command]) => `[${label}](command:${command})`);
  return tooltip.appendMarkdown(anchors.join(' · '));
}
