import type { Outcome } from '../../database/work';
import type { OnError } from '../../engine/breakpoint';
import type { SessionFilter, Target } from '../../engine/engine';
import { quantity } from '../../language/quantity';
import { lostText } from './message-text';

const MAX_NAMED_SESSIONS = 5;

/** The body of `pgstep/armed`. */
export interface ArmedEvent {
  database: string;
  /** The client's line, function and data breakpoints that apply now. */
  breakpoints: number;
  /** Those of the attribute `routines` that apply now. */
  routines: string[];
  /** The exception filters that apply, if any do. */
  errors?: OnError[];
  filter: SessionFilter;
  /** Backends that are stopped, or in the middle of a step. */
  held: number;
}

export function armedText({ database, breakpoints, routines, errors = [], filter }: ArmedEvent): string {
  const armed = [];
  if (breakpoints > 0) armed.push(quantity(breakpoints, 'breakpoint'));
  if (routines.length > 0) armed.push(`entry to ${routines.join(', ')}`);
  armed.push(...errors.map(errorFilterText));
  const atOnce = filter.pid === undefined ? `, ${filter.maxSessions ?? 1} at a time` : '';
  if (armed.length > 0) return `Armed in ${database}: ${armed.join(' and ')}, for ${sessionsText(filter)}${atOnce}.`;
  return `Nothing is armed in ${database}. Set a breakpoint${filter.pid === undefined ? '' : ', or pause'}.`;
}

export function detachedText(outcome: Outcome): string {
  const cause = outcome.status === 'disconnected' ? lostText(outcome.reason) : '';
  return `${cause}Detached. No session is held, and nothing is armed.\n`;
}

export function blockingText(pid: number, blocked: Target[]): string {
  const named = blocked.slice(0, MAX_NAMED_SESSIONS).map(backendText).join(', ');
  const more = blocked.length > MAX_NAMED_SESSIONS ? ` and ${blocked.length - MAX_NAMED_SESSIONS} more` : '';
  return (
    `Backend ${pid} is held, and its locks are blocking ${quantity(blocked.length, 'other session')}: ${named}${more}. ` +
    'They wait until its transaction ends.'
  );
}

export function expiryText(pid: number, seconds: number, fate: string): string {
  return seconds > 0
    ? `Backend ${pid} is held and idle, and will be ${fate} in ${quantity(seconds, 'second')}. Step to keep it.`
    : `Backend ${pid} was ${fate}, as it was held and idle for longer than "maxPause" allows.`;
}

export function backendText({ pid, user, applicationName }: Target): string {
  return `${pid} (${[user, applicationName].filter(Boolean).join(', ')})`;
}

export function errorFilterText({ errors, sqlstates = [] }: OnError): string {
  return `${errors} errors${sqlstates.length > 0 ? ` (${sqlstates.join(', ')})` : ''}`;
}

export function profilingText(database: string, filter: SessionFilter, seconds: number | undefined): string {
  const until = seconds === undefined ? 'until you disconnect' : `for ${quantity(seconds, 'second')}`;
  return `Profiling ${sessionsText(filter)} in ${database} ${until}. Nothing will stop.`;
}

function sessionsText({ pid, user, applicationName }: SessionFilter): string {
  if (pid !== undefined) return `backend ${pid}`;
  const traits = [user && `user ${user}`, applicationName && `application ${applicationName}`].filter(Boolean);
  return traits.length > 0 ? `sessions of ${traits.join(' and ')}` : 'any session';
}
