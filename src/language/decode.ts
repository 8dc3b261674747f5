import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { UserError } from './user-error';

export interface DecodedSource {
  text: string;
  /** The bytes are not Unicode and name no encoding, so they were read as Windows-1252 and may mean other letters. */
  guessed: boolean;
}

/** The text of an SQL file, without a byte-order mark. LF and CRLF stay as they are. */
export function decodeSource(bytes: Uint8Array): string {
  return detectAndDecode(bytes).text;
}

export function detectAndDecode(bytes: Uint8Array): DecodedSource {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const encoding = wideEncoding(buffer) ?? (isUtf8(buffer) ? 'utf8' : declaredEncoding(buffer));
  let text = encoding ? iconv.decode(buffer, encoding) : decodeUndeclared(buffer);
  // DOS tools end a file with Ctrl-Z.
  if (text.endsWith('\x1a')) text = text.slice(0, -1);
  // To the server, a body whose lines all end in a lone CR would be a single line.
  if (!text.includes('\n')) text = text.replaceAll('\r', '\n');
  if (text.includes('\0')) {
    throw new UserError(
      text.startsWith('PGDMP')
        ? 'The file is a pg_dump archive, not SQL text. Convert it with `pg_restore --file`.'
        : 'The file holds NUL bytes, so it is not SQL text. If it is compressed, unpack it; else save it as UTF-8.',
    );
  }
  return { text, guessed: encoding === undefined };
}

/** A few stray bytes in UTF-8, as pasting leaves, must not garble all its other letters. */
function decodeUndeclared(bytes: Buffer): string {
  const runs = bytes.toString('latin1').match(/[\x80-\xFF]+/g) ?? [];
  const utf8Runs = runs.filter((run) => isUtf8(Buffer.from(run, 'latin1')));
  if (utf8Runs.length * 2 < runs.length) return iconv.decode(bytes, 'windows1252');
  return bytes.toString('latin1').replace(/[\x80-\xFF]+/g, (text) => {
    const run = Buffer.from(text, 'latin1');
    return iconv.decode(run, isUtf8(run) ? 'utf8' : 'windows1252');
  });
}

function wideEncoding(bytes: Buffer): iconv.Encoding | undefined {
  const mark = bytes.toString('hex', 0, 4);
  if (mark === 'fffe0000') return 'utf32le';
  if (mark === '0000feff') return 'utf32be';
  if (mark.startsWith('fffe')) return 'utf16le';
  if (mark.startsWith('feff')) return 'utf16be';
  if (/^(?!00)..000000$/.test(mark)) return 'utf32le';
  if (/^000000(?!00)/.test(mark)) return 'utf32be';

  // With no mark, UTF-16 shows in the zero half of each ASCII character.
  const sample = bytes.subarray(0, 4096);
  const zeros = (parity: number): number => sample.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) <= Math.max(sample.length / 20, 4 * Math.min(even, odd))) return undefined;
  return odd > even ? 'utf16le' : 'utf16be';
}

/** PostgreSQL's names for encodings, where iconv has another or gives the name another meaning. */
const ICONV_NAMES: Record<string, string> = { sjis: 'shiftjis', uhc: 'cp949', koi8: 'koi8r', win866: 'cp866' };

/** From `SET client_encoding`, which pg_dump writes, or psql's `\encoding`. */
function declaredEncoding(bytes: Buffer): iconv.Encoding | undefined {
  const declaration = /^[ \t]*(?:set\s+(?:client_encoding\s*(?:=|to)|names)|\\encoding)\s*'?([\w-]+)/im;
  const declared = declaration.exec(bytes.toString('latin1', 0, 65536))?.[1]?.toLowerCase();
  // The bytes are known not to be UTF-8, whatever they say.
  if (declared === undefined || /^(?:utf|unicode)/.test(declared)) return undefined;
  const name = ICONV_NAMES[declared] ?? declared.replace(/^win(?=\d)/, 'windows');
  return iconv.encodingExists(name) ? name : undefined;
}
