/** One VS Code, with the packaged extension installed, for all the editor tests of a mocha process. */
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { glob } from 'tinyglobby';
import { writeVsix } from '../../scripts/package';
import { startWorkbench } from '../../scripts/workbench';
import { cacheDirectory } from '../../src/sandbox/cache';
import { createDatabase, type TestDatabase } from '../support/cluster';
import { launchBrowser } from './browser';
import { KEYBINDINGS, Window } from './window';

export interface Editor {
  window: Window;
  /** What the `PG*` variables point at. */
  database: TestDatabase;
  /** The open folder. */
  folder: string;
  /** Writes a file in the folder and opens it. Each test uses names of its own. */
  openFile(name: string, text: string): Promise<void>;
  /** A second window on the folder, in Restricted Mode. The caller closes its page. */
  openRestrictedWindow(): Promise<Window>;
  /** The same, trusted. */
  openSecondWindow(): Promise<Window>;
  /** All of VS Code's logs, once this text has reached one of them. */
  logsWith(text: string): Promise<string>;
}

const SETTINGS = {
  'workbench.colorTheme': 'Default Dark Modern',
  'window.autoDetectColorScheme': true,
  'editor.minimap.enabled': false,
  'editor.cursorBlinking': 'solid',
  'editor.stickyScroll.enabled': false,
  // What a test types must arrive as typed.
  'editor.acceptSuggestionOnEnter': 'off',
  'editor.autoClosingBrackets': 'never',
  'editor.autoClosingQuotes': 'never',
  'security.workspace.trust.startupPrompt': 'always',
  'files.autoSave': 'off',
  'debug.toolBarLocation': 'docked',
  'debug.openDebug': 'openOnDebugBreak',
};

let shared: Promise<Editor> | undefined;
let stop: (() => Promise<void>) | undefined;

after(() => stop?.());

/** Call inside `describe`. The result is filled in before its tests run, and the window is tidied after each. */
export function useEditor(suite: Mocha.Suite): Editor {
  const editor = {} as Editor;
  suite.timeout(120_000).slow(15_000);
  before(async function () {
    // The first run on a machine installs code-server.
    this.timeout(600_000);
    Object.assign(editor, await (shared ??= start()));
  });
  afterEach(async function () {
    if (this.currentTest?.isFailed()) await editor.window.saveScreenshot(`failed ${this.currentTest.title}`);
    await editor.window.tidy();
  });
  return editor;
}

async function start(): Promise<Editor> {
  const home = mkdtempSync(path.join(tmpdir(), 'pgstep-editor-'));
  process.on('exit', () => rmSync(home, { recursive: true, force: true }));
  const folder = path.join(home, 'project');
  mkdirSync(folder);
  cpSync(path.join(__dirname, '../../examples/vowels.sql'), path.join(folder, 'vowels.sql'));

  const vsix = path.join(home, 'pgstep.vsix');
  const [database, browser] = await Promise.all([createDatabase(), launchBrowser(), writeVsix(vsix)]);
  const workbench = await startWorkbench({
    vsix,
    folder,
    workspaceTrust: true,
    settings: SETTINGS,
    env: environmentFor(database, home),
  });
  writeFileSync(path.join(workbench.dataDirectory, 'data/User/keybindings.json'), JSON.stringify(KEYBINDINGS));
  stop = async () => {
    await browser.close();
    await workbench.stop();
  };

  // Each page has storage of its own, and so its own trust.
  async function openWindow(trust: 'Yes' | 'No') {
    const window = await Window.openIn(browser);
    await window.load(workbench.url, trust);
    return window;
  }
  const window = await openWindow('Yes');
  async function openFile(name: string, text: string) {
    writeFileSync(path.join(folder, name), text);
    await window.open(path.join(folder, name));
  }
  const logsWith = (text: string) => readLogs(path.join(workbench.dataDirectory, 'data/logs'), text);
  const windows = { openRestrictedWindow: () => openWindow('No'), openSecondWindow: () => openWindow('Yes') };
  return { window, database, folder, openFile, logsWith, ...windows };
}

async function readLogs(directory: string, awaited: string): Promise<string> {
  for (const deadline = Date.now() + 15_000; Date.now() < deadline;) {
    const files = await glob('**/*.log', { cwd: directory, absolute: true });
    const logs = files.map((file) => readFileSync(file, 'utf8')).join('\n');
    if (logs.includes(awaited)) return logs;
    // VS Code gives no sign when it has written a log.
    await setTimeout(50);
  }
  throw new Error(`No log has ${awaited}.`);
}

/** Nothing of the developer's own PostgreSQL set-up reaches the extension. */
function environmentFor(database: TestDatabase, home: string): NodeJS.ProcessEnv {
  const inherited = Object.keys(process.env).filter((name) => name.startsWith('PG'));
  const url = new URL(database.url);
  return {
    ...Object.fromEntries(inherited.map((name) => [name, undefined])),
    HOME: home,
    PGSTEP_CACHE: cacheDirectory(),
    PGHOST: url.hostname,
    PGPORT: url.port,
    PGUSER: decodeURIComponent(url.username),
    PGPASSWORD: decodeURIComponent(url.password),
    PGDATABASE: database.name,
  };
}
