const BY_RESULT_TYPE = new Map<string, Record<string, string>>([
  [
    'trigger',
    {
      new: 'record',
      old: 'record',
      tg_name: 'name',
      tg_when: 'text',
      tg_level: 'text',
      tg_op: 'text',
      tg_relid: 'oid',
      tg_relname: 'name',
      tg_table_name: 'name',
      tg_table_schema: 'name',
      tg_nargs: 'integer',
      tg_argv: 'text[]',
    },
  ],
  ['event_trigger', { tg_event: 'text', tg_tag: 'text' }],
]);

/** The names and types of what PL/pgSQL declares for a function with this result type, in the server's order. */
export function triggerVariables(returns = ''): { name: string; type: string }[] {
  const result = returns
    .toLowerCase()
    .replaceAll('"', '')
    .replace(/^pg_catalog\./, '');
  return Object.entries(BY_RESULT_TYPE.get(result) ?? {}).map(([name, type]) => ({ name, type }));
}
