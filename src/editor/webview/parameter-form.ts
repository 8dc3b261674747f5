/** The parameter form's script. It runs in the webview. */
import type { Form, MessageFromWebview, MessageToWebview } from '../form/model';
import { element } from '../../dom/element';
import { FieldView } from './field-view';

declare function acquireVsCodeApi(): { postMessage(message: MessageFromWebview): void };

const host = acquireVsCodeApi();
const problem = element('p', { className: 'problem', role: 'alert' });
const runButton = element('button', { type: 'button', onclick: run });
const cancelButton = element('button', { type: 'button', className: 'secondary', onclick: cancel }, 'Cancel');
let views: FieldView[] = [];
let lastFocused: FieldView | undefined;

window.addEventListener('message', ({ data: message }: MessageEvent<MessageToWebview>) => {
  if (message.type === 'show') show(message.form);
  problem.replaceChildren(...(message.type === 'failed' ? withCodeSpans(message.message) : []));
  runButton.disabled = false;
});

document.addEventListener('keydown', (event) => {
  if (event.isComposing) return;
  const isEnter = event.key === 'Enter' && !event.shiftKey && !(event.target instanceof HTMLButtonElement);
  const action = isEnter || event.key === 'F5' ? run : event.key === 'Escape' ? cancel : undefined;
  if (!action) return;
  event.preventDefault();
  // The workbench listens on the window, and would take F5 for a launch of its own.
  event.stopPropagation();
  action();
});

// VS Code gives the focus to the page, not to anything in it.
window.addEventListener('focus', () => {
  if (document.activeElement === document.body) lastFocused?.focus();
});

host.postMessage({ type: 'ready' });

function show({ title, action, summary, fields }: Form): void {
  runButton.textContent = action;
  views = fields.map((field, index) => new FieldView(field, `field-${index}`));
  for (const view of views) view.root.addEventListener('focusin', () => (lastFocused = view));
  const keys = element('span', { className: 'keys' }, 'Enter runs. Shift+Enter starts a new line.');
  document.body.replaceChildren(
    element(
      'main',
      {},
      element('h1', {}, title),
      element('p', { className: 'summary' }, summary),
      ...views.map((view) => view.root),
      element('footer', {}, problem, element('div', { className: 'actions' }, runButton, cancelButton, keys)),
    ),
  );
  lastFocused = views[0];
  lastFocused?.focus();
}

/** Our messages put names and SQL in backticks. */
function withCodeSpans(text: string): (Node | string)[] {
  return text.split(/`([^`]+)`/).map((part, index) => (index % 2 === 1 ? element('code', {}, part) : part));
}

function run(): void {
  if (runButton.disabled) return;
  runButton.disabled = true;
  problem.textContent = '';
  host.postMessage({ type: 'run', entries: views.map((view) => view.entry) });
}

function cancel(): void {
  host.postMessage({ type: 'cancel' });
}
