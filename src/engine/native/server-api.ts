import pg from 'pg';
import type { ServerMessage } from '../../database/work';
import type { FrameSource, Stop, Target } from '../engine';
import type { Explanation, Rows } from '../evaluation';
import type { Value, Variable } from '../value';

/** The version of the server extension's SQL functions that this client speaks. */
export const PROTOCOL = 1;

export type ServerEvent =
  | ({ event: 'stopped'; problem?: string } & Target & Stop)
  | { event: 'log'; pid: number; breakpointId: number; text: string }
  | { event: 'released'; pid: number }
  | { event: 'expiring'; pid: number; seconds: number }
  | { event: 'notice'; pid: number; notice: ServerMessage };

/** The extension's functions, as `pgstep_<name>`: what each takes, and what each row holds. */
export interface Functions {
  open: { takes: [maxPauseSeconds: number | undefined]; gives: number };
  listen: {
    takes: [pid: number | undefined, user: string | undefined, application: string | undefined, maxSessions: number];
    gives: unknown;
  };
  enlist: { takes: [debugger_: number]; gives: number };
  close: { takes: []; gives: unknown };
  set_breakpoints: { takes: [json: string]; gives: unknown };
  wait: { takes: [timeoutMs: number]; gives: ServerEvent };
  resume: { takes: [pid: number, how: string, timeoutMs: number]; gives: ServerEvent };
  pause: { takes: [pid: number]; gives: unknown };
  wake: { takes: [debugger_: number, cancel: boolean]; gives: unknown };
  variables: {
    takes: [pid: number, frame: number, path: number[], start: number, count: number];
    gives: Variable[] | Value[];
  };
  set_value: { takes: [pid: number, frame: number, path: number[], expression: string]; gives: Value };
  value_text: { takes: [pid: number, frame: number, path: number[]]; gives: string | null };
  evaluate: {
    takes: [pid: number, frame: number, expression: string, purpose: string, timeoutMs: number];
    gives: Value;
  };
  execute: { takes: [pid: number, frame: number, sql: string, purpose: string, timeoutMs: number]; gives: Rows };
  explain: { takes: [pid: number, frame: number, line: number, withPlan: boolean]; gives: Explanation };
  source: { takes: [pid: number, frame: number]; gives: FrameSource };
}

export type FunctionName = keyof Functions;

/** Cast at the call, so that a namesake in the same schema with other parameter types can never be chosen. */
const PARAMETER_TYPES: Record<FunctionName, string[]> = {
  open: ['int4'],
  listen: ['int4', 'text', 'text', 'int4'],
  enlist: ['int4'],
  close: [],
  set_breakpoints: ['jsonb'],
  wait: ['int4'],
  resume: ['int4', 'text', 'int4'],
  pause: ['int4'],
  wake: ['int4', 'bool'],
  variables: ['int4', 'int4', 'int4[]', 'int4', 'int4'],
  set_value: ['int4', 'int4', 'int4[]', 'text'],
  value_text: ['int4', 'int4', 'int4[]'],
  evaluate: ['int4', 'int4', 'text', 'text', 'int4'],
  execute: ['int4', 'int4', 'text', 'text', 'int4'],
  explain: ['int4', 'int4', 'int4', 'bool'],
  source: ['int4', 'int4'],
};

/** The extension's functions on one connection. */
export class ServerApi {
  constructor(
    readonly client: pg.Client,
    private readonly schema: string,
  ) {}

  async rows<N extends FunctionName>(name: N, ...values: Functions[N]['takes']): Promise<Functions[N]['gives'][]> {
    const parameters = PARAMETER_TYPES[name].map((type, index) => `$${index + 1}::pg_catalog.${type}`);
    const text = `SELECT ${pg.escapeIdentifier(this.schema)}.pgstep_${name}(${parameters.join(', ')}) AS value`;
    const { rows } = await this.client.query<{ value: Functions[N]['gives'] }>(text, values);
    return rows.map(({ value }) => value);
  }

  async call<N extends FunctionName>(name: N, ...values: Functions[N]['takes']): Promise<Functions[N]['gives']> {
    const [value] = await this.rows(name, ...values);
    if (value === undefined) throw new Error(`pgstep_${name} returned no row`);
    return value;
  }
}
