import * as vscode from 'vscode';
import { failureText } from '../../database/session/report-text';
import { UserError } from '../../language/user-error';
import { showFailure, showWarning, withoutIcons } from '../notifications';
import type { OpenSession, OpenSessions } from './open-sessions';
import { isAutocommit } from './run-status';

type Ending = 'COMMIT' | 'ROLLBACK';

const TITLES = { COMMIT: 'Commit', ROLLBACK: 'Roll Back' };

/** Ends the user's transactions, and speaks up where an open one could be forgotten or get in the way. */
export class Transactions {
  private readonly reminded = new Map<OpenSession, string>();

  constructor(private readonly sessions: OpenSessions) {}

  /** Asks, unless `ending` is given and the active connection has a transaction. */
  async end(ending?: Ending): Promise<void> {
    const open = this.sessions.withTransaction;
    if (open.length === 0) return void vscode.window.showInformationMessage('No transaction is open.');
    const active = open.find((each) => this.sessions.isActive(each));
    if (ending && active) return this.finish(active, ending);
    const choices = open.flatMap((each) =>
      (ending ? [ending] : endingsOf(each)).map((verb) => ({
        label: TITLES[verb],
        description: withoutIcons(each.name),
        choose: () => this.finish(each, verb),
      })),
    );
    await (await vscode.window.showQuickPick(choices, { placeHolder: 'End a transaction' }))?.choose();
  }

  async toggleAutocommit(): Promise<void> {
    const settings = vscode.workspace.getConfiguration('pgstep');
    const isForUser = settings.inspect('autocommit')?.workspaceValue === undefined;
    await settings.update('autocommit', !isAutocommit(), isForUser);
    if (!isAutocommit()) return;
    for (const open of this.sessions.withTransaction) this.warn(open, 'Autocommit starts once it ends.');
  }

  /** A session outlives its connection's removal for as long as it has something to lose. */
  followConnections(): void {
    for (const open of this.sessions.all.filter(({ key }) => key)) {
      const { session } = open;
      const isRemoved = this.sessions.isRemoved(open);
      if (isRemoved && open.isThrowaway) void session.close();
      if (session.transaction === 'none' || this.sessions.isActive(open)) {
        this.reminded.delete(open);
        if (isRemoved && !session.isRunning) void session.close();
        continue;
      }
      const reminder = isRemoved
        ? 'The connection is removed, but its session stays until then.'
        : 'It keeps its locks.';
      if (this.reminded.get(open) !== reminder) this.warn(open, reminder);
      this.reminded.set(open, reminder);
    }
  }

  warnDebugger(): void {
    for (const open of this.sessions.withTransaction) {
      this.warn(
        open,
        'A debug run has a session of its own, which does not see those changes and waits for their locks.',
      );
    }
  }

  private warn(open: OpenSession, consequence: string): void {
    const actions = endingsOf(open).map(
      (verb) => [TITLES[verb], () => this.finish(open, verb).catch(showFailure)] as const,
    );
    showWarning(
      `Your transaction on ${open.name} is open until you end it. ${consequence}`,
      Object.fromEntries(actions),
    );
  }

  private async finish({ name, session }: OpenSession, ending: Ending): Promise<void> {
    if (session.transaction === 'none') throw new UserError(`The transaction on ${name} has ended already.`);
    const report = await session.run(ending, { autocommit: true });
    this.followConnections();
    if (report.failure) {
      const undone = report.failure.kind === 'error' ? ' The transaction was rolled back.' : '';
      throw new UserError(`${ending} failed on ${name}: ${failureText(report.failure, report)}${undone}`);
    }
    if (report.executed[0]?.commandTag !== ending) {
      throw new UserError(`The transaction on ${name} had failed, so it was rolled back. Nothing was committed.`);
    }
    const done = ending === 'COMMIT' ? 'Committed' : 'Rolled back';
    vscode.window.setStatusBarMessage(`${done} on ${withoutIcons(name)}.`, 5000);
  }
}

function endingsOf({ session }: OpenSession): Ending[] {
  return session.transaction === 'failed' ? ['ROLLBACK'] : ['COMMIT', 'ROLLBACK'];
}
