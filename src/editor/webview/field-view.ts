import type { Entry, Field } from '../form/model';
import { element } from '../../dom/element';

const MAX_VISIBLE_LINES = 12;

/** One field of the form: a text box and, for a parameter, the boxes that say how its text is meant. */
export class FieldView {
  readonly root: HTMLElement;
  private readonly input: HTMLTextAreaElement;
  private readonly checkboxes = new Map<Entry['mode'], HTMLInputElement>();
  private current: Entry;

  constructor(
    private readonly field: Field,
    id: string,
  ) {
    this.current = field.entry;
    this.input = element('textarea', { id, spellcheck: false, oninput: () => this.readTyping() });
    const heading = element('div', { className: 'heading' }, element('label', { htmlFor: id }, field.name));
    this.root = element('div', { className: `field ${field.kind}`, role: 'group' }, heading, this.input);

    if (field.kind === 'parameter') {
      this.root.ariaLabel = `${field.name} ${field.type}`;
      heading.append(element('span', { className: 'type' }, field.type));
      const modes = [this.checkbox('null', 'NULL'), this.checkbox('expression', 'Expression')];
      if (field.defaultText !== undefined) {
        modes.push(this.checkbox('default', 'Use default ', element('code', {}, field.defaultText)));
      }
      this.root.append(element('div', { className: 'modes' }, ...modes));
    }
    this.update(field.entry);
  }

  get entry(): Entry {
    return this.current;
  }

  focus(): void {
    this.input.focus();
    this.input.select();
  }

  private checkbox(mode: Entry['mode'], ...label: (Node | string)[]): HTMLElement {
    const box = element('input', { type: 'checkbox' });
    box.onchange = () => this.update({ mode: box.checked ? mode : 'value', text: this.current.text });
    this.checkboxes.set(mode, box);
    return element('label', {}, box, ...label);
  }

  /** Typing over NULL or the default means that the user wants a value. */
  private readTyping(): void {
    this.update({ mode: this.current.mode === 'expression' ? 'expression' : 'value', text: this.input.value });
  }

  private update(entry: Entry): void {
    this.current = entry;
    const shown = entry.mode === 'value' || entry.mode === 'expression' ? entry.text : '';
    // Assigning the same text would still move the caret and empty the undo stack.
    if (this.input.value !== shown) this.input.value = shown;
    this.input.rows = Math.min(shown.split('\n').length, MAX_VISIBLE_LINES);
    this.input.placeholder = placeholder(this.field, entry.mode);
    for (const [mode, box] of this.checkboxes) box.checked = mode === entry.mode;
  }
}

function placeholder(field: Field, mode: Entry['mode']): string {
  if (field.kind === 'statement') return field.example;
  switch (mode) {
    case 'null':
      return 'NULL';
    case 'default':
      return field.defaultText ?? '';
    case 'expression':
      return "An SQL expression, such as now() - interval '1 day'";
    case 'value':
      if (field.type.endsWith(']')) return 'An array, such as {1,2,3}';
      if (/^any/i.test(field.type)) return 'Any type: tick Expression and write a cast, such as 1::bigint';
      return 'A value, without quotes';
  }
}
