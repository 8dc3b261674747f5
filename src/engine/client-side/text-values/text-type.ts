/** As much of a type as it takes to read its output text. A domain has the shape of its base type. */
export type TextType = {
  /** From `format_type`, with the modifier where it is known. */
  name: string;
  /** Names it under any `search_path`, without a modifier. An anonymous record has none, nor has an array of them. */
  qualifiedName?: string;
} & (
  | { kind: 'number' | 'boolean' | 'text' | 'json' }
  | { kind: 'array'; element: TextType; delimiter: string }
  /** A partial one has stand-ins for the names or the types of its fields. */
  | { kind: 'record'; fields: Field[]; isPartial?: boolean }
);

export interface Field {
  name: string;
  type: TextType;
}

export const TEXT: TextType = { kind: 'text', name: 'text', qualifiedName: 'pg_catalog.text' };
export const UNKNOWN: TextType = { ...TEXT, name: 'unknown' };

/** The type under a name that has its modifier, as in `numeric(5,2)[]`. An array's modifier is that of its elements. */
export function withModifier(type: TextType, name: string): TextType {
  if (name === type.name) return type;
  if (type.kind !== 'array' || !name.endsWith('[]')) return { ...type, name };
  return { ...type, name, element: { ...type.element, name: name.slice(0, -2) } };
}
