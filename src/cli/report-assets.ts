import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { packageRoot } from '../sandbox/package-root';

/** The script and the style that go into an HTML report. */
export async function reportAssets(): Promise<{ script: string; style: string }> {
  const read = (path: string) => readFile(join(packageRoot, path), 'utf8');
  const styles = await Promise.all(['media/profile.css', 'media/profile-report.css'].map(read));
  return { script: await read('dist/profile-report.js'), style: styles.join('\n') };
}
