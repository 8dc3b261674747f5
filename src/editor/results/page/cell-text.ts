import { element } from '../../../dom/element';
import { MAX_SHOWN_CHARACTERS } from '../messages';

/** Spaces at either end, and characters that show as nothing or reorder their neighbours. Joiners shape text, and stay. */
const UNSEEN = /(^ +| +$|[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}\u00a0\u00ad\u200b\u2060\ufeff])/u;
const MARKS: Record<string, string> = { '\n': '↵', '\t': '→', '\r': '\\r', '\u00a0': '°' };

/** A value on one line. What is not the value's own text is in an element, and styled apart. */
export function cellText(value: string | null): (Node | string)[] {
  if (value === null) return [element('span', { className: 'null' }, 'NULL')];
  const isCut = value.length > MAX_SHOWN_CHARACTERS;
  const parts = (isCut ? value.slice(0, MAX_SHOWN_CHARACTERS).replace(/ $/, '') : value).split(UNSEEN);
  const nodes = parts.map((part, index) => (index % 2 === 0 ? part : mark(markFor(part))));
  return isCut ? [...nodes, mark('…')] : nodes;
}

/** In the characters of a monospaced font, roughly. */
export function cellWidth(value: string | null): number {
  const shown = (value ?? 'NULL').split(UNSEEN).map((part, index) => (index % 2 === 0 ? part : markFor(part)));
  return shown.join('').replace(/[\u2e80-\ud7a3\uff00-\uff60]/g, '..').length;
}

function markFor(unseen: string): string {
  if (unseen.startsWith(' ')) return '·'.repeat(unseen.length);
  return MARKS[unseen] ?? `\\u${unseen.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

function mark(text: string): HTMLElement {
  return element('span', { className: 'mark' }, text);
}
