import type { DebugProtocol as Dap } from '@vscode/debugprotocol';
import type { OnChange } from '../../engine/breakpoint';
import { unsupported } from '../../engine/capabilities';
import type { Value } from '../../engine/value';
import { parseNamePath } from '../../language/identifiers';
import { errors } from '../errors';
import type { Run } from '../run';
import type { StackFrame } from '../stack-frame';
import { findBinding } from '../variables/bindings';
import { childNamed, loaded } from '../variables/children';
import { refused, type DataWish, type Resolution } from './entry';
import { refusals } from './refusals';

/** A value that the client has asked about, and so may set a data breakpoint on. */
export interface Watchable extends OnChange {
  name: string;
}

interface Found {
  frame: StackFrame;
  value: Value;
  name: string;
}

/** A value that cannot be watched is an answer, not a failure: editors ask whenever a variable's menu opens. */
export async function dataBreakpointInfo(
  args: Dap.DataBreakpointInfoArguments,
  run: Run,
): Promise<Dap.DataBreakpointInfoResponse['body']> {
  const { engine } = run;
  if (!engine.capabilities.dataBreakpoints) {
    return { dataId: null, description: unsupported(engine.name, 'dataBreakpoints').message };
  }
  const found = await (args.variablesReference ? findChild(args, run) : findInFrame(args, run));
  const call = found?.frame.suspension.stop.frames[found.frame.depth];
  if (!found || !call?.visible) return { dataId: null, description: refusals.notWatchable().message };

  const data = { pid: found.frame.suspension.pid, frameId: call.id, path: found.value.path };
  const dataId = [data.pid, data.frameId, ...data.path].join('/');
  run.watchables.set(dataId, { data, name: found.name });
  const description = `${found.name} in ${call.routine.name ?? 'DO'}`;
  return { dataId, description, accessTypes: ['write'], canPersist: false };
}

export function resolveDataBreakpoint({ dataId }: DataWish, run: Run): Resolution {
  const watchable = run.watchables.get(dataId);
  return watchable ? { verified: true, places: [{ data: watchable.data }] } : refused(refusals.callHasEnded().message);
}

/** A row of the Variables view. */
async function findChild({ variablesReference = 0, name }: Dap.DataBreakpointInfoArguments, run: Run) {
  const container = run.threads.search(({ containers }) => containers.get(variablesReference));
  if (!container) throw errors.notStopped();
  const { frame } = container;
  const variables = (await frame.bindings()).filter(({ value }) => !value.caseSubject);
  if (container.kind === 'scope') {
    const binding = variables.find((variable) => variable.name === name && variable.value.scope === container.scope);
    return binding && { frame, value: binding.value, name };
  }
  if (container.kind !== 'value') return undefined;

  // The result of an expression is a copy that is gone at the resume, but the expression may be a variable's name.
  const { value, expression = value.name } = container.item;
  const isStored = variables.some((variable) => variable.value.path.every((step, nth) => step === value.path[nth]));
  const parent = isStored ? { frame, value, name: expression } : await findNamed(frame, expression);
  return parent && partOf(parent, name);
}

/** Without a frame, the innermost. */
function findInFrame({ frameId, name }: Dap.DataBreakpointInfoArguments, run: Run) {
  const frame = run.threads.search(({ frames }) => frames.find(({ id }) => !frameId || id === frameId));
  if (!frame) throw errors.notStopped();
  return findNamed(frame, name);
}

/** A name such as `total` or `rec.id`. */
async function findNamed(frame: StackFrame, name: string) {
  const names = parseNamePath(name) ?? [];
  const root = names.length > 0 ? findBinding(await frame.bindings(), names) : undefined;
  let found: Found | undefined = root && { frame, value: root.binding.value, name: root.binding.name };
  for (const field of names.slice(root?.parts)) found &&= await partOf(found, field);
  return found;
}

/** Not a member of a JSON value: its path is its position, which another key would shift. */
async function partOf({ frame, value, name }: Found, part: string): Promise<Found | undefined> {
  const parent = await loaded(frame, value);
  if (parent.kind !== 'record' && parent.kind !== 'array') return undefined;
  const child = await childNamed(frame, parent, part);
  return child && { frame, value: child, name: parent.kind === 'record' ? `${name}.${part}` : name + part };
}
