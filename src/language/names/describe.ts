import type { Relation, Routine, RoutineParameter, Type } from '../catalog';
import { isRelation, isRoutine } from '../catalog-objects';
import { quoteIdentifier, quoteLiteral } from '../identifiers';
import { qualifiedName, type Meaning } from './meaning';

/** A name's meaning in the manner of its declaration. At most `limit` columns or labels are listed. */
export function describe(meaning: Meaning, limit = Infinity): string {
  const { kind, name, type = '', declaration, object } = meaning;
  if (kind === 'field') {
    return `${object ? `${qualifiedName(object)}.` : ''}${quoteIdentifier(name)} ${type}`.trim();
  }
  if (object) return describeObject(object, limit);
  const head = declaration ?? `${kind === 'schema' ? 'SCHEMA ' : ''}${quoteIdentifier(name)} ${type}`.trim();
  const fields = kind === 'schema' || kind === 'label' ? [] : (meaning.members?.() ?? []);
  return fields.length > 0 ? `${head.replace(/;$/, '')} ${columnList(fields, limit)}` : head;
}

export function describeObject(object: Relation | Type | Routine, limit = Infinity): string {
  const name = qualifiedName(object);
  if (isRoutine(object)) {
    const kind = object.kind === 'window' ? 'FUNCTION' : object.kind.toUpperCase();
    const parameters = object.parameters.filter(({ mode }) => mode !== 'table').map(describeParameter);
    return `${kind} ${name}(${parameters.join(', ')})${describeResult(object)}`;
  }
  if (isRelation(object)) return `${object.kind.toUpperCase()} ${name} ${columnList(object.columns, limit)}`;
  if (object.fields) return `TYPE ${name} AS ${columnList(object.fields, limit)}`;
  if (object.labels) return `TYPE ${name} AS ENUM ${list(object.labels.map(quoteLiteral), limit)}`;
  return object.baseType ? `DOMAIN ${name} AS ${object.baseType}` : `TYPE ${name}`;
}

export function describeParameter({ mode, name, type, default: value }: RoutineParameter): string {
  const parts = [mode !== 'in' && mode.toUpperCase(), name && quoteIdentifier(name), type, value && `DEFAULT ${value}`];
  return parts.filter(Boolean).join(' ');
}

export function describeResult({ returns }: Routine): string {
  return returns ? ` RETURNS ${returns}` : '';
}

function columnList(columns: { name: string; type?: string }[], limit: number): string {
  const lines = columns
    .filter(({ name }) => name)
    .map(({ name, type = '' }) => `${quoteIdentifier(name)} ${type}`.trim());
  return list(lines, limit);
}

function list(items: string[], limit: number): string {
  const rest = items.length > limit ? `\n  -- and ${items.length - limit} more` : '';
  return items.length > 0 ? `(\n  ${items.slice(0, limit).join(',\n  ')}${rest}\n)` : '()';
}
