import { argumentsOf } from '../database/meta-commands';
import { quoteLiteral } from '../language/identifiers';
import { isSymbol, tokenize, type Span } from '../language/lexer';
import type { ScriptStatement } from '../language/script';
import { UserError } from '../language/user-error';

const MAX_VALUE_CHARACTERS = 2 ** 20;
const REFERENCE = /:(['"]?)([\w\u0080-\uFFFF]+)\1/;
/** Quoted text comes first, so that a reference inside it is passed over. */
const IN_ARGUMENTS = new RegExp(String.raw`'(?:[^'\\]|\\.)*'|\x60|${REFERENCE.source}`, 'g');
const AT_COLON = new RegExp(REFERENCE.source, 'y');

/** psql's variables, as far as their values can be known before the script runs. */
export class Variables {
  private readonly values = new Map<string, string>();

  /** Takes the arguments of `\set`. */
  set([name, ...parts]: string[]): void {
    if (name !== undefined) this.values.set(name, parts.join(''));
  }

  unset([name = '']: string[]): void {
    this.values.delete(name);
  }

  /** A meta-command's arguments, with the values put in. */
  argumentsOf({ text, words: [command = ''] }: ScriptStatement): string[] {
    let length = 0;
    const fill = (found: string, quote: string, name: string | undefined): string => {
      if (found === '`') throw new UserError('Backquotes run a shell command, which pgstep does not. Write the value.');
      const value = name === undefined ? undefined : this.valueOf(quote, name);
      if ((length += value?.length ?? 0) > MAX_VALUE_CHARACTERS) {
        throw new UserError('The variables here come to more than 1 MB. Put the data in a table.');
      }
      return value === undefined ? found : `'${value.replace(/['\\]/g, '\\$&')}'`;
    };
    return argumentsOf(text.slice(command.length + 1).replace(IN_ARGUMENTS, fill));
  }

  /** The `:name`, `:'name'` and `:"name"` in an SQL statement. As in psql, one that is not set stays as it is. */
  referencesIn({ text, start }: ScriptStatement): (Span & { value: string })[] {
    if (this.values.size === 0 || !text.includes(':')) return [];
    return tokenize(text).flatMap((token) => {
      if (!isSymbol(token, ':')) return [];
      AT_COLON.lastIndex = token.start;
      const [, quote = '', name] = AT_COLON.exec(text) ?? [];
      const value = name === undefined ? undefined : this.valueOf(quote, name);
      return value === undefined ? [] : { start: start + token.start, end: start + AT_COLON.lastIndex, value };
    });
  }

  private valueOf(quote: string, name: string): string | undefined {
    const value = this.values.get(name);
    if (value === undefined || !quote) return value;
    return quote === "'" ? quoteLiteral(value) : `"${value.replaceAll('"', '""')}"`;
  }
}
