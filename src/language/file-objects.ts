import { Catalog, CatalogLayer } from './catalog';
import type { SqlDocument } from './document';

/** `base`, with what the document defines laid over it. */
export function catalogWith(document: SqlDocument, uri: string, base = new Catalog()): Catalog {
  const layer = new CatalogLayer();
  for (const { start, analysis } of document.statements) {
    const { kind, name, nameRange, schema = 'public', parameters = [], returns, language } = analysis.definition ?? {};
    if (!kind || kind === 'do' || !name || !nameRange) continue;
    const span = { start: start + nameRange.start, end: start + nameRange.end };
    layer.add({ kind, schema, name, parameters, returns, language, origin: { kind: 'file', uri, span } });
  }
  return new Catalog([layer, ...base.layers], base.searchPath);
}
