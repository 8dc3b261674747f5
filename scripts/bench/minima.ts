import type { Contender } from './contenders';
import type { Servers } from './figure';
import type { Workload } from './workloads';

export interface Entry {
  name: string;
  server: keyof Servers;
  contender: Contender;
  atMost?: number;
}

/** Each entry's best time. They take turns, so that a busy spell falls on all alike. */
export async function interleavedMinima(
  servers: Servers,
  entries: Entry[],
  workload: Workload,
  repeats: number,
): Promise<Map<Entry, number>> {
  const best = new Map<Entry, number>();
  for (let repeat = 0; repeat < repeats; repeat++) {
    for (const entry of entries) {
      const { ms } = await entry.contender(servers[entry.server].url, workload);
      best.set(entry, Math.min(ms, best.get(entry) ?? Infinity));
    }
  }
  return best;
}
