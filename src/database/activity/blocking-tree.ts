export interface Waiter {
  id: string;
  /** The ids of those that it may be listed under. Unknown ones are ignored. */
  waitsFor: string[];
}

export interface Placed<T> {
  waiter: T;
  depth: number;
  /** It waits, by way of those below it, for itself. */
  startsCycle: boolean;
}

/**
 * Lists each waiter once, under the one of its blockers that is nearest to a root. Roots with something below them
 * come first; otherwise the order given stays.
 */
export function blockingTree<T extends Waiter>(waiters: T[]): Placed<T>[] {
  const byId = new Map(waiters.map((waiter) => [waiter.id, waiter]));
  const blockersOf = (waiter: T) => waiter.waitsFor.flatMap((id) => byId.get(id) ?? []);
  const blocked = new Map(waiters.map((waiter) => [waiter, [] as T[]]));
  for (const waiter of waiters) for (const blocker of blockersOf(waiter)) blocked.get(blocker)?.push(waiter);

  const roots: T[] = [];
  const children = new Map<T, T[]>();
  function grow(newRoots: T[]): void {
    roots.push(...newRoots);
    const queue = [...newRoots];
    for (const root of newRoots) children.set(root, []);
    for (const parent of queue) {
      for (const child of blocked.get(parent) ?? []) {
        if (children.has(child)) continue;
        children.set(child, []).get(parent)?.push(child);
        queue.push(child);
      }
    }
  }
  grow(waiters.filter((waiter) => blockersOf(waiter).length === 0));
  // Whoever is left is in a cycle or behind one, so going from blocker to blocker must come round.
  for (let waiter of waiters) {
    if (children.has(waiter)) continue;
    for (const seen = new Set<T>(); !seen.has(waiter); waiter = blockersOf(waiter)[0] ?? waiter) seen.add(waiter);
    grow([waiter]);
  }

  const place = (waiter: T, depth: number): Placed<T>[] => [
    { waiter, depth, startsCycle: depth === 0 && blockersOf(waiter).length > 0 },
    ...(children.get(waiter) ?? []).flatMap((child) => place(child, depth + 1)),
  ];
  const isAlone = (root: T) => Number(children.get(root)?.length === 0);
  return roots.sort((one, other) => isAlone(one) - isAlone(other)).flatMap((root) => place(root, 0));
}
