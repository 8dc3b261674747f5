/** Finds the direct parts of a record, an array or a JSON container in one pass, with no recursion. */

export interface Syntax {
  delimiter: string;
  /** Those that nest outside quotes. */
  opening: string;
  closing: string;
}

export class Parts {
  /** The offsets of the opening bracket, of each delimiter, and of the closing bracket. */
  private readonly marks: number[];

  constructor(
    private readonly text: string,
    open: number,
    { delimiter, opening, closing }: Syntax,
  ) {
    this.marks = [open];
    const close = text.trimEnd().length - 1;
    for (let at = open + 1, depth = 0; at < close; at++) {
      const character = text.charAt(at);
      if (character === '"') at = closingQuote(text, at);
      else if (character === delimiter && depth === 0) this.marks.push(at);
      else if (opening.includes(character)) depth++;
      else if (closing.includes(character)) depth--;
    }
    this.marks.push(close);
  }

  /** Brackets with nothing between them hold one empty part. */
  get length(): number {
    return this.marks.length - 1;
  }

  /** As it is written, with its quotes. */
  at(index: number): string {
    return index < this.length ? this.text.slice(this.mark(index) + 1, this.mark(index + 1)) : '';
  }

  /** The whole text, with another part in the place of one. */
  with(index: number, written: string): string {
    return this.text.slice(0, this.mark(index) + 1) + written + this.text.slice(this.mark(index + 1));
  }

  private mark(index: number): number {
    return this.marks[index] ?? this.text.length;
  }
}

/** A record's doubled quote reads as two strings in a row, which comes to the same. */
export function closingQuote(text: string, open: number): number {
  let at = open + 1;
  while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
  return at;
}
