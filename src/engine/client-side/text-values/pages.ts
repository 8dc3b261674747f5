export const PAGE_BYTES = 4096;

/** A long text in pages. Page N ends at the last character boundary within (N + 1) × `PAGE_BYTES` of UTF-8. */
export class Pages {
  private readonly bytes: Buffer;

  constructor(text: string) {
    this.bytes = Buffer.from(text);
  }

  /** It is named by its bytes, counted from 1. */
  page(index: number): { name: string; text: string } {
    const [from, to] = [this.boundary(index * PAGE_BYTES), this.boundary((index + 1) * PAGE_BYTES)];
    return { name: `[${from + 1}..${to}]`, text: this.bytes.toString('utf8', from, to) };
  }

  private boundary(limit: number): number {
    let at = Math.min(limit, this.bytes.length);
    while (((this.bytes[at] ?? 0) & 0xc0) === 0x80) at--;
    return at;
  }
}

export function firstPage(text: string): string {
  return text.length * 3 <= PAGE_BYTES ? text : new Pages(text.slice(0, PAGE_BYTES + 1)).page(0).text;
}

/** The first page, with a mark if there is more. */
export function shortText(text: string): string {
  const page = firstPage(text);
  return page.length < text.length ? `${page}...` : page;
}
