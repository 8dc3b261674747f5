/** DISCARD TEMP in a body would drop the helpers from under the running gates, so it is made to spare what is ours. */
import type { Statement } from '../../../language/syntax';
import type { Edit } from './disguise';

const DISCARD_THE_USERS = `
  DO $discard$
  DECLARE level text := pg_catalog.current_setting('client_min_messages'); command text;
  BEGIN
    SET LOCAL client_min_messages = warning;
    FOREACH command IN ARRAY ARRAY(
      SELECT pg_catalog.format('DROP %s IF EXISTS %s CASCADE', type, identity)
      FROM pg_catalog.pg_depend, pg_catalog.pg_identify_object(classid, objid, 0)
      WHERE refclassid = 'pg_catalog.pg_namespace'::regclass AND refobjid = pg_catalog.pg_my_temp_schema()
        AND identity !~ '^[^.]+[.]pgstep_' AND NOT EXISTS (
          SELECT FROM pg_catalog.pg_proc p WHERE p.tableoid = classid AND p.oid = objid AND prosrc ~ '--pgstep:[0-9]+:copy$')
      ORDER BY type = 'sequence')
    LOOP EXECUTE command; END LOOP;
    PERFORM pg_catalog.set_config('client_min_messages', level, true);
  END $discard$;`
  .replace(/\s+/g, ' ')
  .trim();

export function discardEdit(body: string, { kind, start, end }: Statement): Edit[] {
  const isDiscard = kind === 'sql' && /^discard[ \t]+temp(orary)?[ \t]*;$/i.test(body.slice(start, end));
  return isDiscard ? [{ start, end, text: DISCARD_THE_USERS }] : [];
}
