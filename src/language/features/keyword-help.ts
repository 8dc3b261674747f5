const MANUAL = 'https://www.postgresql.org/docs/current/';

export interface KeywordHelp {
  summary: string;
  url: string;
}

/** Each line has the keywords, the manual's page with an optional anchor, and what they do. */
function table(lines: string): ReadonlyMap<string, KeywordHelp> {
  const entries = lines
    .trim()
    .split('\n')
    .flatMap((line) => {
      const [words = '', place = '', summary = ''] = line.split('|').map((cell) => cell.trim());
      const url = MANUAL + place.replace(/#|$/, '.html$&');
      return words.split(' ').map((word) => [word, { summary, url }] as const);
    });
  return new Map(entries);
}

export const PLPGSQL_HELP = table(`
  assert | plpgsql-errors-and-messages#PLPGSQL-STATEMENTS-ASSERT | Raises assert_failure unless a condition is true.
  begin | plpgsql-structure | Starts the statements of a block. It does not start a transaction.
  case | plpgsql-control-structures#PLPGSQL-CONDITIONALS | Runs the first arm that matches, and fails if none does and there is no ELSE.
  close | plpgsql-cursors#PLPGSQL-CURSOR-USING | Closes a cursor, which can then be opened again.
  commit rollback | plpgsql-transactions | Ends the transaction and starts another. For procedures and DO blocks only.
  continue | plpgsql-control-structures#PLPGSQL-CONTROL-STRUCTURES-LOOPS | Goes on to the next round of a loop.
  declare | plpgsql-declarations | Starts a block by listing its variables.
  exception | plpgsql-control-structures#PLPGSQL-ERROR-TRAPPING | Catches the errors of a block, whose changes to the database are undone first.
  execute | plpgsql-statements#PLPGSQL-STATEMENTS-EXECUTING-DYN | Plans and runs the SQL in a string. Pass values with USING.
  exit | plpgsql-control-structures#PLPGSQL-CONTROL-STRUCTURES-LOOPS | Leaves the innermost loop, or the loop or block with a label.
  fetch | plpgsql-cursors#PLPGSQL-CURSOR-USING | Reads one row from a cursor, and sets FOUND.
  for | plpgsql-control-structures#PLPGSQL-RECORDS-ITERATING | Loops over the rows of a query or cursor, or over a range of integers.
  foreach | plpgsql-control-structures#PLPGSQL-FOREACH-ARRAY | Loops over the elements or slices of an array.
  get diagnostics | plpgsql-statements#PLPGSQL-STATEMENTS-DIAGNOSTICS | Reads facts about the last command or, with STACKED, about the error being handled.
  if elsif elseif | plpgsql-control-structures#PLPGSQL-CONDITIONALS | Runs statements if a condition is true. NULL counts as false.
  loop | plpgsql-control-structures#PLPGSQL-CONTROL-STRUCTURES-LOOPS | Repeats statements. EXIT and RETURN leave it.
  move | plpgsql-cursors#PLPGSQL-CURSOR-USING | Changes the position of a cursor without reading a row.
  open | plpgsql-cursors#PLPGSQL-CURSOR-OPENING | Starts the query of a cursor.
  perform | plpgsql-statements | Runs a query as SELECT would, drops its rows, and sets FOUND.
  raise | plpgsql-errors-and-messages | Sends a message or throws an error. Alone in a handler, it throws the caught error again.
  return | plpgsql-control-structures#PLPGSQL-STATEMENTS-RETURNING | Leaves the routine. RETURN NEXT and RETURN QUERY add rows to its result and go on.
  while | plpgsql-control-structures#PLPGSQL-CONTROL-STRUCTURES-LOOPS | Repeats statements for as long as a condition is true.`);

export const SQL_HELP = table(`
  alter | ddl-alter | Changes the definition of an object.
  analyze | sql-analyze | Gathers the statistics that the planner uses.
  begin | sql-begin | Starts a transaction.
  call | sql-call | Runs a procedure.
  comment | sql-comment | Sets the description of an object.
  commit | sql-commit | Ends the transaction and keeps its changes.
  copy | sql-copy | Moves rows in bulk between a table and a file or the client.
  create | sql-commands | Defines a new object.
  delete | sql-delete | Removes the rows that match a condition.
  do | sql-do | Runs a block of code once, without storing it.
  drop | sql-commands | Removes an object.
  explain | sql-explain | Shows the plan of a statement. With ANALYZE it also runs it.
  grant | sql-grant | Gives privileges or membership to a role.
  insert | sql-insert | Adds rows to a table.
  lock | sql-lock | Locks a table until the transaction ends.
  merge | sql-merge | Inserts, updates or deletes rows according to whether they match a source.
  notify | sql-notify | Sends a message to listening sessions when the transaction commits.
  revoke | sql-revoke | Takes privileges or membership from a role.
  rollback | sql-rollback | Ends the transaction and undoes its changes.
  select | sql-select | Computes rows from tables and expressions.
  set | sql-set | Changes a setting for the session or, with LOCAL, for the transaction.
  truncate | sql-truncate | Empties tables without scanning them.
  update | sql-update | Changes the rows that match a condition.
  vacuum | sql-vacuum | Makes the space of dead rows usable again.
  values | sql-values | Makes rows from lists of expressions.
  with | queries-with | Names queries for use in one statement.`);
