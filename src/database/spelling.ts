/** A sentence, with a leading space, that offers the candidates spelt most like `word`. Empty if none is close. */
export function didYouMean<T>(word: string, candidates: T[], spell: (candidate: T) => string, show = spell): string {
  const tolerance = Math.min(3, Math.max(1, Math.floor(word.length / 3)));
  const close = candidates
    .filter((candidate) => Math.abs(spell(candidate).length - word.length) <= tolerance)
    .map((candidate) => ({ candidate, distance: editDistance(word.toLowerCase(), spell(candidate).toLowerCase()) }))
    .filter(({ distance }) => distance <= tolerance)
    .sort((a, b) => a.distance - b.distance);
  const best = close.filter(({ distance }) => distance === close[0]?.distance).slice(0, 3);
  return best.length > 0 ? ` Did you mean ${best.map(({ candidate }) => `\`${show(candidate)}\``).join(' or ')}?` : '';
}

/** Swapping two neighbours counts as one edit. */
function editDistance(a: string, b: string): number {
  const rows: number[][] = [];
  const at = (i: number, j: number) => rows[i]?.[j] ?? Infinity;
  for (let i = 0; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const replaced = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, replaced, swapped));
    }
  }
  return at(a.length, b.length);
}
