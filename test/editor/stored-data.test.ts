import assert from 'node:assert/strict';
import fc from 'fast-check';
import { parseConnectionString } from '../../src/database/connection-string';
import { keywordString, SavedConnections } from '../../src/editor/connections/saved-connections';
import type { Field } from '../../src/editor/form/model';
import { RememberedEntries } from '../../src/editor/form/remembered-entries';

function storage(data = {}) {
  return { data, get: (key) => data[key], update: async (key, value) => void (data[key] = structuredClone(value)) };
}

function secretStorage(data = {}) {
  const { get, update } = storage(data);
  return { data, get: async (key) => get(key), store: update, delete: async (key) => void delete data[key] };
}

describe('saved connections', () => {
  for (const spec of [
    'postgresql://ann:s%40cret@db.invalid/shop',
    'postgresql://ann@db.invalid/shop?password=s%40cret',
    "user=ann password = 's@cret' host=db.invalid dbname=shop",
  ]) {
    it(`keeps the password of ${spec} in secret storage only`, async () => {
      const [global, secrets] = [storage(), secretStorage()];
      const connections = new SavedConnections(global, storage(), secrets);
      await connections.add('shop', spec);
      assert.deepEqual(global.data, {
        connections: {
          version: 1,
          connections: [{ name: 'shop', keywords: { user: 'ann', host: 'db.invalid', dbname: 'shop' } }],
        },
      });
      assert.deepEqual(secrets.data, { 'connection/shop': '{"version":1,"keywords":{"password":"s@cret"}}' });
      assert.deepEqual(
        parseConnectionString(await connections.connectionString(connections.all[0])),
        parseConnectionString(spec),
      );

      await connections.remove('shop');
      assert.deepEqual([connections.all, secrets.data], [[], {}]);
    });
  }

  it('stores nothing of one that is lent, and goes back to the one picked before', async () => {
    const [global, workspace, secrets] = [storage(), storage(), secretStorage()];
    const connections = new SavedConnections(global, workspace, secrets);
    connections.lend({ name: 'lent', url: 'postgresql://ann:secret@db.invalid/shop' });
    await connections.add('mine', 'dbname=mine');
    await connections.activate('mine');
    assert.equal(connections.active?.name, 'mine');
    await connections.activate('lent');
    assert.match(await connections.connectionString(connections.active!), /password=secret/);
    assert.doesNotMatch(JSON.stringify([global.data, workspace.data, secrets.data]), /lent|secret/);
    connections.lend(undefined);
    assert.equal(connections.active?.name, 'mine');
  });

  it('carries any password through a keyword string', () => {
    const survives = (password) =>
      parseConnectionString(keywordString({ password, user: 'a' })).get('password') === password;
    fc.assert(fc.property(fc.string({ unit: fc.constantFrom(..."a '\\=\n\u00a0é") }), survives), { seed: 1 });
  });

  it('leaves alone what a newer release stored', async () => {
    const global = storage({ connections: { version: 2, servers: [] } });
    const connections = new SavedConnections(global, storage(), secretStorage());
    assert.deepEqual(connections.all, []);
    await assert.rejects(connections.add('shop', 'dbname=shop'), /newer release of pgstep/);
    assert.deepEqual(global.data, { connections: { version: 2, servers: [] } });
  });
});

describe('remembered arguments', () => {
  const field = (name, mode, text = ''): Field => ({ kind: 'parameter', name, type: 'text', entry: { mode, text } });

  it('reads version 1, and drops a default that the parameter no longer has', () => {
    const entries = [
      { name: 'a', mode: 'expression', text: 'now()' },
      { name: 'b', mode: 'default', text: '' },
    ];
    const remembered = new RememberedEntries(
      storage({ arguments: { version: 1, routines: [{ signature: 'f', entries }] } }),
    );
    const blank = [field('a', 'value'), field('b', 'value')];
    assert.deepEqual(remembered.restore('f', blank), [field('a', 'expression', 'now()'), field('b', 'value')]);
    assert.deepEqual(remembered.restore('g', blank), blank);
  });

  it('forgets the routine run longest ago, past 200', async () => {
    const remembered = new RememberedEntries(storage());
    for (let n = 0; n <= 200; n++) await remembered.remember(`f${n}`, [field('a', 'null')]);
    const modes = ['f0', 'f1'].map((signature) => remembered.restore(signature, [field('a', 'value')])[0].entry.mode);
    assert.deepEqual(modes, ['value', 'null']);
  });
});
