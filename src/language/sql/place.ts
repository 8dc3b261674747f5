import { isQuery, parseQuery, type Clause, type Query } from './query';
import { indexAt, type Node } from './tree';

/** A list of nodes, seen from one of them, with all that encloses it. */
export interface Place {
  nodes: Node[];
  index: number;
  offset: number;
  /** At the brackets around `nodes`. */
  outer?: Place;
  /** Both are set if `nodes` is a whole query or statement. */
  query?: Query;
  clause?: Clause;
}

export function placeIn(nodes: Node[], index: number, outer?: Place): Place {
  const offset = nodes[index]?.start ?? outer?.offset ?? 0;
  const query = !outer || isQuery(nodes) ? parseQuery(nodes) : undefined;
  return { nodes, index, offset, outer, query, clause: query?.clauses[indexAt(query.clauses, offset)] };
}

/** At the token that starts at or before an offset, in the innermost brackets around it. */
export function placeAt(nodes: Node[], offset: number, outer?: Place): Place {
  const place = placeIn(nodes, indexAt(nodes, offset), outer);
  const node = nodes[place.index];
  return node?.items && node.start < offset && offset < node.end ? placeAt(node.items, offset, place) : place;
}

/** Innermost first. */
export function outwards(place: Place | undefined): Place[] {
  const places = [];
  for (let each = place; each; each = each.outer) places.push(each);
  return places;
}

/** The node so many steps from a place. */
export function near({ nodes, index }: Place, steps: number): Node | undefined {
  return nodes[index + steps];
}

export function moved(place: Place, steps: number): Place {
  return { ...place, index: place.index + steps };
}
