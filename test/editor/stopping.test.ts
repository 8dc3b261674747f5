import { useEditor } from './workbench';

const block = `DO $$
DECLARE total int := 0;
BEGIN
  total := 0;
  PERFORM 1;
  PERFORM 2;
  total := 5;
  PERFORM 3;
END
$$;`;

describe('other ways to stop in VS Code', function () {
  const editor = useEditor(this);

  it('runs to the cursor, then to where a variable changes', async () => {
    const { window, openFile } = editor;
    await openFile('changes.pgsql', block);
    await window.status('PL/pgSQL').waitFor();
    await window.setBreakpoint(4);
    await window.press('F5');
    await window.stoppedAt(4);

    await window.goToLine(6);
    await window.press('End');
    await window.command('Debug: Run to Cursor');
    await window.page.locator('.debug-call-stack .line-number', { hasText: /^6/ }).first().waitFor();

    // The rows of the earlier stop linger, and have no menu.
    await window.variableShown('Locals', 'FOUND', 'true');
    await window.page.getByRole('treeitem', { name: 'total, value 0', exact: true }).click({ button: 'right' });
    await window.pickFromMenu('Break on Value Change');
    await window.page.locator('.debug-breakpoints', { hasText: 'total in DO' }).waitFor();
    await window.press('F5');
    await window.stoppedAt(8);
  });
});
