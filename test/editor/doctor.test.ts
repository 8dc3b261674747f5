import assert from 'node:assert/strict';
import { checkupMarkdown } from '../../src/editor/doctor/checkup-markdown';
import { editorWebview } from './webviews';
import { useEditor } from './workbench';

describe('pgstep: Doctor', function () {
  it("keeps the server's names as text", () => {
    const role = '"[x](y) <b> ```"';
    const finding = {
      problem: `Role ${role} may not.`,
      fix: `In database "a run: b;", run: GRANT a TO ${role}; Then reconnect.`,
    };
    const findings = [{ engine: 'native', request: 'launch', works: false, ...finding } as const];
    const markdown = checkupMarkdown({ connection: 'a@b', version: '15', warnings: [], findings });
    assert.ok(markdown.includes('Role \\"\\[x\\]\\(y\\) \\<b\\> \\`\\`\\`\\" may not'), markdown);
    assert.ok(markdown.includes(`\n\`\`\`\`sql\nGRANT a TO ${role};\n\`\`\`\`\n\nThen reconnect`), markdown);
  });

  describe('in VS Code', function () {
    const editor = useEditor(this);

    it('shows the verdicts and a statement, and new verdicts once that has been run', async () => {
      const { window, database } = editor;
      const report = editorWebview(window.page);
      const row = (text: RegExp) => report.getByRole('row', { name: text });

      await window.command('pgstep: Doctor');
      await row(/^pldbgapi . Does not work/).waitFor();
      await row(/^portable . Works/).waitFor();
      await window.screenshot('doctor');
      await database.query(await report.locator('pre', { hasText: 'pldbgapi' }).innerText());
      try {
        await window.command('pgstep: Doctor');
        await row(/^pldbgapi . Works . Does not work/).waitFor();
      } finally {
        await database.query('DROP EXTENSION pldbgapi');
      }
    });
  });
});
