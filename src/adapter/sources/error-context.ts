import type { Definition } from '../../language/definitions';
import { parseSignature } from './catalog';

export interface ContextFrame {
  /** Absent for a DO block. */
  routine?: Definition;
  bodyLine: number;
}

const NAME = String.raw`(?:"(?:[^"]|"")+"|\w+)`;
const SIGNATURE = String.raw`${NAME}(?:\.${NAME})?\((?:"[^"]*"|[^")])*\)`;
/** The words around the signature and the line depend on `lc_messages`, so they are not matched. */
const FRAME = new RegExp(
  String.raw`^[^"]{0,20}PL/pgSQL[^"]{0,20}?(?<![\w.])(?:(${SIGNATURE})|inline_code_block)\D{1,20}(\d+)`,
  'u',
);

/** The PL/pgSQL frames in an error's CONTEXT, innermost first. */
export function contextFrames(context: string): ContextFrame[] {
  return context.split('\n').flatMap((line) => {
    const [, signature, bodyLine] = FRAME.exec(line) ?? [];
    if (bodyLine === undefined) return [];
    return { routine: signature === undefined ? undefined : parseSignature(signature), bodyLine: Number(bodyLine) };
  });
}
