import { isName, isSymbol, isWord, nesting, type Token } from '../lexer';

/** A token, or an opening bracket that spans through its closing one and holds what stands between them. */
export interface Node extends Token {
  items?: Node[];
}

/** Brackets, and queries or variables defined by one another, are followed this deep. Past it, names mean nothing. */
export const MAX_DEPTH = 100;

/** Nests tokens by their brackets. One that is never closed runs to infinity. */
export function treeOf(tokens: Token[]): Node[] {
  const root: Node[] = [];
  const open: Node[] = [];
  let tooDeep = 0;
  for (const token of tokens) {
    const step = nesting(token);
    const group = open.at(-1);
    if (tooDeep > 0 || (step > 0 && open.length >= MAX_DEPTH)) {
      tooDeep += step;
    } else if (step < 0 && group) {
      group.end = token.end;
      open.pop();
    } else {
      const node = step > 0 ? { ...token, end: Infinity, items: [] } : token;
      (group?.items ?? root).push(node);
      if (step > 0) open.push(node);
    }
  }
  return root;
}

/** The index of the last item that starts at or before an offset, or -1. */
export function indexAt(sorted: readonly { start: number }[], offset: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((sorted[middle]?.start ?? Infinity) <= offset) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** Whether a token is one of some keywords or symbols. */
export function is(token: Token | undefined, ...texts: string[]): boolean {
  return isWord(token, ...texts) || isSymbol(token, ...texts);
}

export function splitAtCommas(nodes: Node[]): Node[][] {
  const parts: Node[][] = [[]];
  for (const node of nodes) {
    if (isSymbol(node, ',')) parts.push([]);
    else parts.at(-1)?.push(node);
  }
  return parts;
}

/** The parts of the dotted name that starts at an index. It takes `2 * length - 1` tokens. */
export function pathFrom(tokens: Token[], index: number): string[] {
  const path: string[] = [];
  for (let at = index, token; isPart((token = tokens[at])); at += 2) {
    path.push(token.value);
    if (!isSymbol(tokens[at + 1], '.')) break;
  }
  return path;
}

/** The parts of the dotted name that ends at an index. No name has more than five. */
export function pathTo(tokens: Token[], index: number): string[] {
  const path: string[] = [];
  for (let at = index, token; path.length < 5 && isPart((token = tokens[at])); at -= 2) {
    path.unshift(token.value);
    if (!isSymbol(tokens[at - 1], '.')) break;
  }
  return path;
}

function isPart(token: Token | undefined): token is Token {
  return token?.kind === 'parameter' || isName(token);
}
