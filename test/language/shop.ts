import { Catalog } from '../../src/language/catalog';
import { SqlDocument } from '../../src/language/document';
import { catalogAfter, changesIn } from '../../src/language/file-objects';

export const SHOP = `
  CREATE SCHEMA billing;
  CREATE TYPE address AS (street text, city text);
  CREATE TYPE status AS ENUM ('new', 'paid');
  CREATE TABLE customers (id integer, name text, home address, past address[]);
  CREATE TABLE orders (id integer, customer_id integer, total numeric);
  CREATE TABLE "Odd Table" ("Odd Name" text, "select" text, "it's" text);
  CREATE TABLE billing.invoices (number integer, due date);
  CREATE FUNCTION billing.charge(account integer, amount numeric DEFAULT 0) RETURNS boolean RETURN true;
  CREATE FUNCTION pay(what integer) RETURNS boolean RETURN true;
  CREATE FUNCTION pay(what integer, VARIADIC notes text[]) RETURNS boolean RETURN true;
  CREATE FUNCTION recent() RETURNS SETOF orders LANGUAGE sql AS 'TABLE orders';
  CREATE FUNCTION sales() RETURNS TABLE (day date, sold numeric) LANGUAGE sql AS 'SELECT current_date, 1';
  CREATE PROCEDURE purge(days integer, OUT purged integer) LANGUAGE sql AS 'SELECT 1';
  CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
  CREATE TRIGGER audit AFTER INSERT ON orders FOR EACH ROW EXECUTE FUNCTION audit();
  CREATE TRIGGER audit AFTER INSERT ON billing.invoices FOR EACH ROW EXECUTE FUNCTION audit();`;

/** `base`, with what the document defines laid over it. */
export function catalogWith(document: SqlDocument, uri: string, base = new Catalog()): Catalog {
  return catalogAfter([{ uri, changes: changesIn(document) }], base);
}

const shop = catalogWith(new SqlDocument(SHOP), 'file:///shop.sql');

/** The arguments of a feature, for text in which `‸` marks the cursor. */
export function at(marked: string) {
  const document = new SqlDocument(marked.replace('‸', ''));
  const offset = marked.indexOf('‸');
  const catalog = catalogWith(document, 'file:///this.sql', shop);
  return [document, offset, catalog.withSearchPath(document.statementAt(offset)?.searchPath)] as const;
}

/** A routine with these statements, after these declarations. */
export function body(statements: string, declarations = '') {
  return `CREATE FUNCTION f(wanted integer, customers) RETURNS void AS $$
    DECLARE r record; ${declarations}
    BEGIN
      ${statements}
    END $$ LANGUAGE plpgsql;`;
}
