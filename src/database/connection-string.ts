/**
 * libpq's two connection string syntaxes. `pg-connection-string` is not used: it knows neither keyword strings nor
 * host lists, and gives `sslmode` and `+` other meanings. No message here quotes the input, which may hold a password.
 */
import { UserError } from '../language/user-error';

export type Keywords = Map<string, string>;

const URL_PARTS = /^postgres(?:ql)?:\/\/(?:([^/?]*)@)?([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/is;
const ENCODING_ADVICE = 'In a user name or password, write % as %25, / as %2F, ? as %3F and @ as %40.';

export function parseConnectionString(text: string): Keywords {
  const url = URL_PARTS.exec(text);
  if (url) return parseUrl(url);
  if (/^\w+\s*=/.test(text)) return parseKeywordString(text);
  throw new UserError(
    'The connection is not a saved connection, a URL or a keyword string. ' +
      'Write it as `postgresql://user@host:5432/database` or as `host=localhost dbname=database`.',
  );
}

function parseUrl([, credentials = '', hostList = '', database = '', query = '']: RegExpExecArray): Keywords {
  // What follows an unescaped slash in a password would be taken for the database, and shown in messages.
  if (!credentials && hostList.includes(':') && database.includes('@')) throw malformedUrl('has an @ after a /');
  const [user = '', ...password] = credentials.split(':');
  const servers = hostList.split(',').map((server) => {
    const parts = /^(?:\[([^\]]+)\]|([^:[\]]*))(?::(\d*))?$/.exec(server);
    if (!parts) throw malformedUrl('has a host or port that is not valid');
    return { host: parts[1] ?? parts[2], port: parts[3] };
  });
  const parts = {
    user,
    password: password.join(':'),
    host: servers.map(({ host }) => host).join(','),
    port: servers.map(({ port }) => port).join(','),
    dbname: database,
  };
  const keywords: Keywords = new Map();
  for (const [keyword, value] of Object.entries(parts)) {
    if (value) keywords.set(keyword, decode(value));
  }
  for (const pair of query.split('&').filter(Boolean)) {
    const [keyword = '', ...value] = pair.split('=');
    if (value.length === 0) throw malformedUrl('has a parameter with no `=`');
    if (pair === 'ssl=true') keywords.set('sslmode', 'require');
    else keywords.set(decode(keyword), decode(value.join('=')));
  }
  return keywords;
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw malformedUrl('has a % that starts no valid escape');
  }
}

function malformedUrl(fault: string): UserError {
  return new UserError(`The connection URL ${fault}. ${ENCODING_ADVICE}`);
}

function parseKeywordString(text: string): Keywords {
  const keywords: Keywords = new Map();
  const setting = /(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|(?!')((?:[^\s\\]|\\.)*))\s*/sy;
  while (setting.lastIndex < text.length) {
    const position = setting.lastIndex;
    const [, keyword, quoted, bare = ''] = setting.exec(text) ?? [];
    if (!keyword) {
      throw new UserError(
        `The connection string has no \`keyword=value\` at character ${position + 1}. ` +
          "Put a value that holds spaces in single quotes, and write a quote inside it as \\'.",
      );
    }
    keywords.set(keyword, (quoted ?? bare).replace(/\\(.)/gs, '$1'));
  }
  return keywords;
}
