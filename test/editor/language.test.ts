import assert from 'node:assert/strict';
import { createDatabase } from '../support/cluster';
import { useEditor } from './workbench';

const SCHEMA = `
CREATE SCHEMA shop;
CREATE TABLE shop.orders (id integer PRIMARY KEY, customer text, placed_at timestamptz, total numeric(10, 2));
CREATE FUNCTION shop.discount(total numeric) RETURNS numeric LANGUAGE plpgsql AS $$
BEGIN
  RETURN total / 10; -- only on the server
END $$;
COMMENT ON FUNCTION shop.discount IS 'A tenth of the total.';`;

const REPORT = `CREATE FUNCTION shop.takings(since date) RETURNS numeric
LANGUAGE plpgsql AS $$
DECLARE
  vat CONSTANT numeric := 0.2;
  latest shop.orders%ROWTYPE;
  rec record;
  taken numeric := 0;
BEGIN
  <<each_order>>
  FOR rec IN SELECT * FROM shop.orders o WHERE o.placed_at >= since LOOP
    CONTINUE each_order WHEN rec.total IS NULL;
    taken := taken + rec.total - shop.discount(rec.total);

  END LOOP;
  RAISE NOTICE 'took % since %', taken, since;
  takn := taken * (1 + vat);
  RETURN taken;
END
$$;
`;

describe('the language server in VS Code', function () {
  const editor = useEditor(this);

  it('completes the fields of a loop’s record, marks an error, hovers, and opens the server’s source', async () => {
    const { window, database, openFile } = editor;
    await database.query(SCHEMA);
    await openFile('takings.sql', REPORT);
    await window.command('pgstep: Refresh Catalog');
    await window.status('Catalog refreshed').waitFor();

    // Only a semantic token sets a name apart from the spaces around it.
    await window.line('vat CONSTANT').locator('span', { hasText: /^vat$/ }).waitFor();

    await window.goToLine(13);
    await window.type('    taken := ta');
    await window.suggestion('taken').waitFor();
    await window.type('ken + rec.');
    await window.suggestion('placed_at').waitFor();
    assert.deepEqual((await window.suggestions()).sort(), ['customer', 'id', 'placed_at', 'total']);
    await window.screenshot('completion');
    await window.type('tot');
    await window.suggestion('customer').waitFor({ state: 'detached' });
    await window.press('Tab');
    await window.type(';');
    await window.line('taken := taken + rec.total;').waitFor();

    // The half-typed line had an error too. The warning comes only once that has gone.
    await window.page.locator('.squiggly-warning').first().waitFor();
    await window.showHover(16, 4, /"takn" is not declared/);
    await window.screenshot('diagnostic');
    await window.showHover(12, 42, /A tenth of the total/);
    await window.screenshot('language hover');

    await window.press('F12');
    await window.tab('discount(numeric).plpgsql').waitFor();
    await window.line('only on the server').waitFor();
    await window.showHover(6, 11, /total\snumeric/);
  });

  it('follows the connection without asking for a password or tracing it, and shows its loss once', async () => {
    const { window, openFile } = editor;
    const other = await createDatabase();
    const url = await other.urlFor('catalog_reader');
    await other.query('CREATE TABLE only_here (id integer)');
    await openFile('follow.pgsql', 'SELECT * FROM only_');

    await window.command('Developer: Set Log Level...');
    await window.pick(/^\s*pgstep\s*$/);
    await window.pick('Trace');
    await window.command('pgstep: Add Connection…');
    await window.answer('Add Connection (1/2)', url);
    await window.answer('Add Connection (2/2)', 'reporting');
    await window.notification('Connected to reporting.').waitFor();

    await other.query("ALTER ROLE catalog_reader PASSWORD 'second secret'");
    await other.query("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'catalog_reader'");
    await window.status('Catalog offline').waitFor();
    assert.equal(await window.page.locator('.notification-toast .codicon-error').count(), 0);
    assert.equal(await window.page.locator('.quick-input-widget').isVisible(), false);
    await window.screenshot('catalog offline');

    await window.status('Catalog offline').click();
    await window.answer('The server refused the password', 'second secret');
    await window.status('Catalog offline').waitFor({ state: 'hidden' });
    await window.line('only_').click();
    await window.press('End');
    await window.press('Control+Space');
    await window.suggestion('only_here').waitFor();
    await window.press('Escape');

    const logs = await editor.logsWith('textDocument/completion');
    assert.doesNotMatch(logs, /second secret|password=/);

    await window.command('pgstep: Remove Connection…');
    await window.pick('reporting');
    await window.status('(PG*)').waitFor();
  });

  it('serves an untitled document, with snippets and comment toggling', async () => {
    const { window } = editor;
    await window.command('File: New Untitled Text File');
    await window.tab('Untitled').waitFor();
    await window.command('Change Language Mode');
    await window.type('plpgsql');
    await window.pick('PL/pgSQL');
    await window.status('PL/pgSQL').waitFor();
    await window.type('do-block');
    await window.suggestion('do-block').waitFor();
    await window.press('Tab');
    await window.type('missing := 1;');
    const marks = window.page.locator('.squiggly-error, .squiggly-warning');
    await marks.first().waitFor();
    await window.press('ControlOrMeta+/');
    await window.line('-- missing := 1;').waitFor();
    await marks.first().waitFor({ state: 'detached' });
  });

  it('works in Restricted Mode, where debugging is refused', async () => {
    const window = await editor.openRestrictedWindow();
    try {
      await window.lenses.first().click();
      await window.notification('off in Restricted Mode').waitFor();
      await window.line('DECLARE').click();
      await window.showHover(12, 6, /letter\stext/);
      assert.equal(await window.page.getByRole('tab', { name: 'Testing' }).count(), 0);
    } finally {
      await window.page.close();
    }
  });
});
