import { closingQuote, Parts } from './parts';

/** A valid JSON object or array, read as it stands: `JSON.parse` would round numbers, reorder keys and drop repeated ones. */
export class JsonContainer {
  readonly isArray: boolean;
  readonly length: number;
  private readonly parts: Parts;

  /** Gives nothing for a scalar. */
  static open(text: string): JsonContainer | undefined {
    const open = text.search(/\S/);
    return text[open] === '{' || text[open] === '[' ? new JsonContainer(text, open) : undefined;
  }

  private constructor(text: string, open: number) {
    this.isArray = text[open] === '[';
    this.parts = new Parts(text, open, { delimiter: ',', opening: '{[', closing: '}]' });
    this.length = this.parts.at(0).trim() === '' ? 0 : this.parts.length;
  }

  /** An array's member is named by its subscript. */
  member(index: number): { name: string; text: string } {
    const written = this.parts.at(index).trim();
    if (this.isArray) return { name: `[${index}]`, text: written };
    const afterKey = closingQuote(written, 0) + 1;
    return {
      name: JSON.parse(written.slice(0, afterKey)) as string,
      text: written.slice(written.indexOf(':', afterKey) + 1).trimStart(),
    };
  }
}
