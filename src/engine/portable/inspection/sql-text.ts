import { quoteLiteral } from '../../../language/identifiers';
import { UserError } from '../../../language/user-error';
import type { TextValue } from '../../text-values/text-value';
import { quoted } from '../gate-text';

/**
 * Our SQL runs under the user's `search_path`, so no name in it may depend on that. In the template, and not in what is
 * put into it, `@` stands for `pg_catalog.` and `==` for that schema's `=`. Spaces are squeezed, since each byte must travel.
 */
export function catalogSql(template: TemplateStringsArray, ...insertions: (string | number)[]): string {
  const expand = (sql: string) =>
    sql.replaceAll('==', 'OPERATOR(@=)').replaceAll('@', 'pg_catalog.').replace(/\s+/g, ' ');
  return template.map((sql, index) => expand(sql) + String(insertions[index] ?? '')).join('');
}

/** Nothing in the body can end its quoting. */
export function doBlock(body: string): string {
  let tag = '$b$';
  for (let attempt = 1; body.includes(tag); attempt++) tag = `$b${attempt}$`;
  return `DO ${tag}${body}\n${tag}`;
}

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
