/** Declares copies of a frame's variables around a statement, so that PL/pgSQL itself resolves the names in it. */
import { catalogSql } from '../../../database/sql-text';
import { isName, isSymbol, isWord, tokenize } from '../../../language/lexer';
import { aliasesAt, parsedOnce } from '../../../language/scopes';
import type { Slot } from '../../client-side/sites';
import type { CapturedFrame } from '../captured-frame';
import { quoted } from '../gate-text';
import { RECORD } from './capture';
import type { FrameValues, Root } from './frame-values';
import { expressionOf } from './sql-text';

/** A longer text is read from its capture in the target. */
const MAX_SENT_LENGTH = 100;

/** Gives a function that puts a PL/pgSQL statement in the scope of those variables that the text mentions. */
export async function replicaFor(values: FrameValues, text: string): Promise<(statement: string) => string> {
  const { slots } = values.frame.site;
  const mentioned = new Set(
    tokenize(text).flatMap((token, index, tokens) =>
      (isName(token) || token.kind === 'parameter') && !isSymbol(tokens[index + 1], '(') ? token.value : [],
    ),
  );
  const aliases = secondNames(values.frame).filter(({ name }) => mentioned.has(name));
  const needed = slots.flatMap((slot, index) => {
    const { label } = slot.variable;
    const isReachable = !isShadowed(slots, index) || (label !== undefined && mentioned.has(label));
    const isNamed = mentioned.has(identifierOf(slot)) && isReachable;
    return isNamed || aliases.some((alias) => alias.index === index) ? index : [];
  });

  // A block for each, since two may have one name. PL/pgSQL looks through all the blocks that have a label.
  const heads: string[] = [];
  for (const root of await values.rootsAt(needed)) {
    const { label } = root.slot.variable;
    const name = quoted(identifierOf(root.slot));
    const hasAlias = aliases.some((alias) => alias.index === root.index);
    heads.push(
      `${label === undefined ? '' : `<<${quoted(label)}>> `}DECLARE ${name} ${await definitionOf(values, root)};` +
        (hasAlias ? ` pgstep_${root.index} ALIAS FOR ${name};` : ''),
    );
  }
  heads.push(...aliases.map(({ name, index }) => `DECLARE ${quoted(name)} ALIAS FOR pgstep_${index};`));
  return (statement) => heads.map((head) => `${head} BEGIN `).join('') + statement + ' END;'.repeat(heads.length);
}

/** The body's `#variable_conflict`, to go at the start of a replica's. */
export function compilerOptions({ code }: CapturedFrame): string {
  const { tokens } = parsedOnce(code.original.body);
  const at = tokens.findIndex((token) => token.start >= code.tree.start || isWord(token, 'variable_conflict'));
  const [option, choice] = tokens.slice(at, at + 2);
  return isWord(option, 'variable_conflict') && choice ? `#variable_conflict ${choice.value}\n` : '';
}

export function isShadowed(slots: Slot[], index: number): boolean {
  const slot = slots[index];
  return slot !== undefined && slots.some((other, at) => at > index && identifierOf(other) === identifierOf(slot));
}

/** PL/pgSQL's own variables may be spelled in capitals. */
function identifierOf({ variable: { name, scope, line } }: Slot): string {
  return scope === 'arguments' || (scope === 'locals' && line !== undefined) ? name : name.toLowerCase();
}

/** `$n` for named arguments, and the aliases that no later variable hides. */
function secondNames({ code, site }: CapturedFrame): { name: string; index: number }[] {
  const numbered = site.slots.flatMap(({ variable: { name, position } }, index) =>
    position === undefined || name === `$${position}` ? [] : { name: `$${position}`, index },
  );
  const aliases = aliasesAt(code.original.body, site.line).flatMap(({ name, target, line }) => {
    const isEarlier = (slot: Slot) => (slot.variable.line ?? 0) <= line;
    const index =
      numbered.find((argument) => argument.name === target)?.index ??
      site.slots.findLastIndex((slot) => isEarlier(slot) && identifierOf(slot) === target);
    return index < 0 || site.slots.some((slot) => !isEarlier(slot) && identifierOf(slot) === name)
      ? []
      : { name, index };
  });
  return [...numbered, ...aliases];
}

/** What follows the name in a declaration. */
async function definitionOf(values: FrameValues, root: Root): Promise<string> {
  const { slot, capture, type, value } = root;
  if (capture.oid === RECORD) {
    return catalogSql`@record${capture.text === null ? '' : ` := ${expressionOf(await values.whole(root))}`}`;
  }
  const collation = slot.declaration?.kind === 'variable' ? slot.declaration.collation : undefined;
  const typeName = type.qualifiedName ?? type.name;
  const declared = typeName + (collation ? ` COLLATE ${collation.path.map(quoted).join('.')}` : '');
  if (value && (value.text?.length ?? 0) <= MAX_SENT_LENGTH) return `${declared} := ${expressionOf(value)}`;

  if (!value) await values.loadBigValues(root);
  return catalogSql`${declared} := CAST((SELECT @substr(pgstep_capture, @strpos(pgstep_capture, '=') OPERATOR(@+) 1)
    FROM @concat(${values.frame.sqlOfCapture(root.index)}) pgstep_capture) AS ${typeName})`;
}
