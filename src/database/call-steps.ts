import pg from 'pg';
import { UserError } from '../language/user-error';
import { buildCall, type BoundValue, type Call, type CallArgument } from './call';
import { checkNotOutranked } from './overloads';
import type { Routine } from './routines';
import { inSentences } from './server-message';
import { describeStatement, runStatement } from './statement';
import type { Adapt, Step } from './steps';
import type { Arguments, Json } from './work';

const AMBIGUOUS_FUNCTION = '42725';

const PRIVILEGES = `
  SELECT pg_catalog.quote_ident(current_user) AS role, pronamespace::pg_catalog.regnamespace AS schema,
         pg_catalog.has_schema_privilege(pronamespace, 'USAGE') AS usage,
         pg_catalog.has_function_privilege(oid, 'EXECUTE') AS execute
  FROM pg_catalog.pg_proc WHERE oid OPERATOR(pg_catalog.=) $1`;

const TRIGGERING_TABLES = `
  SELECT DISTINCT tgrelid::pg_catalog.regclass::pg_catalog.text AS name
  FROM pg_catalog.pg_trigger WHERE tgfoid OPERATOR(pg_catalog.=) $1 ORDER BY name LIMIT 5`;

/** Checks all that can be checked of a call without making it. Must run in a transaction. */
export async function planCall(
  client: pg.Client,
  routine: Routine,
  { args, sqlArgs }: { args?: Arguments<Json>; sqlArgs?: Arguments<string | null> },
  adapt: Adapt,
): Promise<Step[]> {
  await checkCallable(client, routine);
  const positional = buildCall(routine, args, sqlArgs);
  // Rolled back, as a domain's check may have side effects.
  await client.query('SAVEPOINT pgstep_check');
  for (const argument of positional.arguments) await checkArgument(client, argument);
  const call = await firstUnambiguous(client, routine, [positional, buildCall(routine, args, sqlArgs, 'named')]);
  await checkNotOutranked(client, routine, call);
  await client.query('ROLLBACK TO pgstep_check; RELEASE pgstep_check');

  const values: (string | null)[] = [];
  const run = async (text: string, bound?: typeof values) =>
    runStatement(client, { text: (await adapt(text)).text, values: bound });
  const bind = (value: BoundValue): Step => ({
    async run() {
      const isText = value === null || typeof value === 'string';
      values.push(isText ? value : ((await run(value.query)).rows[0]?.[0] ?? null));
      return undefined;
    },
  });
  return [...call.values.map(bind), { run: () => run(call.text, values) }];
}

async function checkCallable(client: pg.Client, routine: Routine): Promise<void> {
  const { signature, kind, language, returnType, oid } = routine;
  if (language !== 'plpgsql') {
    const nature = kind === 'aggregate' ? 'an aggregate' : `written in ${language === 'sql' ? 'SQL' : language}`;
    throw new UserError(
      `\`${signature}\` is ${nature}, and pgstep debugs only PL/pgSQL. ` +
        'To stop in the PL/pgSQL routines that it calls, set breakpoints there and call it with "sql".',
    );
  }
  if (returnType === 'trigger' || returnType === 'event_trigger') {
    const tables = (await client.query<{ name: string }>(TRIGGERING_TABLES, [oid])).rows.map(({ name }) => name);
    let example = `an INSERT, UPDATE or DELETE on ${tables.join(' or ')}`;
    if (tables.length === 0) example = 'a CREATE TRIGGER (no table has one for it yet) and then an INSERT';
    if (returnType === 'event_trigger') example = 'a CREATE TABLE';
    throw new UserError(
      `\`${signature}\` is a trigger function, which cannot be called directly. ` +
        `Set a breakpoint in it and launch with "sql" that fires it, such as ${example}.`,
    );
  }
  type Privileges = { role: string; schema: string; usage: boolean; execute: boolean };
  const [privileges] = (await client.query<Privileges>(PRIVILEGES, [oid])).rows;
  if (!privileges || (privileges.usage && privileges.execute)) return;
  const { role, schema, usage, execute } = privileges;
  const grants = [
    ...(usage ? [] : [`GRANT USAGE ON SCHEMA ${schema} TO ${role};`]),
    ...(execute ? [] : [`GRANT EXECUTE ON ${kind.toUpperCase()} ${signature} TO ${role};`]),
  ];
  throw new UserError(
    `The role ${role} has no permission to call \`${signature}\`. Have its owner run: ${grants.join(' ')}`,
  );
}

async function checkArgument(client: pg.Client, { parameter, label, sql, value }: CallArgument): Promise<void> {
  const isData = value === null || typeof value === 'string';
  try {
    // An expression is only analysed: to evaluate it twice could take two values from a sequence.
    if (isData) await client.query(`SELECT ${sql('$1')} LIMIT 0`, [value]);
    else await describeStatement(client, value?.query ?? `SELECT ${sql('')}`);
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw error;
    let advice = isData ? 'Correct it in "args", or give an SQL expression in "sqlArgs".' : 'Correct it in "sqlArgs".';
    if (!isData && error.code === '42703') advice = 'In "sqlArgs", text goes in single quotes; "args" takes it bare.';
    if (isData && parameter.shape.kind === 'json') {
      advice = 'A string is read as JSON text, so write a JSON string with inner quotes, as in "\\"hello\\"".';
    }
    throw new UserError(`The argument \`${label}\` (${parameter.type}) is not valid: ${inSentences(error)} ${advice}`);
  }
}

async function firstUnambiguous(client: pg.Client, routine: Routine, calls: Call[]): Promise<Call> {
  for (const call of calls) {
    try {
      await describeStatement(client, call.text);
      return call;
    } catch (error) {
      if (!(error instanceof pg.DatabaseError)) throw error;
      if (error.code !== AMBIGUOUS_FUNCTION) {
        throw new UserError(
          `\`${routine.signature}\` cannot be called with these arguments: ${inSentences({ message: error.message })} ` +
            'Give them in "sqlArgs", with casts to types that fit together.',
        );
      }
      await client.query('ROLLBACK TO pgstep_check');
    }
  }
  throw new UserError(
    `PostgreSQL cannot tell a call of \`${routine.signature}\` from one of its overloads ` +
      `(${routine.overloads.map(({ signature }) => `\`${signature}\``).join(', ')}). Rename or drop one of them.`,
  );
}
