import type { Catalog } from '../catalog';
import { SqlDocument } from '../document';
import { catalogAfter, changesIn } from '../file-objects';
import { isWord } from '../lexer';
import { allStatements } from '../syntax';
import type { Site } from './site';

/** The URI in the origin of an object that a body creates. */
export const THIS_DOCUMENT = '';

/** The catalog with what a PL/pgSQL body creates before the cursor, such as a temporary table. */
export function withBodyObjects(site: Site, catalog: Catalog): Catalog {
  const { block, tokens, text, offset } = site;
  if (!block || !/\bcreate\b/i.test(text)) return catalog;
  const changes = allStatements(block).flatMap((statement) => {
    if (statement.kind !== 'sql' || statement.end > offset) return [];
    if (!isWord(tokens[statement.sql.firstToken], 'create', 'alter')) return [];
    const { start } = site.toDocument(statement);
    return changesIn(new SqlDocument(text.slice(statement.start, statement.end))).map((each) => ({ ...each, start }));
  });
  return catalogAfter([{ uri: THIS_DOCUMENT, changes }], catalog);
}
