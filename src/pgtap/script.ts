import type { LaunchPlan, Origin } from '../adapter/launch-plan';
import type { Span } from '../language/lexer';
import type { Assertion } from '../language/pgtap/assertions';
import type { LaunchedText } from '../sources/source-map';
import { placeIn, type Place, type SqlFile } from './test-file';

/** A stretch of the script. */
export interface Piece {
  text: string;
  /** Where it was copied from. */
  origin?: { file: SqlFile; start: number };
  /** The function that it calls, if the workspace defines that. */
  callee?: { file: SqlFile; start: number; assertions: Assertion[] };
  /** Its results are no part of the test's TAP. */
  quiet?: boolean;
  /** What to do if it fails. */
  advice?: string;
}

/** The SQL that runs for one test, put together from files and from statements of our own. */
export class TestScript {
  readonly text: string;
  private readonly starts: number[] = [];

  constructor(readonly pieces: Piece[]) {
    let text = '';
    for (const piece of pieces) {
      this.starts.push(text.length);
      text += piece.text;
    }
    this.text = text;
  }

  /** With the offset in the file that the piece was copied from. */
  pieceAt(offset: number): { piece?: Piece; fileOffset?: number } {
    const index = this.starts.findLastIndex((start) => start <= offset);
    const piece = this.pieces[index];
    return { piece, fileOffset: piece?.origin && piece.origin.start + offset - (this.starts[index] ?? 0) };
  }

  originOf(offset: number): Origin | undefined {
    const { piece, fileOffset = 0 } = this.pieceAt(offset);
    return piece?.origin && { ...piece.origin.file, offset: fileOffset };
  }

  placeAt(offset: number): Place | undefined {
    const { piece, fileOffset = 0 } = this.pieceAt(offset);
    if (piece?.origin) return placeIn(piece.origin.file, fileOffset);
    return piece?.callee && placeIn(piece.callee.file, piece.callee.start);
  }

  /** How a launch finds its way from the script back to the files. */
  get planned(): Pick<LaunchPlan, 'launched' | 'originOf'> {
    return { launched: this.files, originOf: (offset) => this.originOf(offset) };
  }

  /** The parts of each file that run. */
  get files(): LaunchedText[] {
    const files = new Map<string, LaunchedText>();
    for (const { text, origin } of this.pieces) {
      if (!origin) continue;
      const { file, start } = origin;
      const launched = files.get(file.path) ?? { path: file.path, text: file.text, runs: [] };
      launched.runs.push({ start, end: start + text.length });
      files.set(file.path, launched);
    }
    return [...files.values()];
  }
}

/** A file's last statement may lack its semicolon, or end in a comment. */
export const SEPARATOR: Piece = { text: '\n;\n' };

export function copied(file: SqlFile, { start, end }: Span): Piece {
  return { text: file.text.slice(start, end), origin: { file, start } };
}
