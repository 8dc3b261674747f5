import type { Definition } from '../language/definitions';
import { contextFrame } from '../language/error-context';
import { parseSignature } from './catalog';

/** The PL/pgSQL frames in an error's CONTEXT, innermost first. A DO block has no `routine`. */
export function contextFrames(context: string): { routine?: Definition; bodyLine: number }[] {
  return context.split('\n').flatMap((line) => {
    const { signature, bodyLine } = contextFrame(line) ?? {};
    if (bodyLine === undefined) return [];
    return { routine: signature === undefined ? undefined : parseSignature(signature), bodyLine };
  });
}
