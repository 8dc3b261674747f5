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
