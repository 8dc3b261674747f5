import assert from 'node:assert/strict';
import { type DeclaredParameter, missingFields } from '../../src/editor/form/arguments';

describe('the arguments that the form asks for', () => {
  const parameters: DeclaredParameter[] = [
    { name: 'Id', mode: 'in', type: 'integer' },
    { name: 'total', mode: 'out', type: 'numeric' },
    { mode: 'inout', type: 'text' },
    { name: 'rest', mode: 'variadic', type: 'integer[]' },
  ];
  const asked = (given) => missingFields(parameters, given).map(({ name }) => name);

  it('are the inputs, numbered as the body numbers them', () => assert.deepEqual(asked({}), ['Id', '$3', 'rest']));

  it('leave out those given by name, number or position', () => {
    assert.deepEqual(asked({ args: { id: 0 }, sqlArgs: { $4: 'ARRAY[1]' } }), ['$3']);
    assert.deepEqual(asked({ args: [null, ''] }), ['rest']);
    assert.deepEqual(asked({ args: [1, '', 2, 3] }), []);
  });

  it('are none when one is misspelt, so that the launch says so', () => {
    assert.deepEqual(asked({ args: { idd: 1 } }), []);
  });
});
