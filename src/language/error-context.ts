export interface ContextFrame {
  /** Absent for a DO block. */
  signature?: string;
  /** Absent outside the body's statements, as while a result is converted. */
  bodyLine?: number;
}

const NAME = String.raw`(?:"(?:[^"]|"")+"|\w+)`;
const SIGNATURE = String.raw`${NAME}(?:\.${NAME})?\((?:"[^"]*"|[^")])*\)`;
/** The words around the signature and the line depend on `lc_messages`, so they are not matched. */
const FRAME = new RegExp(
  String.raw`^[^"]{0,20}PL/pgSQL[^"]{0,20}?(?<![\w.])(?:(${SIGNATURE})|inline_code_block)(?:\D{1,20}(\d+))?`,
  'u',
);

/** Reads one line of an error's CONTEXT, if it stands for a PL/pgSQL frame. */
export function contextFrame(line: string): ContextFrame | undefined {
  const [found, signature, bodyLine] = FRAME.exec(line) ?? [];
  return found === undefined
    ? undefined
    : { signature, bodyLine: bodyLine === undefined ? undefined : Number(bodyLine) };
}
