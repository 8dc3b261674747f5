import type { DebugProtocol } from '@vscode/debugprotocol';
import type { Engine, Resume, Stop, Target } from '../engine/engine';
import type { SourceMap } from '../sources/source-map';
import type { Client } from './client';
import { backendText } from './console/attach-text';
import { errors } from './errors';
import { Suspension } from './suspension';

type Thread =
  { state: 'running' | 'stepping'; target: Target } | { state: 'stopped'; target: Target; suspension: Suspension };

/** The backends being debugged. Each is a DAP thread whose id is its pid, and stops and resumes on its own. */
export class Threads {
  private readonly threads = new Map<number, Thread>();

  constructor(
    private readonly engine: Engine,
    private readonly sources: SourceMap,
    private readonly client: Client,
    private readonly onChange: () => void,
  ) {}

  list(): DebugProtocol.Thread[] {
    return [...this.threads].map(([id, { target }]) => ({ id, name: `Backend ${backendText(target)}` }));
  }

  /** The pids of those that are stopped, or will be when their step ends. */
  held(): number[] {
    return [...this.threads].filter(([, { state }]) => state !== 'running').map(([pid]) => pid);
  }

  add(target: Target): void {
    if (this.threads.has(target.pid)) return;
    this.threads.set(target.pid, { state: 'running', target });
    this.client.notify('thread', { reason: 'started', threadId: target.pid });
  }

  remove(pid: number): void {
    const thread = this.threads.get(pid);
    if (!thread) return;
    if (thread.state === 'stopped') thread.suspension.end();
    this.threads.delete(pid);
    this.client.notify('thread', { reason: 'exited', threadId: pid });
    this.onChange();
  }

  /** The backend runs on, whether or not the client asked it to. */
  markRunning(pid: number): void {
    const thread = this.threads.get(pid);
    if (!thread) return;
    this.threads.set(pid, { state: 'running', target: thread.target });
    if (thread.state === 'stopped') {
      thread.suspension.end();
      this.client.notify('continued', { threadId: pid, allThreadsContinued: false });
    }
    this.onChange();
  }

  removeAll(): void {
    for (const pid of this.threads.keys()) this.remove(pid);
  }

  suspend(target: Target, stop: Stop, details: Partial<DebugProtocol.StoppedEvent['body']>): void {
    this.add(target);
    const suspension = new Suspension(this.engine, this.sources, target.pid, stop);
    this.threads.set(target.pid, { state: 'stopped', target, suspension });
    this.client.notify('stopped', { reason: stop.reason, threadId: target.pid, allThreadsStopped: false, ...details });
    this.onChange();
  }

  /** Does nothing if the thread already runs or has ended: a key held down sends more steps than there are stops. */
  resume(id: number, how: Resume): void {
    const thread = this.find(id);
    if (thread?.state !== 'stopped') return;
    const { target, suspension } = thread;
    this.engine.resume(target.pid, how);
    suspension.end();
    this.threads.set(target.pid, { state: how === 'continue' ? 'running' : 'stepping', target });
    this.onChange();
  }

  async pause(id: number): Promise<void> {
    const thread = this.find(id);
    if (thread && thread.state !== 'stopped') await this.engine.pause(thread.target.pid);
  }

  suspensionOf(id: number): Suspension {
    const thread = this.find(id);
    if (thread?.state !== 'stopped') throw errors.notStopped();
    return thread.suspension;
  }

  /** The first answer that a stopped thread gives. Frame ids and variable references name no thread. */
  search<T>(ask: (suspension: Suspension) => T | undefined): T | undefined {
    for (const thread of this.threads.values()) {
      const answer = thread.state === 'stopped' ? ask(thread.suspension) : undefined;
      if (answer !== undefined) return answer;
    }
    return undefined;
  }

  /** A client that has not asked for the threads yet sends 0, or nothing. */
  private find(id: number): Thread | undefined {
    return !id && this.threads.size === 1 ? [...this.threads.values()][0] : this.threads.get(id);
  }
}
