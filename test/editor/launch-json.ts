import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Editor } from './workbench';

/** Starts a configuration from a launch.json that lasts as long as `use`. */
export async function startFromLaunchJson({ window, folder }: Editor, attributes: object, use: () => Promise<void>) {
  const file = path.join(folder, '.vscode/launch.json');
  const configuration = { type: 'plpgsql', name: 'Configured', ...attributes };
  const invitation = window.page.getByText('create a launch.json file');
  await window.press('ControlOrMeta+Shift+d');
  await invitation.waitFor();
  mkdirSync(path.dirname(file), { recursive: true });
  writeFileSync(file, JSON.stringify({ configurations: [configuration] }));
  try {
    await invitation.waitFor({ state: 'detached' });
    await window.press('F5');
    await use();
  } finally {
    rmSync(path.dirname(file), { recursive: true });
  }
  // Until VS Code has seen the file go, the next test's F5 would start it.
  await window.tidy();
  await invitation.waitFor();
}
