import assert from 'node:assert/strict';
import { mkdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { attributeNames, readConfiguration } from '../../src/adapter/launch-arguments';
import { useEditor } from './workbench';

/** VS Code or the extension supplies these, so launch.json has no use for them. */
const SUPPLIED = ['document', 'serverSources', 'noDebug'];
const REQUESTS = ['launch', 'attach'] as const;

const readJson = (file: string) => JSON.parse(readFileSync(path.join(__dirname, '../..', file), 'utf8'));
const [{ configurationAttributes, configurationSnippets }] = readJson('package.json').contributes.debuggers;
const writable = (request: 'launch' | 'attach') => attributeNames[request].filter((name) => !SUPPLIED.includes(name));

describe('the schema of launch.json', function () {
  for (const request of REQUESTS) {
    it(`has just the attributes that ${request} accepts`, () => {
      assert.deepEqual(Object.keys(configurationAttributes[request].properties).sort(), writable(request).sort());
    });
  }

  describe('in VS Code', function () {
    const editor = useEditor(this);

    it('passes every attribute, snippet and example that the adapter accepts, and marks a misspelling', async () => {
      const { window, folder, openFile } = editor;
      const samples = REQUESTS.flatMap((request) =>
        writable(request).map((name) => {
          const value = configurationAttributes[request].properties[name].default ?? (name === 'pid' ? 1 : 'x');
          return { type: 'plpgsql', request, name, [name]: value, ...(name === 'profileSeconds' && { profile: true }) };
        }),
      );
      const configurations = [
        { type: 'plpgsql', request: 'attach', name: 'Misspelt', maxSesions: 2 },
        ...samples,
        ...configurationSnippets.map(({ body }: { body: object }) => body),
        ...readJson('examples/.vscode/launch.json').configurations,
      ];
      for (const configuration of configurations) readConfiguration(configuration.request, configuration);

      // Not the folder's own launch.json, which would change what F5 does.
      mkdirSync(path.join(folder, 'nested/.vscode'), { recursive: true });
      await openFile('nested/.vscode/launch.json', JSON.stringify({ version: '0.2.0', configurations }, null, 2));
      await window.press('ControlOrMeta+Shift+m');
      const problems = window.page.locator('.markers-panel .marker-message');
      await problems.first().waitFor();
      assert.deepEqual(await problems.allInnerTexts(), ['Property maxSesions is not allowed.']);
      await window.command('View: Toggle Debug Console');
    });
  });
});
