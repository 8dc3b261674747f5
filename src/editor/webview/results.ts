/** The result grid's script. It runs in the webview. */
import type { MessageFromPage, MessageToPage } from '../results/messages';
import { ResultsPage } from '../results/page/results-page';

declare function acquireVsCodeApi(): { postMessage(message: MessageFromPage): void };

const host = acquireVsCodeApi();
const page = new ResultsPage((message) => host.postMessage(message));

window.addEventListener('message', ({ data }: MessageEvent<MessageToPage>) => page.receive(data));
host.postMessage({ type: 'ready' });
