/** Like `replaceChildren`, but a child that has the focus stays in the page, and so keeps it. */
export function placeChildren(parent: Element, children: Element[]): void {
  const kept = children.find((child) => child.parentNode === parent && child.contains(document.activeElement));
  if (!kept) return parent.replaceChildren(...children);
  for (const child of [...parent.childNodes]) if (child !== kept) child.remove();
  const index = children.indexOf(kept);
  kept.before(...children.slice(0, index));
  kept.after(...children.slice(index + 1));
}
