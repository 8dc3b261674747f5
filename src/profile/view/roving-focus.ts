/** Makes a chart one stop for Tab: the item that last had the focus, or else the first. */
export class RovingFocus {
  private stop?: HTMLElement;

  constructor(private readonly chart: HTMLElement) {
    chart.addEventListener('focusin', ({ target }) => {
      if (target instanceof HTMLElement && target.parentElement === chart) this.moveStop(target);
    });
  }

  /** To be called once the items have changed. */
  refresh(): void {
    const first = this.chart.firstElementChild;
    if (!this.stop?.isConnected && first instanceof HTMLElement) this.moveStop(first);
  }

  private moveStop(item: HTMLElement): void {
    if (this.stop) this.stop.tabIndex = -1;
    this.stop = item;
    item.tabIndex = 0;
  }
}

/** Runs the action of a key that is pressed alone. Other keys are left to the browser and the workbench. */
export function actOnKey(event: KeyboardEvent, actions: Record<string, (() => unknown) | undefined>): void {
  const action = actions[event.key];
  if (!action || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  event.stopPropagation();
  action();
}
