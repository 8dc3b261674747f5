import { isWord, tokenize } from '../../../language/lexer';
import { UserError } from '../../../language/user-error';
import { checkContained, refusal } from '../../client-side/sql-checks';
import type { TextType } from '../../client-side/text-values/text-type';
import { TextValue } from '../../client-side/text-values/text-value';
import type { ValuePath } from '../../value';
import { show, type Evaluation } from './evaluation';
import { expressionOf } from './sql-text';

/** Builds and checks the variable's new value apart from the frame, so that a refusal changes nothing. */
export async function assign(evaluation: Evaluation, path: ValuePath, expression: string): Promise<void> {
  const { values } = evaluation;
  const [index = NaN] = path;
  if (index < 0) throw new UserError('The result of an expression cannot be set.');
  const root = await values.rootAt(index);
  const { variable, declaration, isRecord } = root.slot;
  if (variable.constant) throw refusal('22005', `variable "${variable.name}" is declared CONSTANT`);
  if (!isConstant(expression)) evaluation.checkRole();
  checkContained(expression);

  let value: TextValue;
  if (path.length <= (root.value ? 1 : 2)) {
    value = await converted(evaluation, expression, isRecord ? undefined : root.type);
  } else {
    const { top, steps } = await values.locate(path);
    const place = top.descendant(steps);
    // Refuses a slice, or a part of a text, before anything is evaluated.
    top.with(steps, null);
    value = top.with(steps, (await converted(evaluation, expression, place.type)).text);
    // A domain around the part may forbid it.
    await evaluation.run([`SELECT ${expressionOf(value)}`], '');
  }
  if (value.text === null && declaration?.kind === 'variable' && declaration.notNull) {
    throw refusal('22004', `variable "${variable.name}" is declared NOT NULL`);
  }
  await values.frame.assign(index, expressionOf(value));
  values.forget(index);
}

/** Gives the same under any role. */
function isConstant(expression: string): boolean {
  return tokenize(expression).every(
    (token) =>
      ['string', 'number'].includes(token.kind) || token.value === '-' || isWord(token, 'null', 'true', 'false'),
  );
}

/** As PL/pgSQL converts when it assigns. Without a type, it takes any record. */
async function converted(evaluation: Evaluation, expression: string, type: TextType | undefined): Promise<TextValue> {
  // Only `name` has the modifier.
  const hasModifier = type !== undefined && /\(\d|^interval /.test(type.name);
  const declared = (hasModifier ? type.name : type?.qualifiedName) ?? 'pg_catalog.record';
  // A declaration would take a row that is written as a string for text.
  const isRowText = type?.kind === 'record' && tokenize(expression).every(({ kind }) => kind === 'string');
  const initial = `(${expression}\n)${isRowText ? `::${declared}` : ''}`;
  const block = await evaluation.block(
    expression,
    `DECLARE pgstep_new ${declared} := ${initial}; BEGIN ${show('pgstep_new')} END;`,
  );
  const [said = ''] = await evaluation.run([block], expression);
  const value = await evaluation.values.read(expression, said);
  return type?.qualifiedName ? new TextValue(expression, type, value.text) : value;
}
