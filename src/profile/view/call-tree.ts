import type { ChartedRoutine, Charts } from './model';

/** A frame narrower than this part of the graph is too thin to point at. */
const MIN_WIDTH = 0.005;
/** Few enough that zooming in on a bundle makes at least its first call wide enough. */
const BUNDLE_SIZE = 40;

export interface Call {
  /** The same in every update of a live profile. */
  id: number;
  routine: ChartedRoutine;
  parent?: Call;
  /** Slowest first. */
  children: Call[];
  calls: number;
  totalMs: number;
  selfMs: number;
}

/** A rectangle of the flame graph: one call, or a bundle of thin ones that have the same caller. */
export interface Frame {
  calls: [Call, ...Call[]];
  totalMs: number;
  depth: number;
  /** As parts of the graph's width. */
  left: number;
  width: number;
  parent?: Frame;
  firstChild?: Frame;
}

/** A profile's call paths, and where each stands in a flame graph. */
export class CallTree {
  private readonly ids = new Map<string, number>();
  private calls = new Map<number, Call>();
  hottestSelfMs = 0;

  load({ paths, routines }: Pick<Charts, 'paths' | 'routines'>): void {
    const calls: (Call | undefined)[] = [];
    for (const { calls: count, totalMs, ...path } of paths) {
      const parent = calls[path.parent ?? -1];
      const routine = routines[path.routine];
      const id = this.idOf(`${parent?.id} ${routine?.key}`);
      const call = routine && { id, routine, parent, children: [], calls: count, totalMs, selfMs: totalMs };
      calls.push(call);
      if (!call || !parent) continue;
      parent.children.push(call);
      parent.selfMs = Math.max(0, parent.selfMs - totalMs);
    }
    this.calls = new Map(calls.flatMap((call) => (call ? [[call.id, call]] : [])));
    this.hottestSelfMs = 0;
    for (const call of this.calls.values()) {
      call.children.sort(slowestFirst);
      this.hottestSelfMs = Math.max(this.hottestSelfMs, call.selfMs);
    }
  }

  /** Row by row, each from the left. The calls zoomed in on share the whole width, under their callers. */
  frames(zoomedIds: number[]): Frame[] {
    const zoomed = zoomedIds.flatMap((id) => this.calls.get(id) ?? []);
    const widest = zoomed.length > 0 ? zoomed : [...this.calls.values()].filter(({ parent }) => !parent);
    const callers: Call[] = [];
    for (let caller = widest[0]?.parent; caller; caller = caller.parent) callers.unshift(caller);

    const frames: Frame[] = [];
    for (const call of callers) addFrame(frames, [call], frames.at(-1), 1, 0);
    addRow(frames, widest.sort(slowestFirst), frames.at(-1), 1, totalOf(widest));
    // The list grows as it is read, so no depth of calls can exhaust the stack.
    for (let index = callers.length, frame; (frame = frames[index]); index++) {
      const [call, ...bundled] = frame.calls;
      if (bundled.length === 0) addRow(frames, call.children, frame, frame.width, call.totalMs);
    }
    return frames;
  }

  private idOf(key: string): number {
    const id = this.ids.get(key) ?? this.ids.size;
    this.ids.set(key, id);
    return id;
  }
}

function addRow(frames: Frame[], calls: Call[], parent: Frame | undefined, width: number, wholeMs: number): void {
  // Sampling can miss a short run altogether. Its calls then get equal widths.
  const widthOf = (some: Call[]) => width * (wholeMs > 0 ? totalOf(some) / wholeMs : some.length / calls.length);
  let left = parent?.left ?? 0;
  for (let index = 0, call; (call = calls[index]);) {
    const bundled = widthOf([call]) < MIN_WIDTH ? calls.slice(index + 1, index + BUNDLE_SIZE) : [];
    left += addFrame(frames, [call, ...bundled], parent, widthOf([call, ...bundled]), left).width;
    index += 1 + bundled.length;
  }
}

function addFrame(frames: Frame[], calls: Frame['calls'], parent: Frame | undefined, width: number, left: number) {
  const frame: Frame = { calls, totalMs: totalOf(calls), depth: parent ? parent.depth + 1 : 0, left, width, parent };
  if (parent) parent.firstChild ??= frame;
  frames.push(frame);
  return frame;
}

function totalOf(calls: Call[]): number {
  return calls.reduce((total, { totalMs }) => total + totalMs, 0);
}

function slowestFirst(a: Call, b: Call): number {
  return b.totalMs - a.totalMs;
}
