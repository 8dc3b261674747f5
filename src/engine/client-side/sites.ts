/** What each statement of a body can see. */
import { Lines } from '../../language/lines';
import {
  allStatements,
  childrenOf,
  type Block,
  type Declaration,
  type Loop,
  type Statement,
} from '../../language/syntax';
import { triggerVariables } from '../../language/trigger-variables';
import type { FrameSource, RunningRoutine } from '../engine';
import type { Variable } from '../value';

/** A routine or DO block as its author wrote it. */
export interface Original extends FrameSource {
  /** With every field. */
  routine: RunningRoutine;
  kind: 'function' | 'procedure' | 'trigger' | 'event trigger' | 'block';
  /** All that the body numbers `$1`, `$2`: OUT parameters and the columns of RETURNS TABLE too. */
  parameters: { name?: string; type: string; isInput: boolean }[];
  /** Then the body has `$0`. */
  returnsPolymorphic: boolean;
}

/** A statement, and what is in scope just before it. */
export interface Site {
  index: number;
  statement: Statement;
  /** Absent for the body's outermost block. */
  parent?: Site;
  /** As PostgreSQL reports the statement. */
  line: number;
  /** In order of declaration, so the last of a name is the one that the name means. Aliases are not among them. */
  slots: Slot[];
}

export interface Slot {
  /** Numbers the alias by which gates reach it, whatever hides its name. */
  id: number;
  variable: Pick<Variable, 'name' | 'scope' | 'position' | 'line' | 'label' | 'constant'>;
  /** Absent for what the body does not declare in a DECLARE section. */
  declaration?: Declaration;
  /** Declared `record`, so that it has the shape of whatever was last assigned. NEW and OLD are not. */
  isRecord: boolean;
}

/** In order of position. The first is the outermost block. */
export function findSites(original: Original, tree: Block): Site[] {
  const lines = Lines.ofBody(original.body);
  const sites: Site[] = [];
  let lastId = 0;
  const slot = (variable: Slot['variable'], rest: Partial<Slot> = {}): Slot => ({
    id: ++lastId,
    variable,
    isRecord: false,
    ...rest,
  });

  function declaredBy({ declarations, label }: Block): Slot[] {
    return declarations.flatMap((declaration) => {
      if (declaration.kind === 'alias') return [];
      const { name } = declaration;
      const plain = declaration.kind === 'variable' ? declaration : undefined;
      const line = lines.lineAt(name.start);
      const variable = { name: name.value, scope: 'locals', line, label: label?.value } as const;
      const isRecord = plain !== undefined && isRecordType(original.body.slice(plain.type.start, plain.type.end));
      return slot({ ...variable, ...(plain?.constant && { constant: true }) }, { declaration, isRecord });
    });
  }

  function loopVariableOf(loop: Loop): Slot[] {
    const name = (loop.kind === 'forRange' || loop.kind === 'forCursor') && loop.targets[0]?.path[0];
    if (!name) return [];
    const line = lines.lineAt(loop.keyword.start);
    return [slot({ name, scope: 'locals', line, label: loop.label?.value }, { isRecord: loop.kind === 'forCursor' })];
  }

  function visit(statement: Statement, parent: Site | undefined, slots: Slot[]): void {
    const line = lines.lineAt('keyword' in statement ? statement.keyword.start : statement.start);
    const site = { index: sites.length, statement, parent, line, slots };
    sites.push(site);
    if (statement.kind !== 'block') {
      const inner = 'keyword' in statement ? slots.concat(loopVariableOf(statement)) : slots;
      for (const child of childrenOf(statement)) visit(child, site, inner);
      return;
    }
    const inner = slots.concat(declaredBy(statement));
    for (const child of statement.body) visit(child, site, inner);
    const label = statement.label?.value;
    for (const handler of statement.handlers) {
      const error = ['sqlstate', 'sqlerrm'].map((name) => slot({ name, scope: 'error', line, label, constant: true }));
      const withError = inner.concat(error);
      for (const child of handler.body) visit(child, site, withError);
    }
  }

  const label = original.routine.name ?? 'inline_code_block';
  visit(tree, undefined, [
    ...original.parameters.map(({ name, type }, index) => {
      const position = index + 1;
      return slot(
        { name: name || `$${position}`, scope: 'arguments', position, label },
        { isRecord: isRecordType(type) },
      );
    }),
    ...(original.returnsPolymorphic ? [slot({ name: '$0', scope: 'locals', label })] : []),
    ...triggerVariables(original.kind.replace(' ', '_')).map(({ name }) => slot({ name, scope: 'trigger', label })),
    slot({ name: 'found', scope: 'locals', label }),
  ]);
  return sites;
}

/** The server drops `NULL;` when it compiles, and a block does nothing of its own. */
export function isStoppable({ statement }: Site): boolean {
  return statement.kind !== 'block' && statement.kind !== 'null';
}

/** The site and those within it, in order. */
export function sitesWithin(sites: Site[], { index, statement }: Site): Site[] {
  return sites.slice(index, index + allStatements(statement).length);
}

/** The blocks whose handlers get an error that leaves this statement, innermost first. */
export function guardingBlocks(site: Site): Block[] {
  const blocks: Block[] = [];
  for (let child = site; child.parent; child = child.parent) {
    const { statement } = child.parent;
    if (statement.kind === 'block' && statement.body.includes(child.statement)) blocks.push(statement);
  }
  return blocks;
}

function isRecordType(type: string): boolean {
  return /^(pg_catalog\s*\.\s*)?"?record"?$/i.test(type);
}
