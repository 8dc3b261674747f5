/** The script of the HTML file. */
import { Listings } from './listings';
import type { Report } from './model';
import { ProfileView } from './profile-view';

const report = JSON.parse(document.getElementById('report')?.textContent ?? '') as Report;
const listings = new Listings(report);
let cameFrom: Element | null = null;

// A line has an address of its own, so that Back returns to the charts and a link can be passed on.
const view = new ProfileView(({ routineKey, bodyLine }) => {
  cameFrom = document.activeElement;
  history.pushState(null, '', `#${routineKey}-${bodyLine}`);
  followAddress();
});
view.show(report.charts);
view.element.append(listings.element);
document.body.append(view.element);
window.addEventListener('popstate', followAddress);
followAddress();

function followAddress(): void {
  const [routineKey, line] = location.hash.slice(1).split('-');
  if (routineKey) listings.reveal({ routineKey, bodyLine: Number(line) });
  else if (cameFrom instanceof HTMLElement) cameFrom.focus();
}
