import { element } from '../../dom/element';
import { placeChildren } from '../../dom/place-children';
import { quantity } from '../../language/quantity';
import { durationText, shareText } from '../figures';
import { heatOf } from '../heat';
import { CallTree, type Frame } from './call-tree';
import type { ChartedRoutine, Charts, GoTo } from './model';
import { actOnKey, RovingFocus } from './roving-focus';

const HINT = 'Click or Enter goes to the routine’s slowest line. Shift+click or Space zooms in, and Escape out.';

/** Callers above their callees. Not d3-flame-graph, which has no keyboard or screen reader support. */
export class FlameGraph {
  readonly element = element('section');
  private readonly graph = element('div', { role: 'tree', ariaLabel: 'Calls', ariaOrientation: 'horizontal' });
  private readonly focus = new RovingFocus(this.graph);
  private readonly details = element('p', { className: 'note details' });
  private readonly reset = element('button', { type: 'button', onclick: () => this.zoomTo() }, 'Reset zoom');
  private readonly tree = new CallTree();
  /** By the id of a frame's first call. */
  private boxes = new Map<number, HTMLElement>();
  private frames: Frame[] = [];
  private zoomedIds: number[] = [];
  private durationMs = 0;

  constructor(private readonly goTo: GoTo) {
    this.graph.className = 'flames';
    for (const type of ['mouseover', 'mouseleave', 'focusin', 'focusout']) {
      this.graph.addEventListener(type, () => this.showDetails(type === 'focusin'));
    }
    const heading = element('div', { className: 'heading' }, element('h2', {}, 'Calls'), this.reset);
    this.element.append(heading, this.graph, this.details, element('p', { className: 'note' }, HINT));
  }

  show(charts: Charts): void {
    this.durationMs = charts.durationMs;
    this.tree.load(charts);
    this.element.hidden = charts.paths.length === 0;
    this.draw();
  }

  private zoomTo(frame?: Frame): void {
    const wasZoomedId = this.zoomedIds[0];
    this.zoomedIds = frame?.calls.map(({ id }) => id) ?? [];
    this.draw();
    if (!this.graph.contains(document.activeElement)) this.boxes.get(wasZoomedId ?? -1)?.focus();
    if (!this.graph.contains(document.activeElement)) this.focusOn(this.frames[0]);
  }

  private draw(): void {
    const focused = this.frames.find((frame) => this.boxOf(frame) === document.activeElement);
    this.frames = this.tree.frames(this.zoomedIds);
    this.boxes = new Map(this.frames.map((frame, index) => [frame.calls[0].id, this.drawFrame(frame, index)]));
    placeChildren(this.graph, [...this.boxes.values()]);
    this.graph.style.setProperty('--rows', String((this.frames.at(-1)?.depth ?? 0) + 1));
    this.reset.hidden = this.zoomedIds.length === 0;
    this.focus.refresh();
    if (focused && !this.boxOf(focused)) this.boxNearest(focused)?.focus({ preventScroll: true });
    this.showDetails(false);
  }

  /** For a frame that has become too thin: the bundle that holds it, or one of its callers. */
  private boxNearest({ calls }: Frame): HTMLElement | undefined {
    for (let call: Frame['calls'][0] | undefined = calls[0]; call; call = call.parent) {
      const { id } = call;
      const holder = this.frames.find((frame) => frame.calls.some((each) => each.id === id));
      if (holder) return this.boxOf(holder);
    }
    return undefined;
  }

  private drawFrame(frame: Frame, index: number): HTMLElement {
    const { calls, totalMs, depth, left, width } = frame;
    const [{ routine, selfMs, calls: count }] = calls;
    const isBundle = calls.length > 1;
    const time = `${durationText(totalMs)} (${shareText(totalMs, this.durationMs)})`;
    const name = isBundle ? `${calls.length} routines` : routine.signature;
    const figures = `${time}, self ${durationText(selfMs)}, ${quantity(count, 'call')}`;

    const box = this.boxOf(frame) ?? element('div', { role: 'treeitem', tabIndex: -1 });
    box.className = isBundle ? 'frame bundle' : 'frame';
    box.title = box.ariaLabel = `${name}: ${isBundle ? time : figures}`;
    box.ariaLevel = String(depth + 1);
    box.replaceChildren(element('span', {}, `${isBundle ? name : routine.name} · ${durationText(totalMs)}`));
    box.style.setProperty('--heat', heatOf(selfMs, this.tree.hottestSelfMs).toFixed(3));
    box.style.setProperty('--depth', String(depth));
    box.style.setProperty('--left', left.toFixed(5));
    box.style.setProperty('--length', width.toFixed(5));

    const zoom = () => this.zoomTo(frame);
    const go = isBundle ? zoom : () => this.goTo({ routineKey: routine.key, bodyLine: slowestLineOf(routine) });
    const focusBeside = (other?: Frame) => other?.depth === depth && this.focusOn(other);
    box.onclick = ({ shiftKey }) => (shiftKey ? zoom() : go());
    box.onkeydown = (event) =>
      actOnKey(event, {
        Enter: go,
        ' ': zoom,
        Escape: () => this.zoomTo(),
        ArrowUp: () => this.focusOn(frame.parent),
        ArrowDown: () => this.focusOn(frame.firstChild),
        ArrowLeft: () => focusBeside(this.frames[index - 1]),
        ArrowRight: () => focusBeside(this.frames[index + 1]),
        Home: () => this.focusOn(this.frames[0]),
        End: () => this.focusOn(this.frames.at(-1)),
      });
    return box;
  }

  private showDetails(prefersFocus: boolean): void {
    const hovered = prefersFocus ? null : this.graph.querySelector(':scope > :hover');
    this.details.textContent = (hovered ?? this.graph.querySelector(':focus'))?.ariaLabel ?? '';
  }

  private focusOn(frame: Frame | undefined): void {
    if (frame) this.boxOf(frame)?.focus();
  }

  private boxOf({ calls }: Frame): HTMLElement | undefined {
    return this.boxes.get(calls[0].id);
  }
}

function slowestLineOf({ lines: [first, ...others] }: ChartedRoutine): number {
  return first ? others.reduce((slowest, each) => (each.selfMs > slowest.selfMs ? each : slowest), first).line : 1;
}
