import { element } from '../../../dom/element';
import type { MessageFromPage, MessageToPage, TabModel } from '../messages';
import { Grid } from './grid';
import { copySelection } from './grid-input';

const NOTHING_YET = 'Run SQL or debug a routine, and its rows are shown here.';

/** The tabs, the buttons and the status line, around the grid of the chosen tab. */
export class ResultsPage {
  private readonly tabs = element('div', { className: 'tabs', role: 'tablist', ariaLabel: 'Results' });
  private readonly buttons = element('div', { className: 'buttons', role: 'group', ariaLabel: 'Actions' });
  private readonly panel = element('div', { className: 'panel', role: 'tabpanel' });
  private readonly problem = element('div', { className: 'problem', role: 'alert' });
  private readonly status = element('span', { role: 'status' });
  private readonly summary = element('span', { className: 'summary' });
  private grids: Grid[] = [];
  private chosen?: Grid;
  /** An element that leaves the page forgets how it was scrolled. */
  private readonly scrolls = new WeakMap<Grid, ScrollToOptions>();

  constructor(private readonly send: (message: MessageFromPage) => void) {
    const header = element('header', {}, this.tabs, this.buttons);
    document.body.append(header, this.panel, this.problem, element('footer', {}, this.status, this.summary));
    new ResizeObserver(() => this.chosen?.draw()).observe(this.panel);
    this.tabs.addEventListener('keydown', (event) => this.pressOnTabs(event));
    // VS Code's own Copy, from a menu.
    document.addEventListener('copy', () => this.chosen?.element === document.activeElement && this.copy());
    window.addEventListener('focus', () => document.activeElement === document.body && this.chosen?.element.focus());
  }

  receive(message: MessageToPage): void {
    if (message.type === 'tabs') return this.show(message.tabs);
    const grid = this.grids.find(({ model }) => model.id === message.id);
    if (message.type === 'block') return grid?.receive(message.block);
    grid?.replace(message.tab, message.row);
    this.drawTabs();
  }

  private copy(): void {
    if (this.chosen) copySelection(this.chosen);
  }

  private show(models: TabModel[]): void {
    const earlier = this.grids;
    const host = { send: this.send, onDraw: () => this.drawSurroundings(), ...measureFont() };
    this.grids = models.map((model) => {
      const grid = earlier.find((each) => each.model.id === model.id) ?? new Grid(model, host);
      grid.update(model);
      return grid;
    });
    // Of a script's results, the last is what it was run for.
    const added = this.grids.filter((grid) => !earlier.includes(grid));
    const kept = this.grids.find((grid) => grid === this.chosen);
    this.choose(added.findLast(({ model }) => model.columns.length > 0) ?? added.at(-1) ?? kept ?? this.grids[0]);
  }

  private choose(grid: Grid | undefined): void {
    const earlier = this.chosen;
    this.chosen = grid;
    if (!grid) this.panel.replaceChildren(element('p', {}, NOTHING_YET));
    else if (grid !== earlier) {
      const hadFocus = document.hasFocus() && earlier?.element === document.activeElement;
      if (earlier) this.scrolls.set(earlier, { top: earlier.element.scrollTop, left: earlier.element.scrollLeft });
      this.panel.replaceChildren(grid.element);
      this.buttons.replaceChildren();
      grid.element.scrollTo(this.scrolls.get(grid));
      if (hadFocus) grid.element.focus();
    }
    this.drawTabs();
    if (grid) grid.draw();
    else this.drawSurroundings();
  }

  private pressOnTabs({ key }: KeyboardEvent): void {
    const now = this.grids.findIndex((grid) => grid === this.chosen);
    const index = { ArrowLeft: now - 1, ArrowRight: (now + 1) % this.grids.length, Home: 0, End: -1 }[key];
    if (index !== undefined) this.choose(this.grids.at(index));
  }

  private drawTabs(): void {
    const hadFocus = document.hasFocus() && this.tabs.contains(document.activeElement);
    const tabs = this.grids.map((grid) => {
      const { title } = grid.model;
      const isChosen = grid === this.chosen;
      const state = { ariaSelected: String(isChosen), tabIndex: isChosen ? 0 : -1 };
      return element('button', { role: 'tab', title, ...state, onclick: () => this.choose(grid) }, title);
    });
    this.tabs.replaceChildren(...tabs);
    const chosen = tabs.find(({ tabIndex }) => tabIndex === 0);
    chosen?.scrollIntoView({ inline: 'nearest', block: 'nearest' });
    if (hadFocus) chosen?.focus();
  }

  /** Changes only what differs: a button keeps the focus, and a screen reader hears the status once. */
  private drawSurroundings(): void {
    const model = this.chosen?.model;
    setText(this.status, model?.status);
    setText(this.summary, model?.summary);
    setText(this.problem, model?.problem);
    this.summary.title = model?.summary ?? '';
    if (this.chosen) this.chosen.element.hidden = model?.columns.length === 0;
    const wanted = this.chosen ? buttonsOf(this.chosen) : [];
    while (this.buttons.children.length > wanted.length) this.buttons.lastChild?.remove();
    for (const [index, { label, isEnabled, run }] of wanted.entries()) {
      const button = this.buttons.children[index] ?? this.buttons.appendChild(element('button'));
      setText(button, label);
      Object.assign(button, { ariaDisabled: String(!isEnabled), onclick: isEnabled ? run : null });
    }
  }
}

function buttonsOf(grid: Grid): { label: string; isEnabled: boolean; run: () => void }[] {
  const { model, activeRow: row } = grid;
  const applicable = model.actions.length > 0 ? grid.applicableActions : [];
  const formats = model.columns.length > 0 ? (['csv', 'json'] as const) : [];
  const button = (label: string, request: Parameters<Grid['send']>[0], isEnabled = true) => ({
    label,
    isEnabled,
    run: () => grid.send(request),
  });
  return [
    ...model.actions.map((label, action) => button(label, { type: 'act', action, row }, applicable[action] === true)),
    ...(model.canRefresh ? [button('Refresh', { type: 'refresh', row })] : []),
    ...formats.map((format) => button(`Export ${format.toUpperCase()}`, { type: 'export', format })),
  ];
}

function setText(target: Element, text = ''): void {
  if (target.textContent !== text) target.textContent = text;
}

/** The editor's font, as the user has set it. */
function measureFont(): { characterWidth: number; lineHeight: number } {
  const probe = document.body.appendChild(element('span', { className: 'probe' }, '0'.repeat(100)));
  const { width, height } = probe.getBoundingClientRect();
  probe.remove();
  return { characterWidth: width / 100 || 8, lineHeight: height || 22 };
}
