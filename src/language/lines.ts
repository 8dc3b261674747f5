/** Converts between offsets and 1-based lines. */
export class Lines {
  private readonly starts = [0];

  /** As editors count: LF, CRLF and a lone CR each end a line. */
  static ofFile(text: string): Lines {
    return new Lines(text, /\r\n?|\n/g);
  }

  /** As PostgreSQL counts in a routine's body: only LF ends a line. */
  static ofBody(text: string): Lines {
    return new Lines(text, /\n/g);
  }

  private constructor(
    private readonly text: string,
    lineEnd: RegExp,
  ) {
    while (lineEnd.test(text)) this.starts.push(lineEnd.lastIndex);
  }

  lineAt(offset: number): number {
    return Math.max(1, countUpTo(this.starts, offset));
  }

  /** The end of the text for a line beyond the last. */
  startOf(line: number): number {
    return this.starts[Math.max(1, line) - 1] ?? this.text.length;
  }
}

/** How many of the ascending numbers are at most `limit`. */
export function countUpTo(ascending: readonly number[], limit: number): number {
  let low = 0;
  for (let high = ascending.length; low < high;) {
    const middle = (low + high) >>> 1;
    if ((ascending[middle] ?? Infinity) <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
