import { findDefinitions } from './definitions';
import { isName, isSymbol, isWord, tokenFrom, type Span, type Token } from './lexer';
import { splitScript, type ScriptStatement } from './script';
import { StringLiteral } from './string-literal';

/** A syntax error wherever it stands, so that text run again cannot set a password to it. */
const REMOVED = '<removed>';

const MENTIONS_SECRET =
  /passw|passphrase|pwd|secret|credential|token|(?:api|access|private|account)_?key|crypt|pgp_|hmac|dblink|conninfo|\bconnection\b|\bmapping\b|\bidentified\b|:\/\/[^\s/]*:[^\s]*@/i;

/** SQL that is safe to store. It errs towards removing too much. */
export function withoutSecrets(script: string): string {
  let text = '';
  let from = 0;
  for (const { start, end } of findSecrets(script)) {
    if (start >= from) text += script.slice(from, start) + REMOVED;
    from = Math.max(from, end);
  }
  return text + script.slice(from);
}

/** A server's message without the secrets of the script, which it may quote. */
export function messageWithoutSecrets(message: string, script: string): string {
  const isComment = ({ start }: Span) => ['--', '/*'].includes(script.slice(start - 2, start));
  const quoted = findSecrets(script).flatMap((span) => (isComment(span) ? [] : script.slice(span.start, span.end)));
  const unquoted = quoted.map((secret) => secret.replace(/^\w?'|'$/g, '')).filter((secret) => secret.length > 3);
  return [...quoted, ...unquoted].reduce((text, secret) => text.replaceAll(secret, REMOVED), message);
}

/**
 * A password can be put together from any literal near its mention. So a statement that mentions a secret loses every
 * string and its COPY rows, and its script loses every comment.
 */
function findSecrets(script: string): Span[] {
  const statements = splitScript(script);
  const telling = new Set(statements.filter((statement) => mentionsSecret(script, statement)));
  if (telling.size === 0 && !MENTIONS_SECRET.test(script)) return [];

  const spans: Span[] = [];
  let from = 0;
  const scanUpTo = (end: number, isTelling: boolean, body?: Span) => {
    for (const span of secretsIn(script, { start: from, end }, isTelling, body)) spans.push(span);
    from = Math.max(from, end);
  };
  for (const statement of statements.sort((a, b) => a.start - b.start)) {
    const { kind, start, end, words, copyData } = statement;
    scanUpTo(start, false);
    const isTelling = telling.has(statement);
    // The value of a psql variable stands apart from its use.
    if (kind === 'meta' && telling.size > 0) spans.push({ start: start + 1 + (words[0]?.length ?? 0), end });
    if (kind === 'sql') scanUpTo(end, isTelling, isTelling ? codeOf(script, statement) : undefined);
    if (copyData) {
      scanUpTo(copyData.start, isTelling);
      if (isTelling) spans.push(copyData);
    }
    from = Math.max(from, copyData?.end ?? end);
  }
  scanUpTo(script.length, false);
  // After a quote too many or too few, there is no telling what was meant as a string.
  const [first] = telling;
  if (first && statements.some(({ text }) => tokensOf(text).at(-1)?.unterminated)) {
    const start = spans.find((span) => span.start >= first.start)?.start;
    if (start !== undefined) spans.push({ start, end: script.length });
  }
  return spans.filter(({ start, end }) => end > start).sort((a, b) => a.start - b.start);
}

function mentionsSecret(script: string, { text, copyData }: ScriptStatement): boolean {
  const strings = tokensOf(text).filter(({ kind }) => kind === 'string');
  const decoded = strings.map((token) => new StringLiteral(text, token).text).join('');
  const rows = copyData ? script.slice(copyData.start, copyData.end) : '';
  return [text, decoded, rows].some((part) => MENTIONS_SECRET.test(part));
}

/** The dollar-quoted body of a routine or DO block, if the lexer can read its language. */
function codeOf(script: string, { start, text }: ScriptStatement): Span | undefined {
  const [{ body, language = 'plpgsql' } = {}] = findDefinitions(text);
  if (!body || text[body.start - 1] !== '$' || !['plpgsql', 'sql'].includes(language)) return undefined;
  const span = { start: start + body.start, end: start + body.end };
  return tokensOf(script.slice(span.start, span.end)).at(-1)?.unterminated ? undefined : span;
}

function* secretsIn(script: string, range: Span, isTelling: boolean, body?: Span): Generator<Span> {
  const tokens = tokensOf(script.slice(range.start, range.end));
  let isRoleCommand = false;
  let inPassword = false;
  for (const [index, token] of tokens.entries()) {
    const span = { start: range.start + token.start, end: range.start + token.end };
    const previous = tokens[index - 1];
    // A password in the wrong quotes, or none, is an error that gets typed all the same.
    inPassword = isRoleCommand && (isWord(previous, 'password') || (inPassword && previous?.end === token.start));
    inPassword &&= !isWord(token, 'null') && !isSymbol(token, ';', ')', ',');
    isRoleCommand ||= isName(token) && isWord(previous, 'create', 'alter') && isWord(token, 'role', 'user', 'group');

    if (token.kind === 'comment') {
      yield {
        start: span.start + 2,
        end: token.value.startsWith('/*') && !token.unterminated ? span.end - 2 : span.end,
      };
    } else if (body && span.start < body.start && span.end >= body.end) yield* secretsIn(script, body, true);
    else if (isTelling && (token.kind === 'string' || inPassword)) yield span;
  }
}

/** With the comments. */
function tokensOf(text: string): Token[] {
  const tokens: Token[] = [];
  for (let token = tokenFrom(text, 0); token; token = tokenFrom(text, token.end)) tokens.push(token);
  return tokens;
}
