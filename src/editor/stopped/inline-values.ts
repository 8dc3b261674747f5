import * as vscode from 'vscode';
import type { InlineValuesArguments } from '../../adapter/inline-values';
import { quoteIdentifier } from '../../language/identifiers';
import { mentionsUpTo } from '../../language/mentions';
import { routineOnLine } from '../document-routines';

interface Mention {
  range: vscode.Range;
  label: string;
  path: string[];
}

/** Gives finished text. VS Code's own look-up knows no fields or quoted names, and its expressions each run SQL. */
export const inlineValues: vscode.InlineValuesProvider = {
  async provideInlineValues(document, viewPort, { frameId, stoppedLocation }) {
    const session = vscode.debug.activeDebugSession;
    if (session?.type !== 'plpgsql') return [];
    const mentions = mentionsIn(document, viewPort, stoppedLocation.start.line);
    if (mentions.length === 0) return [];
    const values = await valuesOf(session, { frameId, paths: mentions.map(({ path }) => path) });
    return mentions.flatMap(({ range, label }, index) => {
      const value = values[index];
      return value ? new vscode.InlineValueText(range, `${label} = ${value}`) : [];
    });
  },
};

/** The parameters in the routine's head, then the names in its body, each once to a line. */
function mentionsIn(document: vscode.TextDocument, viewPort: vscode.Range, stoppedLine: number): Mention[] {
  const stop = routineOnLine(document, stoppedLine);
  if (!stop) return [];
  const { body, parameters } = stop.routine;
  const from = body.fromFile(document.offsetAt(viewPort.start.with({ character: 0 })));
  const { references, declared } = mentionsUpTo(body.text, stop.span, from);

  const mentions = new Map<string, Mention>();
  function add(offset: number, label: string, path: string[]): void {
    const position = document.positionAt(offset);
    const key = JSON.stringify([position.line, path]);
    if (position.line > viewPort.end.line || mentions.has(key)) return;
    mentions.set(key, { range: new vscode.Range(position, position), label, path });
  }
  parameters.forEach(({ name, start }, index) => {
    if (name === undefined) add(start, `$${index + 1}`, [`$${index + 1}`]);
    else if (!declared.has(name)) add(start, quoteIdentifier(name), [name]);
  });
  for (const { start, end, path } of references) {
    add(body.toFile(start), body.text.slice(start, end).replace(/\s+/g, ' '), path);
  }
  return [...mentions.values()];
}

async function valuesOf(session: vscode.DebugSession, args: InlineValuesArguments): Promise<(string | null)[]> {
  try {
    return ((await session.customRequest('pgstep/inlineValues', args)) as { values: (string | null)[] }).values;
  } catch {
    // The next step has overtaken this one.
    return [];
  }
}
