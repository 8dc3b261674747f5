import type { Readable } from 'node:stream';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const READS_BETWEEN_COLLECTIONS = 2000;

/** A step leaves only garbage, which V8 would let pile up by some 40 MB before it collected in earnest. */
export function keepHeapSmall(requests: Readable): void {
  for (const flag of ['--optimize-for-size', '--semi-space-growth-factor=1', '--expose-gc']) setFlagsFromString(flag);
  const collect = runInNewContext('gc') as () => void;
  let reads = 0;
  requests.on('data', () => {
    if (++reads % READS_BETWEEN_COLLECTIONS === 0) setImmediate(collect);
  });
}
