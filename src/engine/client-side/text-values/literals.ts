/** The text that `record_out` and `array_out` print. */
import { Parts } from './parts';

export class RecordLiteral {
  private readonly parts: Parts;

  constructor(text: string) {
    this.parts = new Parts(text, 0, { delimiter: ',', opening: '', closing: '' });
  }

  /** A record with no fields is written like one with a single NULL. */
  get length(): number {
    return this.parts.length;
  }

  field(index: number): string | null {
    const written = this.parts.at(index);
    return written === '' ? null : unquote(written);
  }

  with(index: number, text: string | null): string {
    return this.parts.with(index, text === null ? '' : quote(text));
  }
}

const BOUNDS = /^(?:\[(-?\d+):-?\d+\]((?:\[-?\d+:-?\d+\])*)=)?/;

/** An array along its first dimension. Where it has more, each element is a slice: an array of its own. */
export class ArrayLiteral {
  readonly length: number;
  readonly lowerBound: number;
  readonly hasSlices: boolean;
  private readonly sliceBounds: string;
  private readonly parts: Parts;

  constructor(text: string, delimiter: string) {
    const [bounds = '', lower = '1', inner = ''] = BOUNDS.exec(text) ?? [];
    this.lowerBound = Number(lower);
    this.sliceBounds = /\[(?!1:)/.test(inner) ? `${inner}=` : '';
    this.hasSlices = text[bounds.length + 1] === '{';
    this.parts = new Parts(text, bounds.length, { delimiter, opening: '{', closing: '}' });
    this.length = text === '{}' ? 0 : this.parts.length;
  }

  element(index: number): string | null {
    const written = this.parts.at(index);
    if (this.hasSlices) return this.sliceBounds + written;
    return written === 'NULL' ? null : unquote(written);
  }

  with(index: number, text: string | null): string {
    if (text === null) return this.parts.with(index, 'NULL');
    return this.parts.with(index, this.hasSlices ? text.replace(BOUNDS, '') : quote(text));
  }
}

function unquote(written: string): string {
  return written.startsWith('"') ? written.slice(1, -1).replace(/[\\"]([^])/g, '$1') : written;
}

/** Both `record_in` and `array_in` read this. */
function quote(text: string): string {
  return `"${text.replace(/[\\"]/g, '\\$&')}"`;
}
