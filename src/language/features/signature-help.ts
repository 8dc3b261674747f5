import type { Catalog, Routine, RoutineParameter } from '../catalog';
import type { SqlDocument } from '../document';
import { quoteIdentifier } from '../identifiers';
import type { Span } from '../lexer';
import { describeParameter, describeResult } from '../names/describe';
import { passedParameters, Resolver } from '../names/resolve';
import { isInComment, siteAt, withInserted } from '../names/site';
import { outwards } from '../sql/place';
import { indexAt, is, splitAtCommas, type Node } from '../sql/tree';

export interface Signature {
  label: string;
  comment?: string;
  /** Within the label. */
  parameters: Span[];
  /** Past the last parameter if the argument at the cursor has none. */
  active: number;
}

/** The overloads of the innermost known call around an offset, and the first that fits its arguments. */
export function signatureHelp(
  document: SqlDocument,
  offset: number,
  catalog: Catalog,
): { signatures: Signature[]; active: number } | undefined {
  let site = siteAt(document, offset);
  if (!site || isInComment(site)) return undefined;
  const before = site.tokens[indexAt(site.tokens, site.offset - 1)];
  const isOnToken = before && (site.offset < before.end || (site.offset === before.end && before.kind !== 'symbol'));
  if (!isOnToken) site = withInserted(site, 'x ');
  const token = isOnToken ? before : site.tokens[indexAt(site.tokens, site.offset)];
  if (!token) return undefined;

  const resolver = new Resolver(site, catalog, token);
  for (const { nodes, index, outer } of outwards(resolver.place)) {
    const routines = outer ? resolver.called(outer) : [];
    if (routines.length === 0) continue;
    const position = nodes.slice(0, index + 1).filter((node) => is(node, ',')).length;
    const matches = routines.map((routine) => matchArguments(passedParameters(routine), splitAtCommas(nodes)));
    const signatures = routines.map((routine, at) => signatureOf(routine, matches[at]?.[position] ?? -1));
    return {
      signatures,
      active: Math.max(
        0,
        matches.findIndex((each) => !each.includes(-1)),
      ),
    };
  }
  return undefined;
}

/** The index of each argument's parameter, or -1. One that follows named arguments is taken for the first left. */
function matchArguments(parameters: RoutineParameter[], values: Node[][]): number[] {
  const taken = new Set<number>();
  return values.map(([name, arrow]) => {
    const index = is(arrow, '=>', ':=')
      ? parameters.findIndex((parameter) => parameter.name === name?.value)
      : parameters.findIndex(({ mode }, at) => !taken.has(at) || mode === 'variadic');
    taken.add(index);
    return index;
  });
}

function signatureOf(routine: Routine, active: number): Signature {
  let label = `${quoteIdentifier(routine.name)}(`;
  const parameters = passedParameters(routine).map((parameter, index) => {
    if (index > 0) label += ', ';
    const start = label.length;
    label += describeParameter(parameter);
    return { start, end: label.length };
  });
  label += `)${describeResult(routine)}`;
  return { label, comment: routine.comment, parameters, active: active < 0 ? parameters.length : active };
}
