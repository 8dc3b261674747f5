import assert from 'node:assert/strict';
import { capabilities, type EngineName } from '../../../src/engine/capabilities';
import { Refusal } from '../../support/debug-client';
import { engine, type Debuggee } from '../../support/debuggee';
import type { Dice } from './dice';

export const can = capabilities[engine as EngineName];

/** After this many, the rest of the run is left alone. */
const MAX_STOPS = 40;
const BREAKPOINTS = 25;

/** These work in some frames and at some moments. */
const EXPRESSIONS = [
  'total',
  'list',
  'r',
  'r.id',
  'item',
  'item.amount + n',
  'FOUND',
  'SQLSTATE',
  'NEW',
  'array_append(list, 1)',
  'to_jsonb(r)',
  '(SELECT count(*) FROM changed)',
  '(SELECT array_agg(items) FROM items WHERE id <> n)',
];

/** These run PL/pgSQL, raise notices or try to leave something behind. */
const MEDDLING = [
  'chatty()',
  'measure(1)',
  'main(1)',
  "set_config('search_path', 'pg_catalog', false)",
  "cursor_to_xml(c, 1, false, false, '')",
];

const FAILING = ['1 / 0', 'no_such_name', "'x'::integer", '1 +', 'vandal()', '(SELECT generate_series(1, 2))'];

const CONDITIONS = ['total % 2 = 0', 'FOUND', 'n > 0', 'r.id > 1', '1 / n > 0', 'item.id = ANY (list)', 'chatty() > 3'];
const LOG_MESSAGES = ['log {total} {list}', 'log {r} {1 / 0}', 'log {chatty()} {vandal()}'];

/** Does at random, to a launched run, all that a person can do without meaning to change it. */
export class Driver {
  private readonly statementLines: number[];

  constructor(
    private readonly run: Debuggee,
    private readonly dice: Dice,
    routines: string,
    /** Is told of each thing that was really done. */
    private readonly note: (deed: string) => void,
  ) {
    this.statementLines = routines
      .split('\n')
      .flatMap((line, index) => (/^ +[^ ].*(;|LOOP)$/.test(line) ? index + 1 : []));
  }

  async driveToEnd() {
    const { client } = this.run;
    await this.setBreakpoints(BREAKPOINTS);
    await this.setErrorFilters(this.dice.pick([['uncaught'], ['all'], ['all', 'uncaught']]));
    await this.run.go();
    for (let stops = 1; ; stops++) {
      const { event, body } = await client.nextEvent('stopped', 'terminated');
      if (event === 'terminated') break;
      this.run.threadId = body.threadId;
      this.note(`stop: ${body.reason}`);
      if (body.reason === 'exception') {
        const { breakMode } = await client.request('exceptionInfo', { threadId: body.threadId });
        this.note(`error stop: ${breakMode}`);
      }
      await this.lookAround();
      await client.request(await this.chooseMove(stops), { threadId: body.threadId });
    }
    if (/^log /m.test(this.run.output)) this.note('logpoint');
  }

  private async chooseMove(stops: number) {
    if (stops < MAX_STOPS) {
      if (this.dice.percent(15)) await this.setBreakpoints(BREAKPOINTS);
      if (this.dice.percent(10)) await this.watchForChange();
      return this.dice.pick(['stepIn', 'stepIn', 'stepIn', 'next', 'next', 'stepOut', 'continue', 'continue']);
    }
    await this.setBreakpoints(0);
    await this.setErrorFilters(['uncaught']);
    if (can.dataBreakpoints) await this.run.client.request('setDataBreakpoints', { breakpoints: [] });
    return 'continue';
  }

  private async setBreakpoints(count: number) {
    const { dice } = this;
    const qualifier = () =>
      dice.pick([
        {},
        { condition: dice.pick(CONDITIONS) },
        { condition: dice.pick(CONDITIONS) },
        { hitCondition: `${dice.between(1, 3)}` },
        { logMessage: dice.pick(LOG_MESSAGES) },
      ]);
    const lines = new Set(dice.several(count, count, () => dice.pick(this.statementLines)));
    const breakpoints = [...lines].map((line) => ({ line, ...(can.qualifiedBreakpoints && qualifier()) }));
    await this.run.client.request('setBreakpoints', { source: { path: this.run.path() }, breakpoints });
  }

  private async setErrorFilters(filters: string[]) {
    if (can.errorStops) await this.run.client.request('setExceptionBreakpoints', { filters });
  }

  private async watchForChange() {
    const locals = (await this.run.scopes()).find(({ name }) => name === 'Locals');
    if (!can.dataBreakpoints || !locals) return;
    const { name } = this.dice.pick(await this.run.children(locals));
    const { variablesReference } = locals;
    const { dataId } = await this.run.client.request('dataBreakpointInfo', { variablesReference, name });
    if (dataId) await this.run.client.request('setDataBreakpoints', { breakpoints: [{ dataId }] });
  }

  private async lookAround() {
    const { dice, run } = this;
    const frames = await run.stack();
    const frameId = (dice.percent(70) ? frames[0] : dice.pick(frames)).id;
    const evaluate = (expression: string, context: string) =>
      this.attempt(context, 'evaluate', { expression, context, frameId });

    if (dice.percent(30)) {
      for (const scope of (await run.client.request('scopes', { frameId })).scopes) await run.children(scope);
      this.note('variables');
    }
    const shown = await evaluate(dice.pick(EXPRESSIONS), dice.pick(['watch', 'hover', 'clipboard']));
    if (shown?.variablesReference) await run.children(shown);
    if (!can.evaluate) return;

    await dice.pick([
      () => evaluate(dice.pick(MEDDLING), 'watch'),
      () => evaluate('SELECT * FROM items ORDER BY id', 'repl'),
      () => this.attempt('explain', 'pgstep/explain', { frameId }),
      async () => assert.equal(await evaluate(dice.pick(FAILING), dice.pick(['watch', 'hover'])), undefined),
      async () => assert.equal((await evaluate('chatty() >= 0', 'watch'))?.result, 'true'),
    ])();
  }

  /** Gives undefined if the adapter refuses. */
  private async attempt(deed: string, command: string, args: object) {
    try {
      const body = await this.run.client.request(command, args);
      this.note(deed);
      return body;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.note(`refused ${deed}`);
    }
  }
}
