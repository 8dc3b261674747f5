/** psql's backslash commands. Those that only shape psql's display are skipped; any other would change what runs. */
import type { ScriptStatement } from '../language/script';

export type MetaCommand =
  | { kind: 'skip' }
  | { kind: 'echo'; text: string }
  | { kind: 'quit' }
  | { kind: 'copy'; sql: string }
  | { kind: 'refuse'; advice: string };

const DISPLAY = new Set('a C f H pset t T timing x encoding restrict unrestrict'.split(' '));
const DISPLAY_VARIABLE =
  /^(ON_ERROR_STOP|ON_ERROR_ROLLBACK|ECHO|ECHO_HIDDEN|QUIET|VERBOSITY|SHOW_CONTEXT|FETCH_COUNT)\b/;

export function interpretMetaCommand({ text, words: [name = ''], copyData }: ScriptStatement): MetaCommand {
  const rest = text.slice(name.length + 1).trim();
  if (DISPLAY.has(name)) return { kind: 'skip' };
  switch (name) {
    case 'echo':
    case 'qecho':
    case 'warn':
      return { kind: 'echo', text: echoed(rest) };
    case 'q':
    case 'quit':
      return { kind: 'quit' };
    case 'g':
    case 'gx':
      return rest ? refuse('End the statement with a semicolon.') : { kind: 'skip' };
    case 'set':
    case 'unset':
      return DISPLAY_VARIABLE.test(rest) ? { kind: 'skip' } : refuse("Write the variable's value where it is used.");
    case 'copy':
      return copyData
        ? { kind: 'copy', sql: text.slice(1) }
        : refuse('Use COPY ... FROM stdin with the rows below it.');
    case 'c':
    case 'connect':
      return refuse('Name the database in "connection".');
    case 'i':
    case 'ir':
    case 'include':
    case 'include_relative':
      return refuse('Load that file with psql first, or paste it in.');
    default:
      return refuse('Remove it, or run that part with psql first.');
  }
}

function refuse(advice: string): MetaCommand {
  return { kind: 'refuse', advice };
}

function echoed(text: string): string {
  return argumentsOf(text.replace(/^-n\s+/, '')).join(' ');
}

/** Splits and unquotes what follows a meta-command's name. */
export function argumentsOf(text: string): string[] {
  const words = text.match(/(?:'(?:[^'\\]|\\.)*'|\S)+/g) ?? [];
  const unescape = (escape: string) => ({ '\\n': '\n', '\\t': '\t' })[escape] ?? escape.charAt(1);
  const unquote = (_: string, quoted: string) => quoted.replace(/''|\\./g, unescape);
  return words.map((word) => word.replace(/'((?:[^'\\]|''|\\.)*)'/g, unquote));
}
