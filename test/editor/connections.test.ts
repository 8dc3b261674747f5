import { createDatabase } from '../support/cluster';
import { useEditor } from './workbench';

describe('connections in VS Code', function () {
  const editor = useEditor(this);

  it('adds one, debugs on it, asks when its password has changed, and removes it', async () => {
    const { window, database, openFile } = editor;
    const other = await createDatabase();
    const url = await other.urlFor('editor_user');
    await other.query('ALTER ROLE editor_user SUPERUSER');
    await openFile('whoami.sql', "DO $$ BEGIN RAISE NOTICE '% in %', current_user, current_database(); END $$;");

    await window.status(`${database.name} (PG*)`).click();
    await window.pick('Add Connection');
    await window.answer('Add Connection (1/2)', url);
    await window.answer('Add Connection (2/2)', 'staging');
    await window.notification('Connected to staging.').waitFor();
    await window.press('F5');
    await window.consoleLine(`editor_user in ${other.name}`).waitFor();
    await window.sessionEnded();

    await other.query("ALTER ROLE editor_user PASSWORD 'it''s new'");
    await openFile('again.sql', "DO $$ BEGIN RAISE NOTICE 'let in'; END $$;");
    await window.press('F5');
    await window.answer('The server refused the password', "it's new");
    await window.consoleLine('let in').waitFor();
    await window.sessionEnded();

    await window.status('staging').click();
    await window.page.getByText('PG* environment variables').waitFor();
    await window.screenshot('connections');
    await window.pick('Remove Connection');
    await window.page.getByPlaceholder('Remove a connection').waitFor();
    await window.pick('staging');
    await window.status(`${database.name} (PG*)`).waitFor();
  });
});
