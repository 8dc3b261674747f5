import * as vscode from 'vscode';
import { alterSystem, requireAlterable, requireLibraries, writtenValue } from '../../database/activity/alter-system';
import { alterStatement, entriesOf, withoutPasswords } from '../../database/activity/setting-statement';
import { changeNeeds, listSettings, type Setting } from '../../database/activity/settings';
import { messageOf } from '../../language/user-error';
import { confirm, showWarning, withoutIcons, withoutLinks } from '../notifications';
import type { Action, Origin } from './actions';

export function settingActions(origin: Origin): Action<Setting>[] {
  const appliesTo = ({ context }: Setting) => context !== 'internal';
  return [
    { label: 'Change…', appliesTo, run: (setting) => change(origin, setting) },
    { label: 'Reset…', appliesTo, run: (setting) => reset(origin, setting) },
  ];
}

/** Finds a setting by its name or description, and asks what to do with it. */
export async function pickSettingToChange(origin: Origin): Promise<void> {
  const settings = await origin.connector.withClient(origin.spec, (client) => listSettings(client));
  const items = settings.map((setting) => ({
    label: withoutIcons(setting.name),
    description: withoutIcons(withoutPasswords(setting.value)),
    detail: withoutIcons(setting.description),
    setting,
  }));
  const placeHolder = `Find a setting of ${origin.name}`;
  const { setting } = (await vscode.window.showQuickPick(items, { placeHolder, matchOnDetail: true })) ?? {};
  if (!setting) return;
  const action = await vscode.window.showQuickPick(settingActions(origin), { placeHolder: setting.name });
  await action?.run(setting);
}

async function change(origin: Origin, setting: Setting): Promise<void> {
  const { connector, spec } = origin;
  const written = await connector.withClient(spec, async (client) => {
    await requireAlterable(client, setting);
    return writtenValue(client, setting);
  });
  const value = await askForValue(setting, written);
  if (value === undefined) return;
  await connector.withClient(spec, (client) => requireLibraries(client, setting, value));
  await apply(origin, setting, value);
}

async function reset(origin: Origin, setting: Setting): Promise<void> {
  await origin.connector.withClient(origin.spec, (client) => requireAlterable(client, setting));
  await apply(origin, setting, undefined);
}

function askForValue({ name, description, choices, range }: Setting, value: string): Thenable<string | undefined> {
  const shared = { title: `Change ${name}`, ignoreFocusOut: true };
  if (choices) return vscode.window.showQuickPick(choices, { ...shared, placeHolder: `Now ${value}. ${description}` });
  return vscode.window.showInputBox({
    ...shared,
    value,
    prompt: withoutLinks(range ? `${description} From ${range}.` : description),
    validateInput: (text) => {
      try {
        return void entriesOf(name, text);
      } catch (error) {
        return messageOf(error);
      }
    },
  });
}

async function apply({ connector, spec, name }: Origin, setting: Setting, value: string | undefined): Promise<void> {
  const statement = alterStatement(setting, value && withoutPasswords(value));
  const restart = changeNeeds(setting) === 'restart' ? ' It takes a restart, which is left to you.' : '';
  const detail = `${statement};\n\nThis is for the whole server, and reloads its configuration.${restart}`;
  const verb = value === undefined ? 'Reset' : 'Change';
  if (!(await confirm(`${verb} ${setting.name} on ${name}?`, verb, detail))) return;
  const { isComplete, message } = await connector.withClient(spec, (client) => alterSystem(client, setting, value));
  if (isComplete) void vscode.window.showInformationMessage(withoutLinks(message));
  else showWarning(message, {});
}
