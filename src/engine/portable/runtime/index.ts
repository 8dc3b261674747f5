/**
 * The SQL that creates the helpers. They live in pg_temp, and go with the session.
 *
 * They run under the user's search_path, so they qualify every function. What they remember is kept in settings, which
 * a rollback takes back together with whatever was installed in the same subtransaction.
 */
import { SHOW_FUNCTION } from '../inspection';
import { ASSIGNING } from './assigning';
import { stopping } from './stopping';
import { talking } from './talking';

/**
 * PostgreSQL refuses to commit a transaction in which one of these tables would be emptied and the other not. So
 * nothing that slips past the client can commit rewritten code.
 */
export const COMMIT_GUARD = `
CREATE TEMP TABLE pgstep_never_commits (id int PRIMARY KEY) ON COMMIT DELETE ROWS;
CREATE TEMP TABLE pgstep_never_commits_because (id int REFERENCES pg_temp.pgstep_never_commits);`;

export function runtimeSql(key: number, controlPid: number): string {
  return `
${SHOW_FUNCTION};
${talking(key, controlPid)}
${stopping(key)}
${ASSIGNING}
GRANT EXECUTE ON FUNCTION ${HELPERS.map((name) => `pg_temp.pgstep_${name}`).join(', ')} TO PUBLIC;`;
}

/** Default privileges may have closed them, and a SECURITY DEFINER routine calls them as its owner. */
const HELPERS = 'show tell say await run descend converse arm sync gate recheck replan new same new_row'.split(' ');
