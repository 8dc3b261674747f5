import { type ArmedEvent, errorFilterText } from '../../adapter/console/attach-text';
import { quantity } from '../../language/quantity';

const MAX_NAME_CHARACTERS = 30;

/** Short enough for the status bar, such as `shop: charge + 2 breakpoints · 1 held`. */
export function armedLabel({ database, breakpoints, routines, errors = [], filter, held }: ArmedEvent): string {
  const [only] = routines.length === 1 ? routines : [];
  const parts = [
    ...(routines.length > 0 ? [only === undefined ? quantity(routines.length, 'routine') : shortName(only)] : []),
    ...(breakpoints > 0 ? [quantity(breakpoints, 'breakpoint')] : []),
    ...(errors.length > 0 ? ['errors'] : []),
  ];
  const place = filter.pid === undefined ? database : `${database} pid ${filter.pid}`;
  return `${place}: ${parts.join(' + ') || 'nothing armed'} · ${held > 0 ? `${held} held` : 'waiting'}`;
}

export function armedTooltip({ database, breakpoints, routines, errors = [], filter, held }: ArmedEvent): string {
  const conditions = [
    filter.pid !== undefined && `pid ${filter.pid}`,
    filter.user !== undefined && `user ${filter.user}`,
    filter.applicationName !== undefined && `application ${filter.applicationName}`,
  ].filter(Boolean);
  const sessions = conditions.length > 0 ? `sessions with ${conditions.join(', ')}` : 'all sessions';
  return [
    `pgstep is attached to ${database}, for ${sessions}.`,
    ...routines.map((routine) => `Stops on entry to ${routine}.`),
    breakpoints > 0 && `Stops at ${quantity(breakpoints, 'breakpoint')}.`,
    ...errors.map((each) => `Stops on ${errorFilterText(each)}.`),
    breakpoints + routines.length + errors.length === 0 &&
      'Nothing is armed. Set a breakpoint, or click Attach above a routine.',
    `Holds ${held} of at most ${quantity(filter.maxSessions ?? 1, 'session')}.`,
    'Click to detach. Held sessions then run on.',
  ]
    .filter(Boolean)
    .join('\n');
}

function shortName(routine: string): string {
  const name = routine.replace(/^((?:"[^"]*"|[^"(])*)\(.*$/s, '$1').replace(/^(?:"[^"]*"|[^".])*\./, '');
  return name.length > MAX_NAME_CHARACTERS ? `${name.slice(0, MAX_NAME_CHARACTERS)}…` : name;
}
