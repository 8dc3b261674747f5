/** Where a routine's body stands in the text that a person sees. Lines count from 1. */
export interface BodyPlace {
  /** A file of the workspace, the server's own text of the routine, or launched text that has no file. */
  origin: 'file' | 'server' | 'launch';
  /** The file's path, or for the server's text a `pgstep:` URI. */
  path?: string;
  /** The line of CREATE or DO. */
  headLine: number;
  /** The line of each line of the body: `lines[0]` is that of the first. */
  lines: number[];
}

/** A routine as a file defines it, whether or not it has run. */
export interface PlacedBody {
  name: string;
  /** As the file spells it. Definitions that share it are versions of one routine. */
  signature: string;
  body: string;
  place: BodyPlace;
}
