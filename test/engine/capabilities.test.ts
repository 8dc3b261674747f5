import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { abilities, capabilities, engineNames, type Capability } from '../../src/engine/capabilities';

const read = (file: string) => readFileSync(join(__dirname, '../..', file), 'utf8');

/** The cells of the table under a heading of docs/engines.md, without the two rows at its top. */
function table(heading: string): string[][] {
  const section = read('docs/engines.md').split(`## ${heading}\n`)[1].split('\n## ')[0];
  const rows = section.split('\n').filter((line) => line.startsWith('|'));
  return rows.slice(2).map((row) =>
    row
      .replaceAll('`', '')
      .split(/ *\| */)
      .slice(1, -1),
  );
}

const capitalized = (text: string) => text[0].toUpperCase() + text.slice(1);

describe('the capability table', () => {
  it('is the comparison in docs/engines.md', () => {
    const rows = Object.entries(abilities).map(([name, text]) => [
      capitalized(text),
      ...engineNames.map((engine) => (capabilities[engine][name as Capability] ? 'yes' : 'no')),
    ]);
    assert.deepEqual(table('What each can do'), rows);
  });

  it('names the engines that launch.json offers', () => {
    const { launch, attach } = JSON.parse(read('package.json')).contributes.debuggers[0].configurationAttributes;
    const attaching = engineNames.filter((engine) => capabilities[engine].attach);
    assert.deepEqual(launch.properties.engine.enum, ['auto', ...engineNames]);
    assert.deepEqual(attach.properties.engine.enum, ['auto', ...attaching]);
  });
});
