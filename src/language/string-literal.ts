import { stringPieces, unicodeEscape, type Span, type Token } from './lexer';
import { countUpTo } from './lines';

const PLAIN_ESCAPES = /''/g;
const UNICODE_ESCAPES = /''|\\(?:\\|[\da-f]{4}|\+[\da-f]{6})/gi;
/** Byte escapes are taken a character at a time: one byte and those that continue it in UTF-8. */
const BACKSLASH_ESCAPES =
  /''|\\(?:[0-7]{1,3}|x[\da-fA-F]{1,2})(?:\\2[0-7]{2}|\\x[89abAB][\da-fA-F]){0,3}|\\(?:u[\da-fA-F]{4}|U[\da-fA-F]{8}|.)/gs;
const CONTROL_CHARACTERS: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };

/** What a string token means, and where each part of that stands in the file. The span is inside the quotes. */
export class StringLiteral implements Span {
  text = '';
  readonly start: number;
  readonly end: number;
  /** Pairs of offsets from which the text and the file run in step. */
  private readonly textAnchors: number[] = [];
  private readonly fileAnchors: number[] = [];

  constructor(file: string, token: Token) {
    const opening = /^\$[^$]*\$|^[^']*'/.exec(token.value)?.[0].toLowerCase() ?? '';
    this.start = token.start + opening.length;
    if (opening.startsWith('$')) {
      this.end = token.unterminated ? token.end : token.end - opening.length;
      this.append(file.slice(this.start, this.end), this.start);
      return;
    }
    this.end = token.unterminated ? token.end : token.end - 1;
    const escapes = opening === "e'" ? BACKSLASH_ESCAPES : opening === "u&'" ? UNICODE_ESCAPES : PLAIN_ESCAPES;
    for (const piece of stringPieces(file, this.start, opening === "e'").pieces) {
      let offset = piece.start;
      for (const escape of file.slice(piece.start, piece.end).matchAll(escapes)) {
        const at = piece.start + escape.index;
        this.append(file.slice(offset, at), offset);
        this.append(escapes === BACKSLASH_ESCAPES ? backslashEscape(escape[0]) : otherEscape(escape[0]), at);
        offset = at + escape[0].length;
      }
      this.append(file.slice(offset, piece.end), offset);
    }
  }

  /** The file offset of an offset in `text`. */
  toFile(offset: number): number {
    return translate(offset, this.textAnchors, this.fileAnchors, this.end);
  }

  /** The offset in `text` of a file offset, clamped to the text. */
  fromFile(offset: number): number {
    return translate(offset, this.fileAnchors, this.textAnchors, this.text.length);
  }

  private append(text: string, fileOffset: number): void {
    this.textAnchors.push(this.text.length);
    this.fileAnchors.push(fileOffset);
    this.text += text;
  }
}

function translate(offset: number, from: number[], to: number[], limit: number): number {
  const index = Math.max(0, countUpTo(from, offset) - 1);
  return Math.min((to[index] ?? 0) + Math.max(0, offset - (from[index] ?? 0)), to[index + 1] ?? limit);
}

function otherEscape(escape: string): string {
  return escape === "''" ? "'" : unicodeEscape(escape);
}

function backslashEscape(escape: string): string {
  if (/^\\(?:[0-7]|x.)/.test(escape)) {
    const codes = escape.split('\\').slice(1);
    const bytes = codes.map((code) => (code.startsWith('x') ? parseInt(code.slice(1), 16) : parseInt(code, 8)));
    return new TextDecoder().decode(Uint8Array.from(bytes));
  }
  return escape.length > 2 ? unicodeEscape(escape) : (CONTROL_CHARACTERS[escape.charAt(1)] ?? escape.charAt(1));
}
