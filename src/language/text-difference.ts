/** How many characters two versions of a text share at their start, and in what is left, at their end. */
export function sharedEnds(before: string, after: string): { head: number; tail: number } {
  const shortest = Math.min(before.length, after.length);
  const head = sharedStart(before, after);
  const fromEnd = (text: string, from: number, to: number) => text.slice(text.length - to, text.length - from);
  const tail = sharedLength(shortest - head, (from, to) => fromEnd(before, from, to) === fromEnd(after, from, to));
  return { head, tail };
}

export function sharedStart(before: string, after: string): number {
  const shortest = Math.min(before.length, after.length);
  return sharedLength(shortest, (from, to) => before.slice(from, to) === after.slice(from, to));
}

/** Halves the range, since comparing strings is far quicker than a loop over their characters. */
function sharedLength(limit: number, isSame: (from: number, to: number) => boolean): number {
  let low = 0;
  for (let high = limit; low < high;) {
    const middle = (low + high + 1) >>> 1;
    if (isSame(low, middle)) low = middle;
    else high = middle - 1;
  }
  return low;
}
