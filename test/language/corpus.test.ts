import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { SqlDocument } from '../../src/language/document';
import { diagnose } from '../../src/language/features/diagnostics';
import { loadSqlParser } from '../../src/language/uses';
import { findInstallations, hasExtension } from '../../src/sandbox/installation';

/** Not of contrib. Its DO block really has no END. */
const BROKEN = 'pldbgapi--unpackaged--1.1.sql';

describe('diagnostics on the scripts of the installed PostgreSQL', () => {
  it('finds no error in pgTAP, contrib or the system scripts', async () => {
    await loadSqlParser();
    const installation = (await findInstallations()).find((each) => hasExtension(each, 'pgtap'));
    assert.ok(installation, 'pgTAP is not installed');
    const share = installation.shareDirectory;
    const files = readdirSync(share, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.sql'));
    const errors: string[] = [];
    let bodies = 0;
    // An extension's upgrade scripts repeat much of each other.
    const seen = new Set<string>();
    for (const file of files.filter((each) => !each.endsWith(BROKEN)).sort()) {
      const document = new SqlDocument(readFileSync(path.join(share, file), 'utf8'));
      for (const statement of document.statements) {
        if (seen.has(statement.analysis.text)) continue;
        seen.add(statement.analysis.text);
        if (statement.analysis.body) bodies++;
        for (const { severity, start, message } of diagnose(document, statement)) {
          if (severity === 'error')
            errors.push(`${file}:${document.lines.lineAt(statement.start + start)}: ${message}`);
        }
      }
    }
    assert.deepEqual(errors, []);
    assert.ok(
      files.some((file) => file.includes('hstore')),
      'contrib is not installed',
    );
    assert.ok(bodies > 200, `only ${bodies} different PL/pgSQL bodies were read`);
  });
});
