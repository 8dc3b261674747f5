import { UserError } from '../../../language/user-error';
import type { Value, ValuePath } from '../../value';
import { firstPage } from './pages';
import type { TextValue } from './text-value';

const PREVIEW_LENGTH = 10;
export const MAX_LEVELS = 256;

export function render(value: TextValue, path: ValuePath, withPreview = true): Value {
  const { name, type, text, children } = value;
  const rendered: Value = { name, path, type: type.name, kind: type.kind };
  if (text === null) rendered.isNull = true;
  if (children) rendered[children.indexed ? 'indexedChildren' : 'namedChildren'] = children.length;
  if (text === null) return rendered;

  if (type.kind === 'record' || type.kind === 'array') {
    if (withPreview && path.length < MAX_LEVELS) {
      rendered.preview = renderChildren(value, path, { start: 0, count: PREVIEW_LENGTH }, false);
    }
  } else if (type.kind === 'boolean') {
    rendered.text = String(text === 't');
  } else {
    rendered.text = value.part === 'page' ? text : firstPage(text);
    if (rendered.text.length < text.length) rendered.size = Buffer.byteLength(text);
  }
  return rendered;
}

export function renderChildren(
  parent: TextValue,
  path: ValuePath,
  { start, count }: { start: number; count: number },
  withPreview = true,
): Value[] {
  if (path.length >= MAX_LEVELS) throw new UserError(`Values can be expanded to at most ${MAX_LEVELS} levels.`);
  const length = start < 0 ? 0 : Math.min(count, (parent.children?.length ?? 0) - start);
  return Array.from({ length }, (_, offset) =>
    render(parent.child(start + offset), [...path, start + offset], withPreview),
  );
}
