/** What is refused before it runs, worded and coded as the native engine does. */
import { catalogSql, doBlock } from '../../database/sql-text';
import { quoteLiteral } from '../../language/identifiers';
import { isName, isSymbol, nesting, tokenize, type Token } from '../../language/lexer';
import { ServerRefusal } from '../server-refusal';

/** Neither a read-only transaction nor a rollback protects the call from these. */
const OUTLASTS_ROLLBACK =
  /^(?:nextval|setval|setseed|pg_(?:try_)?advisory_(?:lock|unlock)\w*|pg_(?:cancel|terminate)_backend|cursor_to_xml)$/;

export function refusal(code: string, message: string, more: { detail?: string; hint?: string } = {}): ServerRefusal {
  return new ServerRefusal({ code, message, ...more });
}

export function changesState(): ServerRefusal {
  return refusal('25006', 'this could change the state of the call', {
    hint: 'Run it in the Debug Console if that is what you want.',
  });
}

export function notOneValue(): ServerRefusal {
  return refusal('42601', 'expected one expression that gives one value');
}

/** Text that passes cannot reach out of the statement or the parentheses that it is put in. */
export function checkContained(text: string): void {
  let depth = 0;
  for (const token of tokenize(text)) {
    depth += nesting(token);
    if (token.unterminated) {
      const what = { comment: '/* comment', quotedName: 'quoted identifier' }[token.kind as string] ?? 'quoted string';
      throw refusal('42601', `unterminated ${what}`);
    }
    if (depth < 0 || isSymbol(token, ';')) throw refusal('42601', `syntax error at or near "${token.value}"`);
  }
  if (depth > 0) throw refusal('42601', 'syntax error at end of input');
}

export function checkLeavesNoTrace(text: string): void {
  if (callsIn(text).some(({ name }) => OUTLASTS_ROLLBACK.test(name))) throw changesState();
}

/** SQL that fails if the text calls a function by a name that a volatile one has. */
export function volatilityCheck(text: string): string[] {
  const calls = callsIn(text).map(({ name, schema }) => {
    const isFound =
      schema === undefined || schema === 'pg_temp'
        ? catalogSql`(@pg_function_is_visible(oid) OR pronamespace == @pg_my_temp_schema())`
        : catalogSql`pronamespace::@regnamespace::@text == @quote_ident(${quoteLiteral(schema)})`;
    return catalogSql`proname == ${quoteLiteral(name)} AND ${isFound}`;
  });
  if (calls.length === 0) return [];
  return [
    doBlock(catalogSql`BEGIN IF EXISTS (SELECT FROM @pg_proc WHERE provolatile == 'v' AND (${[...new Set(calls)].join(' OR ')}))
      THEN RAISE feature_not_supported USING MESSAGE = 'a hover does not call volatile functions',
      HINT = 'Add it as a watch, or run it in the Debug Console.'; END IF; END`),
  ];
}

function callsIn(text: string): { name: string; schema?: string }[] {
  return tokenize(text).flatMap((token, index, tokens: (Token | undefined)[]) => {
    if (!isName(token) || !isSymbol(tokens[index + 1], '(')) return [];
    return { name: token.value, schema: isSymbol(tokens[index - 1], '.') ? tokens[index - 2]?.value : undefined };
  });
}
