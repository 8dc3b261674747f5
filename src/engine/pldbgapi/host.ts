import type { EventEmitter } from 'node:events';
import type pg from 'pg';
import type { ConnectionOptions } from '../../database/connection-options';
import type { EngineEvents, Resume, Stop, Target } from '../engine';
import type { Services } from './conductor';
import type { HeldStop } from './held-stop';

/** The engine, as a launch or a listener sees it. */
export interface Host extends Services {
  connection: ConnectionOptions;
  /** That of the pldbgapi extension. */
  schema: string;
  /** For catalog queries and expressions. Take turns on it. */
  side: pg.Client;
  events: EventEmitter<EngineEvents>;
  hasBreakpoints(): boolean;
  /** Finds the breakpoints' routines again. */
  replan(): Promise<void>;
  hold(target: Target, stop: Stop, held: HeldStop): Promise<Resume>;
  /** The debugger cannot go on. */
  lose(error: unknown): void;
}
