import { catalogSql } from '../../../database/sql-text';
import { quoteLiteral } from '../../../language/identifiers';
import { UserError } from '../../../language/user-error';
import type { TextValue } from '../../client-side/text-values/text-value';
import { quoted } from '../gate-text';

/** An expression that gives a value back, with its type and the names of its fields. */
export function expressionOf(value: TextValue): string {
  const { type, text } = value;
  if (type.qualifiedName) return `CAST(${text === null ? 'NULL' : quoteLiteral(text)} AS ${type.qualifiedName})`;

  // SQL cannot read an anonymous record from text.
  const parts = Array.from({ length: text === null ? 0 : (value.children?.length ?? 0) }, (_, index) =>
    value.child(index),
  );
  if (type.kind === 'array') {
    return catalogSql`${text === null ? 'NULL' : `ARRAY[${parts.map(expressionOf).join()}]`}::@record[]`;
  }
  if (text === null) return catalogSql`NULL::@record`;
  if (type.kind === 'record' && type.isPartial) {
    throw new UserError(
      `The portable engine cannot use ${value.name} in SQL, or set its fields: one of them has a type with no binary form, ` +
        'or with a cast to json of its own. Declare the variable with a row type, or use the native engine.',
    );
  }
  const columns = parts.map((part) => `${expressionOf(part)} AS ${quoted(part.name)}`);
  return `(SELECT pgstep_row FROM (SELECT ${columns.join()}) pgstep_row)`;
}
