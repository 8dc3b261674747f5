/** The helpers with which a gate gives a variable the value of the expression in a setting. */
import { SETTINGS } from '../protocol';

export const NEW_VALUE_SETTING = `${SETTINGS}.new_value`;
const NEW_VALUE = `pg_catalog.current_setting('${NEW_VALUE_SETTING}')`;

export const ASSIGNING = `
CREATE FUNCTION pg_temp.pgstep_new(old anyelement) RETURNS anyelement LANGUAGE plpgsql AS $$
DECLARE result record;
BEGIN
  EXECUTE pg_catalog.format('SELECT (%s)::%s AS value', ${NEW_VALUE}, pg_catalog.format_type(pg_catalog.pg_typeof(old), -1))
  INTO result;
  RETURN result.value;
END $$;

-- Gives rows of every type one type, as a cached plan needs.
CREATE FUNCTION pg_temp.pgstep_same(value record) RETURNS record LANGUAGE plpgsql AS 'BEGIN RETURN value; END';

CREATE FUNCTION pg_temp.pgstep_new_row() RETURNS record LANGUAGE plpgsql AS $$
DECLARE result record;
BEGIN
  EXECUTE pg_catalog.format('SELECT pg_temp.pgstep_same(%s) AS value', ${NEW_VALUE}) INTO result;
  RETURN result.value;
END $$;`;
