import { UserError } from '../../../language/user-error';
import { JsonContainer } from './json-text';
import { ArrayLiteral, RecordLiteral } from './literals';
import { PAGE_BYTES, Pages } from './pages';
import { TEXT, UNKNOWN, type Field, type TextType } from './text-type';

interface Contents {
  length: number;
  /** Whether the children go by position. */
  indexed: boolean;
  child(index: number): TextValue;
  /** The text of the whole with another child. Only records and arrays have it. */
  with?(index: number, text: string | null): string;
}

/** Children that are kept once read, so that paging through a big one does not parse it again. */
const KEPT_LENGTH = 4 * PAGE_BYTES;

/** A value, known by what its type's output function prints, as a tree that is parsed only as far as it is read. */
export class TextValue {
  private opened?: { contents: Contents | undefined };
  private readonly kept = new Map<number, TextValue>();

  constructor(
    readonly name: string,
    readonly type: TextType,
    readonly text: string | null,
    readonly part?: 'page' | 'slice',
  ) {}

  /** Absent for a value that cannot have children. */
  get children(): { length: number; indexed: boolean } | undefined {
    return this.contents;
  }

  child(index: number): TextValue {
    const { contents } = this;
    if (!contents || !Number.isInteger(index) || index < 0 || index >= contents.length) {
      throw new UserError(`"${this.name}" has no part number ${index}.`);
    }
    const child = this.kept.get(index) ?? contents.child(index);
    if ((child.text?.length ?? 0) > KEPT_LENGTH) this.kept.set(index, child);
    return child;
  }

  descendant(steps: readonly number[]): TextValue {
    return steps.reduce<TextValue>((value, step) => value.child(step), this);
  }

  /** A copy in which the field or element that the steps lead to has another text. */
  with([step, ...rest]: readonly number[], text: string | null): TextValue {
    if (step === undefined) {
      if (this.part !== 'slice') return new TextValue(this.name, this.type, text);
      throw new UserError('A slice of an array cannot be set. Set one element, or the whole array.');
    }
    const { contents } = this;
    if (!contents?.with) {
      throw new UserError(
        `A part of a value of type ${this.type.name} cannot be set. ` +
          'Set the whole value, to an expression such as jsonb_set(...) or overlay(...).',
      );
    }
    return new TextValue(this.name, this.type, contents.with(step, this.child(step).with(rest, text).text));
  }

  private get contents(): Contents | undefined {
    return (this.opened ??= { contents: this.part === 'page' ? undefined : open(this.type, this.text) }).contents;
  }
}

function open(type: TextType, text: string | null): Contents | undefined {
  if (type.kind === 'record') return openRecord(type.fields, text);
  if (type.kind === 'array') return openArray(type, text ?? '{}');
  if (text === null) return undefined;
  return (type.kind === 'json' ? openJson(type, text) : undefined) ?? openPages(text);
}

function openRecord(fields: Field[], text: string | null): Contents {
  const literal = new RecordLiteral(text ?? `(${fields.map(() => '').join()})`);
  return {
    // The text has the last word, since a table may have been altered after the value was printed.
    length: fields.length === 0 && (text ?? '()') === '()' ? 0 : literal.length,
    indexed: false,
    child(index) {
      const { name, type } = fields[index] ?? { name: `f${index + 1}`, type: UNKNOWN };
      return new TextValue(name, type, literal.field(index));
    },
    with: (index, field) => literal.with(index, field),
  };
}

function openArray(type: TextType & { kind: 'array' }, text: string): Contents {
  const literal = new ArrayLiteral(text, type.delimiter);
  return {
    length: literal.length,
    indexed: true,
    child(index) {
      const [name, element] = [`[${literal.lowerBound + index}]`, literal.element(index)];
      return literal.hasSlices
        ? new TextValue(name, type, element, 'slice')
        : new TextValue(name, type.element, element);
    },
    with: (index, element) => literal.with(index, element),
  };
}

function openJson(type: TextType, text: string): Contents | undefined {
  const container = JsonContainer.open(text);
  if (!container) return undefined;
  return {
    length: container.length,
    indexed: container.isArray,
    child(index) {
      const member = container.member(index);
      return new TextValue(member.name, type, member.text);
    },
  };
}

function openPages(text: string): Contents | undefined {
  const size = Buffer.byteLength(text);
  if (size <= PAGE_BYTES) return undefined;
  let pages: Pages | undefined;
  return {
    length: Math.ceil(size / PAGE_BYTES),
    indexed: true,
    child(index) {
      const page = (pages ??= new Pages(text)).page(index);
      return new TextValue(page.name, TEXT, page.text, 'page');
    },
  };
}
