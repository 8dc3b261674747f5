import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The folder that holds examples/ and server-ext/: in a checkout, the npm package and the .vsix alike. */
export const packageRoot = nearestPackage(__dirname);

function nearestPackage(directory: string): string {
  const parent = dirname(directory);
  return parent === directory || existsSync(join(directory, 'package.json')) ? directory : nearestPackage(parent);
}
