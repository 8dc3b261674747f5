import { SqlDocument, type StatementAnalysis } from '../document';
import { quoteIdentifier } from '../identifiers';
import { PLPGSQL_RESERVED_WORDS, SQL_KEYWORDS } from '../keywords';
import { isName, tokenize, type Span } from '../lexer';
import { UserError } from '../user-error';
import { namesIn, useAt, usesOf, type Use } from '../uses';

export interface Edit extends Span {
  text: string;
}

const MAX_NAME_BYTES = 63;

/** The variable, parameter or label at an offset. Throws if it cannot be renamed safely. */
export function renameTarget(statement: StatementAnalysis, offset: number): Use {
  const use = useAt(statement, offset);
  if (!use) throw new UserError('Only the variables, parameters and labels of a PL/pgSQL routine can be renamed.');
  const uses = usesOf(statement, use);
  const { name } = use.variable;
  if (use.byPosition) throw new UserError('A parameter is renamed at its name, not at its number.');
  if (!uses.some(({ role }) => role === 'declaration')) {
    throw new UserError(`"${name}" is given by PL/pgSQL, so it cannot be renamed.`);
  }
  if (!namesIn(statement).certain || statement.body?.problems.length) {
    throw new UserError('Part of this routine cannot be parsed, so uses could be missed. Fix its syntax first.');
  }
  if (statement.body?.options.some(({ value }) => value === 'use_column') && uses.some((each) => each.mayBeColumn)) {
    throw new UserError(
      `Under #variable_conflict use_column, "${name}" may mean a column. Qualify it in queries first.`,
    );
  }
  return use;
}

/** The edits, in order, with offsets in the statement. Throws if any name would come to mean something else. */
export function rename(statement: StatementAnalysis, offset: number, newName: string): Edit[] {
  const target = renameTarget(statement, offset);
  const spelling = spell(newName);
  const edits = usesOf(statement, target)
    .filter(({ byPosition }) => !byPosition)
    .map(({ start, end }) => ({ start, end, text: escapedAt(statement, start, spelling) }));

  const renamed = new SqlDocument(applyEdits(statement.text, edits)).statements[0]?.analysis;
  if (!renamed || meaningOf(renamed) !== meaningOf(statement)) {
    throw new UserError(`${spelling} already means something else in this routine. Choose another name.`);
  }
  return edits;
}

export function applyEdits(text: string, edits: Edit[]): string {
  const pieces = edits.map((edit, index) => text.slice(edits[index - 1]?.end ?? 0, edit.start) + edit.text);
  return pieces.join('') + text.slice(edits.at(-1)?.end ?? 0);
}

/** As it was typed if that is one name, and otherwise in quotes. */
function spell(typed: string): string {
  const text = typed.trim();
  const [token] = tokenize(text);
  const isOneName = isName(token) && !token.unterminated && token.end - token.start === text.length;
  const bare = isOneName && token.kind === 'quotedName' ? text.slice(1, -1).replaceAll('""', '"') : text;
  if (bare === '' || /\p{Cc}/u.test(bare)) throw new UserError('A name cannot be empty or hold control characters.');
  if (new TextEncoder().encode(bare).length > MAX_NAME_BYTES) {
    throw new UserError(`PostgreSQL cuts a name to ${MAX_NAME_BYTES} bytes. Choose a shorter one.`);
  }
  if (!isOneName) return quoteIdentifier(text);
  const isKeyword =
    token.kind === 'word' &&
    [SQL_KEYWORDS, PLPGSQL_RESERVED_WORDS, RESERVED_BEFORE_18].some((words) => words.has(token.value));
  return isKeyword ? `"${token.value}"` : text;
}

const RESERVED_BEFORE_18 = new Set(['execute', 'strict']);

/** A body in single quotes needs its own quotes doubled, and an E'' or U&'' body its backslashes too. */
function escapedAt({ definition, tokens }: StatementAnalysis, offset: number, spelling: string): string {
  const body = definition?.body;
  const quoted = body && body.start <= offset && offset < body.end ? tokens.find(({ end }) => end > offset) : undefined;
  if (!quoted || quoted.value.startsWith('$')) return spelling;
  return spelling.replace(quoted.value.startsWith("'") ? /'/g : /['\\]/g, '$&$&');
}

/** Which declaration each use is tied to, whatever the names are. */
function meaningOf(statement: StatementAnalysis): string {
  const { uses, sqlErrors, nameErrors } = namesIn(statement);
  const numbers = new Map(uses.map(({ variable }, index) => [variable, index]));
  const parameterNames = new Set(statement.definition?.parameters.map(({ name }) => name));
  const counts = [parameterNames.size, sqlErrors.length, nameErrors.length, statement.body?.problems.length];
  return JSON.stringify([counts, uses.map(({ variable }) => numbers.get(variable))]);
}
