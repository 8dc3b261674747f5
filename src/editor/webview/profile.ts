/** The profile panel's script. It runs in the webview. */
import type { MessageFromPanel, MessageToPanel } from '../../profile/view/model';
import { ProfileView } from '../../profile/view/profile-view';

declare function acquireVsCodeApi(): { postMessage(message: MessageFromPanel): void };

const host = acquireVsCodeApi();
let view: ProfileView | undefined;

window.addEventListener('message', ({ data: { type, charts } }: MessageEvent<MessageToPanel>) => {
  if (type === 'show' || !view) {
    view = new ProfileView((destination) => host.postMessage({ type: 'reveal', ...destination }));
    document.body.replaceChildren(view.element);
    window.scrollTo(0, 0);
  }
  view.show(charts);
});

host.postMessage({ type: 'ready' });
