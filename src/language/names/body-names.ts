import type { Catalog } from '../catalog';
import { quoteIdentifier } from '../identifiers';
import { tokenize, type Span } from '../lexer';
import { isInput } from '../parameters';
import { bindingsAt, scopesAt, type Binding } from '../scopes';
import { placeIn } from '../sql/place';
import { QueryNames } from '../sql/query-names';
import { is, MAX_DEPTH, pathFrom, treeOf, type Node } from '../sql/tree';
import { allStatements, lastStatement, type Reference, type Sql, type Statement } from '../syntax';
import { triggerVariables } from '../trigger-variables';
import { fieldsOfType, objectMeaning, type Meaning } from './meaning';
import type { Site } from './site';

/** What a routine's variables and labels mean, and which fields its records have. */
export class BodyNames {
  readonly sql: QueryNames;
  private readonly inScope = new Map<number, Meaning[]>();
  private outermost?: Meaning[];
  private statements?: Statement[];

  constructor(
    private readonly site: Site,
    private readonly catalog: Catalog,
  ) {
    this.sql = new QueryNames(site, catalog, (offset) => this.at(offset));
  }

  /** The variables in scope, innermost first, and then the labels. A name may come twice, and the first counts. */
  at(offset: number): Meaning[] {
    let found = this.inScope.get(offset);
    if (found) return found;
    const { block, routine } = this.site;
    const scopes = (block ? scopesAt(block, offset) : []).reverse().map(({ owner, bindings }) => {
      return { owner, variables: bindings.map((binding) => this.variable(binding, offset)) };
    });
    const outermost = (this.outermost ??= this.parameters());
    const labels = scopes.flatMap(({ owner: { label, kind }, variables }): Meaning | [] => {
      if (!label) return [];
      const [type, span] = [kind === 'block' ? 'block' : 'loop', this.site.toDocument(label)];
      const declaration = `<<${quoteIdentifier(label.value)}>>`;
      return { kind: 'label', name: label.value, type, declaration, span, members: () => variables };
    });
    if (routine?.name) labels.push({ kind: 'label', name: routine.name, type: routine.kind, members: () => outermost });
    found = [...scopes.flatMap(({ variables }) => variables), ...outermost, ...labels];
    this.inScope.set(offset, found);
    return found;
  }

  /** `offset` is where it is used, which decides what a record holds. */
  variable(binding: Binding, offset: number): Meaning {
    const { name } = binding;
    const named = { kind: 'variable', name: name.value, span: this.site.toDocument(name) } as const;
    const row = (work: () => Meaning[]) => () => this.sql.rows.get(named, work);
    const declaration = 'start' in binding ? this.textOf(binding) : undefined;
    switch (binding.kind) {
      case 'errorVariable':
        return { kind: 'constant', name: name.value, type: 'text' };
      case 'cursor':
        return { ...named, declaration, type: 'cursor' };
      case 'alias':
        return {
          ...named,
          declaration,
          members: row(() => this.find(binding.target.path, name.start)?.members?.() ?? []),
        };
      case 'loopVariable': {
        const { loop } = binding;
        if (loop.kind !== 'forCursor') return { ...named, type: 'integer' };
        return { ...named, type: 'record', members: row(() => this.cursorRow(loop.cursor)) };
      }
      default: {
        const type = this.textOf(binding.type);
        const kind = binding.kind === 'cursorParameter' ? 'parameter' : binding.constant ? 'constant' : 'variable';
        const fields = (): Meaning[] =>
          /^record$/i.test(type) ? this.recordFields(binding, offset) : this.fieldsOf(type, name.start);
        return { ...named, kind, declaration, type, members: row(fields) };
      }
    }
  }

  treeOf({ firstToken, endToken }: Sql, without?: Span): Node[] {
    const tokens = this.site.tokens.slice(firstToken, endToken);
    return treeOf(without ? tokens.filter(({ start }) => start < without.start || start >= without.end) : tokens);
  }

  private parameters(): Meaning[] {
    const { routine, block, start } = this.site;
    const numbered = routine?.parameters.filter((each) => block ?? isInput(each)) ?? [];
    const parameters = numbered.map((parameter, index): Meaning => {
      const { name = `$${index + 1}`, type, mode } = parameter;
      const value = parameter.default === undefined ? '' : ` DEFAULT ${parameter.default}`;
      return {
        kind: 'parameter',
        name,
        type,
        declaration: `${mode.toUpperCase()} ${parameter.name ? quoteIdentifier(name) : name} ${type}${value}`,
        span: { start: start + parameter.start, end: start + parameter.end },
        members: () => this.sql.rows.get(parameter, () => this.fieldsOf(type, -1)),
      };
    });
    const special = block ? [...offeredTriggerVariables(routine?.returns), { name: 'found', type: 'boolean' }] : [];
    return [
      ...parameters,
      ...special.map(({ name, type }): Meaning => {
        return { kind: 'variable', name, type, members: () => (type === 'record' ? this.triggerRow() : []) };
      }),
      ...parameters.map((parameter, index) => ({ ...parameter, name: `$${index + 1}` })),
    ];
  }

  private triggerRow(): Meaning[] {
    const { name, schema } = this.site.routine ?? {};
    const tables = this.catalog.triggerTables(name ?? '', schema);
    return this.sql.columns(tables.map((table) => objectMeaning(table, this.catalog)));
  }

  private find([first, ...rest]: string[], offset: number): Meaning | undefined {
    const step = (owner: Meaning | undefined, name: string) => owner?.members?.().find((each) => each.name === name);
    const variable = this.at(offset).find(({ name }) => name === first);
    return rest.reduce(step, variable);
  }

  private fieldsOf(type: string, offset: number): Meaning[] {
    const tokens = tokenize(type);
    if (!is(tokens.at(-2), '%')) return fieldsOfType(type, this.catalog);
    const path = pathFrom(tokens, 0);
    const column = is(tokens.at(-1), 'type') ? path.at(-1) : undefined;
    const variable = column === undefined ? undefined : this.find(path, offset);
    if (variable) return variable.members?.() ?? [];
    const [name = '', schema] = path.reverse().slice(column === undefined ? 0 : 1);
    const owner = this.catalog.relation(name, schema) ?? this.catalog.type(name, schema);
    const fields = (owner && objectMeaning(owner, this.catalog).members?.()) ?? [];
    return column === undefined ? fields : (fields.find((field) => field.name === column)?.members?.() ?? []);
  }

  /** Those of the last statement before the offset that fills the record, else of the first after it. */
  private recordFields(record: Binding, offset: number): Meaning[] {
    const fill = this.nearest(record, offset, (statement) => {
      if (statement.kind === 'assign') return statement.subscripts ? undefined : statement.target;
      const targets = 'targets' in statement ? statement.targets : 'into' in statement && statement.into?.targets;
      const declaresItsOwn = statement.kind === 'forRange' || statement.kind === 'forCursor';
      return targets && targets.length === 1 && !declaresItsOwn ? targets[0] : undefined;
    });
    const initial = record.kind === 'variable' ? record.value : undefined;
    if (initial && (!fill || fill.start > offset)) return this.valueOf(initial)?.members?.() ?? [];
    return fill ? this.sql.rows.get(fill, () => this.filledBy(fill)) : [];
  }

  private filledBy(statement: Statement): Meaning[] {
    switch (statement.kind) {
      case 'sql':
        return this.sql.output(this.treeOf(statement.sql, statement.into));
      case 'forQuery':
        return this.sql.output(this.treeOf(statement.query));
      case 'fetch':
        return this.cursorRow(statement.cursor);
      case 'assign':
        return this.valueOf(statement.value)?.members?.() ?? [];
      case 'foreach':
        return fieldsOfType(this.valueOf(statement.array)?.type?.replace(/\[\]$/, '') ?? '', this.catalog);
      default:
        return [];
    }
  }

  private valueOf(expression: Sql): Meaning | undefined {
    const nodes = this.treeOf(expression);
    return this.sql.expression(nodes, placeIn(nodes, nodes.length - 1))[0];
  }

  private cursorRow({ path, start }: Reference): Meaning[] {
    const name = path.at(-1) ?? '';
    const cursor = this.bindingOf(name, start);
    const opening = this.nearest(cursor ?? name, start, (each) =>
      each.kind === 'openQuery' || each.kind === 'openExecute' ? each.cursor : undefined,
    );
    const query = cursor?.kind === 'cursor' ? cursor.query : opening?.kind === 'openQuery' && opening.query;
    return query ? this.sql.rows.get(query, () => this.sql.output(this.treeOf(query))) : [];
  }

  /** Among the statements that set a variable. A parameter has only a name. */
  private nearest(
    variable: Binding | string,
    offset: number,
    targetOf: (statement: Statement) => Reference | undefined,
  ): Statement | undefined {
    const [name, binding] = typeof variable === 'string' ? [variable] : [variable.name.value, variable];
    const { block } = this.site;
    if (!block) return undefined;
    let tries = 0;
    const setsIt = (statement: Statement): boolean => {
      const path = targetOf(statement)?.path ?? [];
      if (path.at(-1) !== name || ++tries > MAX_DEPTH) return false;
      const isOwn = path.length === 1 || this.find(path.slice(0, 1), statement.start)?.kind === 'label';
      return isOwn && this.bindingOf(name, statement.start) === binding;
    };
    const isDone = (each: Statement): boolean => ('body' in each ? each.start : each.end) <= offset;
    return (
      lastStatement(block, (each) => isDone(each) && setsIt(each)) ??
      (this.statements ??= allStatements(block)).find((each) => !isDone(each) && setsIt(each))
    );
  }

  private bindingOf(name: string, offset: number): Binding | undefined {
    return this.site.block && bindingsAt(this.site.block, offset).get(name);
  }

  private textOf({ start, end }: Span): string {
    return this.site.text.slice(start, end);
  }
}

/** The most used come first, and the deprecated TG_RELNAME is left out. */
function offeredTriggerVariables(returns: string | undefined): { name: string; type: string }[] {
  const rank = (name: string) => (['new', 'old', 'tg_op'].includes(name) ? 0 : 1);
  return triggerVariables(returns)
    .filter(({ name }) => name !== 'tg_relname')
    .sort((a, b) => rank(a.name) - rank(b.name));
}
