import { existsSync, readFileSync } from 'node:fs';
import { decodeSource } from '../language/decode';
import { UserError } from '../language/user-error';
import type { Keywords } from './connection-string';

/** The settings of a service, from the first of `files` that defines it. */
export function readService(service: string, files: string[]): Keywords {
  for (const file of files.filter((candidate) => existsSync(candidate))) {
    const keywords = readSection(service, file);
    if (keywords) return keywords;
  }
  throw new UserError(
    `The service "${service}" is not defined in ${files.join(' or ')}. ` +
      `Add a [${service}] section there, or point PGSERVICEFILE at the file that has it.`,
  );
}

function readSection(service: string, file: string): Keywords | undefined {
  const lines = readLines(file);
  const header = lines.findIndex((line) => line.startsWith(`[${service}]`));
  if (header < 0) return undefined;
  const keywords: Keywords = new Map();
  for (const [index, line] of lines.entries()) {
    if (index <= header || line === '' || line.startsWith('#')) continue;
    if (line.startsWith('[')) break;
    const [, keyword, value = ''] = /^(\w+)\s*=\s*(.*)$/.exec(line) ?? [];
    if (!keyword || keyword === 'service') {
      throw new UserError(`Line ${index + 1} of ${file} must be \`keyword=value\`, and cannot name another service.`);
    }
    if (!keywords.has(keyword)) keywords.set(keyword, value);
  }
  return keywords;
}

function readLines(file: string): string[] {
  try {
    return decodeSource(readFileSync(file))
      .split('\n')
      .map((line) => line.trim());
  } catch (cause) {
    throw new UserError(`The service file ${file} cannot be read. Check that it is a file that you may read.`, {
      cause,
    });
  }
}
