/** Leads to a value within one frame of one stop. Only the engine that made it can read it. */
export type ValuePath = number[];

export interface Value {
  /** A variable's or field's name unquoted, `$1`, a JSON key, or a subscript such as `[3]`. */
  name: string;
  path: ValuePath;
  /** From `format_type`. */
  type: string;
  /**
   * `text` is any scalar that SQL writes in quotes. `unassigned` is a record with no shape yet. `deferred` is too
   * big to read on every step: its only child is the value itself. `unavailable` is one that the engine cannot
   * read: its `text` says why.
   */
  kind: 'number' | 'boolean' | 'text' | 'json' | 'record' | 'array' | 'unassigned' | 'deferred' | 'unavailable';
  /** A NULL of a known composite type still has its fields as children. */
  isNull?: boolean;
  /** With `isNull`: the engine cannot tell it from the text `NULL`. */
  mayBeText?: boolean;
  /** What the type's output function prints, but `true` or `false` for a boolean. Records and arrays have none. */
  text?: string;
  /** Present when `text` is cut short or left out: the whole value's size in bytes. */
  size?: number;
  /** The number of fields or JSON keys. */
  namedChildren?: number;
  /** The number of elements along the first dimension, or of pages in a long text. */
  indexedChildren?: number;
  /** The first few children of a record or array, without previews of their own. */
  preview?: Value[];
}

export interface Variable extends Value {
  scope: 'arguments' | 'locals' | 'trigger' | 'error';
  /** An argument's number, as in `$1`. */
  position?: number;
  /** The body line that declares it. */
  line?: number;
  /** The label of its block or loop; for an argument, the routine's name. */
  label?: string;
  /** An inner variable of the same name hides it. */
  shadowed?: boolean;
  constant?: boolean;
  /** The value that an enclosing CASE is testing. It is named `CASE` and cannot be set. */
  caseSubject?: boolean;
}
