import { readFileSync } from 'node:fs';
import type { Figure } from './figure';

/** Resident private memory in MB. Shared buffers that a backend happens to touch are not its own. */
export function privateMemory(pid: number): number {
  return Number(/^RssAnon:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024;
}

export function flatMemory(name: string, early: number, late: number): Figure {
  return {
    name,
    ratio: late / early,
    detail: `${late.toFixed(1)} MB, from ${early.toFixed(1)}`,
    target: { atMost: 1.1 },
  };
}
