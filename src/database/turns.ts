const lastJobs = new WeakMap<object, Promise<unknown>>();

/** Runs a job once the earlier ones on the same resource have settled. A connection takes one query at a time. */
export function inTurn<T>(resource: object, job: () => Promise<T>): Promise<T> {
  const result = (lastJobs.get(resource) ?? Promise.resolve()).then(job);
  lastJobs.set(
    resource,
    result.catch(() => undefined),
  );
  return result;
}
