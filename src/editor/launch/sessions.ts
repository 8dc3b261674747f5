import { randomUUID } from 'node:crypto';
import * as vscode from 'vscode';
import type { LaunchPlan } from '../../adapter/launch-plan';
import { PgstepSession } from '../../adapter/session';
import { UserError } from '../../language/user-error';
import type { Connector } from '../connections/connector';
import { showFailure } from '../notifications';
import { InlineAdapter } from './inline-adapter';
import type { Ending, Run } from './run';

const RUN_ID = '__pgstepRun';

/** A session that the Test Explorer starts and repeats. Run Again passes it by. */
export interface TestSession {
  testRun: vscode.TestRun;
  plan: LaunchPlan;
  /** Called before the adapter gets its first request. */
  onStart(session: vscode.DebugSession, adapter: vscode.DebugAdapter): void;
  onEnd(ending: Ending | undefined): void;
}

/** A session's adapter, before its first request. */
export interface StartedAdapter {
  session: vscode.DebugSession;
  adapter: vscode.DebugAdapter;
  isTest: boolean;
}

interface Registration {
  run: Run;
  test?: TestSession;
  onRefusal?: (message: string) => void;
}

/**
 * Starts debug sessions for runs, and gives each its adapter.
 *
 * VS Code substitutes `${...}` in every string of a configuration, which would corrupt SQL and arguments. So `start`
 * passes it only an id, which `preparedConfiguration` exchanges for the attributes once substitution is over.
 */
export class Sessions implements vscode.DebugAdapterDescriptorFactory, vscode.Disposable {
  private readonly registrations = new Map<unknown, Registration>();
  private readonly ended = new vscode.EventEmitter<{ run: Run; ending: Ending }>();
  readonly onDidEndRun = this.ended.event;
  private readonly started = new vscode.EventEmitter<StartedAdapter>();
  readonly onDidStartAdapter = this.started.event;
  private lastStarted?: Run;

  constructor(private readonly connector: Connector) {}

  get lastRun(): Run | undefined {
    return this.lastStarted;
  }

  /** Resolves once the launch is accepted or called off. Rejects with the adapter's reason if it is refused. */
  async start(run: Run, test?: TestSession): Promise<void> {
    await run.launch.cursor?.reopen();
    let refusal: string | undefined;
    const id = this.register({ run, test, onRefusal: (message) => (refusal = message) });
    const stub = { type: 'plpgsql', request: run.configuration.request, name: 'pgstep', [RUN_ID]: id };
    const noDebug = run.configuration.noDebug === true;
    if (await vscode.debug.startDebugging(run.launch.folder, stub, { noDebug, testRun: test?.testRun })) return;
    this.registrations.delete(id);
    if (refusal !== undefined) throw new UserError(refusal);
  }

  /** For a run that VS Code is already starting. */
  adopt(run: Run): vscode.DebugConfiguration {
    // VS Code's dialog leads to launch.json, which is no help where the server is what needs changing.
    const onRefusal = run.configuration.request === 'attach' ? showFailure : undefined;
    return configurationOf(run, this.register({ run, onRefusal }));
  }

  preparedConfiguration(stub: vscode.DebugConfiguration): vscode.DebugConfiguration | undefined {
    const run = this.registrations.get(stub[RUN_ID])?.run;
    return run && configurationOf(run, stub[RUN_ID] as string);
  }

  createDebugAdapterDescriptor(debugSession: vscode.DebugSession): vscode.DebugAdapterDescriptor {
    const id: unknown = debugSession.configuration[RUN_ID];
    const { run, test, onRefusal } = this.registrations.get(id) ?? {};
    const session = new PgstepSession({ resolveConnection: (spec) => this.connector.resolve(spec), plan: test?.plan });
    const onEnd = (ending: Ending | undefined) => {
      this.registrations.delete(id);
      if (test) test.onEnd(ending);
      else if (run && ending) this.ended.fire({ run, ending });
    };
    const adapter = new InlineAdapter(session, { cursor: run?.launch.cursor, onRefusal, onEnd });
    test?.onStart(debugSession, adapter);
    this.started.fire({ session: debugSession, adapter, isTest: !!test });
    return new vscode.DebugAdapterInlineImplementation(adapter);
  }

  dispose(): void {
    this.ended.dispose();
    this.started.dispose();
  }

  private register(registration: Registration): string {
    const id = randomUUID();
    this.registrations.set(id, registration);
    const { run, test } = registration;
    if (run.configuration.request === 'launch' && !test) this.lastStarted = run;
    return id;
  }
}

function configurationOf(run: Run, id: string): vscode.DebugConfiguration {
  return { ...defaultsOf(run), ...run.configuration, [RUN_ID]: id };
}

function defaultsOf({ launch, configuration }: Run): object {
  // VS Code ticks Uncaught Errors for an attach too, where it would hold every failing call on a shared server.
  if (configuration.request === 'attach') return { errorStops: false };
  const settings = vscode.workspace.getConfiguration('pgstep', launch.folder);
  return settings.get('heatMapAfterDebugging') ? {} : { profile: false };
}
