import { createHash } from 'node:crypto';

/** Identifies a routine's body whatever its line endings. The server extension computes the same digest. */
export function bodyHash(body: string): string {
  return createHash('sha256').update(body.replace(/\r+\n/g, '\n')).digest('hex');
}
