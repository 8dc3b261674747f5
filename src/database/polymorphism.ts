/** A polymorphic parameter has no type to cast to, so the JSON values given for its family choose one. */
import { UserError } from '../language/user-error';
import { labelOf, type Argument } from './arguments';
import type { Parameter, Routine } from './routines';
import { isObject } from './text-input';
import type { TypeShape } from './type-shapes';
import type { Json } from './work';

export interface ConcreteType {
  /** Absent: the server infers it from the other arguments. */
  castType?: string;
  shape: TypeShape;
}

const POLYMORPHIC = /^pg_catalog\.any(compatible)?(element|array|nonarray|enum|range|multirange|)$/;
const NARROWEST_FIRST = ['int4', 'int8', 'numeric', 'bool', 'text', 'jsonb'];

export function isPolymorphic(parameter: Parameter): boolean {
  return POLYMORPHIC.test(parameter.castType);
}

export function concreteType(routine: Routine, parameter: Parameter, given: Map<Parameter, Argument>): ConcreteType {
  if (!isPolymorphic(parameter)) return parameter;
  const family = [...given].filter(([other]) => familyOf(other) === familyOf(parameter));
  const values = family.flatMap(([, argument]) => (argument.kind === 'value' ? [argument.value] : []));
  const types = new Set(values.flatMap(leaves).map(typeOfLeaf));
  const element = NARROWEST_FIRST.findLast((type) => types.has(type)) ?? 'text';
  const elementShape: TypeShape = { kind: element === 'jsonb' ? 'json' : 'scalar' };

  const argument = given.get(parameter);
  const isArray = roleOf(parameter) === 'array' || (argument?.kind === 'value' && Array.isArray(argument.value));
  const shape: TypeShape = isArray ? { kind: 'array', element: elementShape, delimiter: ',' } : elementShape;
  if (argument?.kind !== 'value' || family.some(([, { kind }]) => kind === 'expression')) return { shape };
  if (/enum|range/.test(roleOf(parameter))) {
    throw new UserError(
      `\`${labelOf(routine, parameter)}\` is ${parameter.type}, and a JSON value does not say of which type. ` +
        'Give it in "sqlArgs" with a cast, as in `\'value\'::my_type`.',
    );
  }
  return { castType: `pg_catalog.${element}${isArray ? '[]' : ''}`, shape };
}

/** What a polymorphic type, by its qualified name, stands for. */
export function placeholderOf(type: string): { family: string; role: string } | undefined {
  const match = POLYMORPHIC.exec(type);
  return match ? { family: match[1] ?? 'simple', role: match[2] || 'element' } : undefined;
}

function familyOf({ castType }: Parameter): string | undefined {
  return placeholderOf(castType)?.family;
}

function roleOf({ castType }: Parameter): string {
  return placeholderOf(castType)?.role ?? '';
}

function leaves(value: Json): Json[] {
  return ([value] as unknown[]).flat(7).filter((leaf) => leaf !== null) as Json[];
}

function typeOfLeaf(value: Json): string {
  if (typeof value === 'number') return !Number.isInteger(value) ? 'numeric' : value === (value | 0) ? 'int4' : 'int8';
  if (typeof value === 'boolean') return 'bool';
  return isObject(value) ? 'jsonb' : 'text';
}
