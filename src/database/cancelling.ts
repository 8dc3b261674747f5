import { setTimeout as delay } from 'node:timers/promises';
import type pg from 'pg';
import { cancelBackend } from './connect';

const CANCEL_AGAIN_MS = 100;

const onTheirWay = new WeakMap<pg.Client, Promise<unknown>>();

/** Repeats until the work ends: a cancel is lost if it gets there first, and a handler can catch one. */
export async function cancelUntil(client: pg.Client, work: Promise<unknown>, firstAfterMs?: number): Promise<void> {
  const ended = Promise.allSettled([work]).then(() => true);
  const endsWithin = (ms: number) => Promise.race([ended, delay(ms, false)]);
  if (firstAfterMs !== undefined && (await endsWithin(firstAfterMs))) return;
  do {
    const delivered = Promise.all([onTheirWay.get(client), cancelBackend(client)]).then(() => undefined);
    onTheirWay.set(client, delivered);
    await delivered;
  } while (!(await endsWithin(CANCEL_AGAIN_MS)));
}

/** A cancel that is still on its way would hit the next statement. */
export async function cancelsDelivered(client: pg.Client): Promise<void> {
  await onTheirWay.get(client);
}
