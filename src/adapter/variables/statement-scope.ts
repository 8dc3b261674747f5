import type { DebugProtocol } from '@vscode/debugprotocol';
import { UserError } from '../../language/user-error';
import type { StackFrame } from '../stack-frame';

const readOnly: DebugProtocol.VariablePresentationHint = { kind: 'virtual', attributes: ['readOnly'] };
const EXECUTE = 'EXECUTE';

/** What the last statement did and the next will do. Nothing here asks the server until it is opened. */
export async function statementRows(frame: StackFrame): Promise<DebugProtocol.Variable[]> {
  const rows: DebugProtocol.Variable[] = [
    {
      name: 'ROW_COUNT',
      value: `${frame.rowCount ?? '(this engine cannot read it)'}`,
      type: 'bigint',
      variablesReference: 0,
      presentationHint: readOnly,
    },
  ];
  if (await frame.isAtExecute()) {
    rows.push({
      name: EXECUTE,
      value: 'the text to run',
      variablesReference: frame.suspension.containers.put(`${frame.depth} execute`, { kind: 'execute', frame }),
      presentationHint: { ...readOnly, lazy: true },
    });
  }
  return rows;
}

/** A client puts this row in the place of the lazy one, so a failure has to be its value too. */
export async function executeRow(frame: StackFrame): Promise<DebugProtocol.Variable> {
  const value = await frame.explain({ withPlan: false }).then(
    ({ query, dynamic }) => (dynamic ? query : '(the EXECUTE on this line is not the next statement)'),
    (error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      return `(not known before it runs: ${error.message})`;
    },
  );
  return { name: EXECUTE, value, variablesReference: 0, presentationHint: readOnly };
}
