import type { Dice } from './dice';

export type RoutineKind = 'function' | 'stable' | 'set' | 'procedure' | 'trigger';

export interface Callee {
  kind: RoutineKind;
  name: string;
  /** About how many statements one call runs. */
  cost: number;
}

/** Where a statement stands. */
interface Place {
  depth: number;
  /** How often it may run in one call. */
  rounds: number;
  /** Labels of the loops around it. */
  loops: string[];
  /** Integer variables in scope. */
  numbers: string[];
  guarded?: boolean;
  inHandler?: boolean;
}

type Lines = string[];

export const REPORT_ERROR = [
  // After a declaration has failed, PostgreSQL 15 reports its line for every statement until some block begins.
  'BEGIN END;',
  'GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL, context = PG_EXCEPTION_CONTEXT;',
  "RAISE NOTICE 'caught % %', SQLSTATE, SQLERRM USING DETAIL = detail, HINT = context;",
];

const MAX_DEPTH = 3;
const MAX_ROUNDS = 3;
const MAX_CALL_COST = 150;
const HANDLED = [
  'OTHERS',
  'OTHERS',
  'OTHERS OR assert_failure',
  'data_exception',
  "SQLSTATE '23000' OR raise_exception",
];

const indent = (lines: Lines) => lines.map((line) => `  ${line}`);

/** Writes one routine's body, a statement a line. Every loop ends, and no value depends on anything but the data. */
export class BodyWriter {
  cost = 0;
  private names = 0;

  constructor(
    private readonly dice: Dice,
    private readonly kind: RoutineKind,
    private readonly callees: Callee[],
  ) {}

  body(): Lines {
    const place = { depth: 0, rounds: 1, loops: [], numbers: ['n', 'total'] };
    const isSmall = this.kind === 'trigger' || this.kind === 'stable';
    const statements = this.dice.several(2, isSmall ? 3 : 7, () =>
      this.statement(isSmall ? { ...place, depth: 1 } : place),
    );
    return [
      'DECLARE',
      ...indent([
        ...(this.kind === 'trigger' ? ['n integer := NEW.id;'] : []),
        'total integer := n;',
        'list integer[] := ARRAY[n, 2];',
        'item items;',
        'r record;',
        'counted bigint;',
        'detail text;',
        'context text;',
      ]),
      'BEGIN',
      ...indent([
        ...statements.flat(),
        "RAISE NOTICE 'leaving with % % % %', total, list, item, FOUND;",
        this.return(place),
      ]),
      'END',
    ];
  }

  private statements(place: Place): Lines {
    return indent(this.dice.several(1, 3, () => this.statement({ ...place, depth: place.depth + 1 })).flat());
  }

  private statement(place: Place): Lines {
    const { dice } = this;
    this.cost += place.rounds;
    if (dice.percent(place.guarded ? 25 : 3)) return this.failure(place);
    if (place.inHandler && dice.percent(20)) return ['RAISE;'];
    if (place.loops.length > 0 && dice.percent(20)) {
      return [`${dice.pick(['EXIT', 'CONTINUE'])} ${dice.pick([...place.loops, ''])} WHEN ${this.test(place)};`];
    }
    if (place.depth < MAX_DEPTH && dice.percent(45)) {
      return dice.pick([this.loop, this.loop, this.branch, this.block, this.block, this.cursor]).call(this, place);
    }
    const lines = dice.pick([this.assignment, this.query, this.change, this.call, this.call]).call(this, place);
    return dice.percent(60) ? [...lines, ...this.report()] : lines;
  }

  private report(): Lines {
    return this.dice.pick([
      ['GET DIAGNOSTICS counted = ROW_COUNT;', "RAISE NOTICE 'found %, rows %, total %', FOUND, counted, total;"],
      [
        'GET DIAGNOSTICS counted = ROW_COUNT, context = PG_CONTEXT;',
        "RAISE WARNING '% % at %', FOUND, counted, context;",
      ],
      ["RAISE NOTICE '% cursors, list %', (SELECT count(*) FROM pg_cursors WHERE statement ~ 'FROM items'), list;"],
    ]);
  }

  private number(place: Place): string {
    const [a, b] = [this.dice.pick(place.numbers), this.dice.between(1, 7)];
    return this.dice.pick([`${b}`, a, `(${a} + ${b}) % 9`, `${a} * ${b} % 7`, `coalesce(list[${b}], item.id, ${a})`]);
  }

  private test(place: Place): string {
    const number = this.number(place);
    return this.dice.pick([`${number} % 2 = 0`, `${number} > 3`, 'FOUND', 'NOT FOUND', `${number} = ANY (list)`]);
  }

  private return(place: Place): string {
    if (this.kind === 'trigger') return this.dice.percent(90) ? 'RETURN NEW;' : 'RETURN NULL;';
    if (this.kind === 'set') return `RETURN NEXT ${this.number(place)};`;
    return this.kind === 'procedure' ? `n := ${this.number(place)};` : `RETURN ${this.number(place)};`;
  }

  private assignment(place: Place): Lines {
    const number = this.number(place);
    return [
      this.dice.pick([
        `total := (total + ${number}) % 50;`,
        `list := array_append(list, ${number});`,
        `list[${this.dice.between(1, 4)}] := ${number};`,
        `item.amount := ${number};`,
        `r := ROW(${number}, 'text');`,
        `IF ${this.test(place)} THEN ${this.return(place)} END IF;`,
        ...(this.kind === 'trigger'
          ? [`NEW.amount := NEW.amount + ${number};`, 'NEW.tag := concat(TG_OP, OLD.id);']
          : []),
      ]),
    ];
  }

  private query(place: Place): Lines {
    const number = this.number(place);
    return this.dice.pick([
      [`SELECT * INTO item FROM items WHERE id = ${number};`],
      [`SELECT count(*) AS id, max(tag) AS tag INTO r FROM items WHERE id > ${number};`, 'total := r.id;'],
      [`PERFORM FROM items WHERE id < ${number};`],
      [`EXECUTE 'SELECT count(*) FROM items WHERE id <> $1' INTO total USING ${number};`],
      ...(this.kind === 'set'
        ? [
            [`RETURN QUERY SELECT id FROM items WHERE id < ${number} ORDER BY id LIMIT 2;`],
            [`RETURN QUERY EXECUTE 'SELECT $1' USING ${number};`],
          ]
        : []),
    ]);
  }

  private change(place: Place): Lines {
    const number = this.number(place);
    if (this.kind === 'stable') return this.query(place);
    if (this.kind === 'trigger') return [`INSERT INTO audit VALUES (concat_ws(' ', TG_OP, NEW, ${number}));`];
    const trigger = this.callees.find(({ kind }) => kind === 'trigger')!;
    this.cost += place.rounds * trigger.cost;
    return [
      this.dice.pick([
        `INSERT INTO items VALUES (${number} + 3, total) ON CONFLICT (id) DO UPDATE SET amount = items.amount + 1;`,
        `INSERT INTO items SELECT coalesce(max(id), 0) + 1, ${number} FROM items RETURNING * INTO item;`,
        `UPDATE items SET amount = amount + 1 WHERE id IN (${number}, 2);`,
        `DELETE FROM items WHERE id = ${number} + 2;`,
        `EXECUTE format('UPDATE %I SET tag = $1 WHERE id = %s', 'items', ${number}) USING list::text;`,
      ]),
    ];
  }

  private call(place: Place): Lines {
    const affordable = this.callees.filter(
      ({ kind, cost }) => kind !== 'trigger' && cost * place.rounds < MAX_CALL_COST,
    );
    if (affordable.length === 0) return this.assignment(place);
    const { kind, name, cost } = this.dice.pick(affordable);
    const call = `${name}(${this.number(place)})`;
    this.cost += place.rounds * cost;
    if (kind === 'procedure') return [`CALL ${name}(total);`];
    if (kind === 'set') return [`list := ARRAY(SELECT * FROM ${call} LIMIT 3);`];
    return [
      this.dice.pick([
        `total := ${call};`,
        `list := list || ${call};`,
        `PERFORM ${call};`,
        `EXECUTE 'SELECT ${name}($1)' INTO total USING ${this.number(place)};`,
      ]),
    ];
  }

  private failure(place: Place): Lines {
    const number = this.number(place);
    return this.dice.pick([
      [`total := 1 / (${number} % 2);`],
      [`RAISE 'gave up at %', ${number} USING DETAIL = list::text, HINT = 'Try again.';`],
      ["RAISE unique_violation USING CONSTRAINT = 'made_up';"],
      [`ASSERT ${this.test(place)}, 'not so';`],
      [`total := 'x' || ${number};`],
      [`SELECT * INTO STRICT item FROM items WHERE id > ${number};`],
      ["EXECUTE 'SELECT missing FROM items';"],
      [`CASE ${number} WHEN 1, 2 THEN NULL; END CASE;`],
      ['DECLARE', `  doomed integer := 1 / (${number} % 2);`, 'BEGIN', '  total := doomed;', 'END;'],
      ...(this.kind === 'stable' || this.kind === 'trigger'
        ? []
        : [
            ['INSERT INTO items VALUES (40, 1), (41, 1), (40, 2);'],
            [`UPDATE items SET amount = 88 + id WHERE id < 3;`],
          ]),
    ]);
  }

  private branch(place: Place): Lines {
    const arm = () => this.statements(place);
    const test = () => this.test(place);
    return this.dice.pick([
      () => [`IF ${test()} THEN`, ...arm(), `ELSIF ${test()} THEN`, ...arm(), 'END IF;'],
      () => [`CASE ${this.number(place)}`, 'WHEN 0, 1, 2 THEN', ...arm(), 'ELSE', ...arm(), 'END CASE;'],
      () => [`CASE WHEN ${test()} THEN`, ...arm(), 'ELSE', ...arm(), 'END CASE;'],
    ])();
  }

  private block(place: Place): Lines {
    const label = `block_${++this.names}`;
    const inside = { ...place, numbers: [...place.numbers, `${label}.total`] };
    const handler = () => [
      `WHEN ${this.dice.pick(HANDLED)} THEN`,
      ...indent(REPORT_ERROR),
      ...this.statements({ ...inside, inHandler: true }),
      "  RAISE NOTICE 'still handling %', SQLSTATE;",
    ];
    return [
      `<<${label}>> DECLARE`,
      `  total integer := ${this.number({ ...place, numbers: ['n'] })};`,
      'BEGIN',
      ...this.statements({ ...inside, guarded: true }),
      `  EXIT ${label} WHEN ${this.test(inside)};`,
      ...indent(this.failure(inside)),
      'EXCEPTION',
      ...indent(this.dice.several(1, 2, handler).flat()),
      'END;',
    ];
  }

  private loop(place: Place): Lines {
    const id = ++this.names;
    const [label, i, row, cursor] = [`loop_${id}`, `i${id}`, `row${id}`, `cursor${id}`];
    const rows = `SELECT id, tag FROM items ORDER BY id DESC LIMIT ${MAX_ROUNDS}`;
    const count = `${i} := ${i} + 1;`;
    const counter = `${i} integer := 0;`;
    const {
      declare,
      head,
      first = [],
      number = i,
    } = this.dice.pick<{
      declare?: string;
      head: string;
      first?: Lines;
      number?: string;
    }>([
      { head: `FOR ${i} IN 1..least(${this.number(place)}, ${MAX_ROUNDS})` },
      { head: `FOR ${i} IN REVERSE 5..1 BY 2` },
      { declare: counter, head: `WHILE ${i} < 2`, first: [count] },
      { declare: counter, head: '', first: [count, `EXIT WHEN ${i} > 2;`] },
      { declare: counter, head: `FOREACH ${i} IN ARRAY list[1:${MAX_ROUNDS}]` },
      {
        declare: `${row} integer[];`,
        head: `FOREACH ${row} SLICE 1 IN ARRAY ARRAY[[n, 1], [2, 3]]`,
        number: `${row}[1]`,
      },
      { head: `FOR r IN ${rows}`, first: ['total := r.id;'], number: 'total' },
      { declare: `${row} record;`, head: `FOR ${row} IN EXECUTE '${rows}'`, number: `${row}.id` },
      { declare: `${cursor} CURSOR FOR ${rows};`, head: `FOR ${row} IN ${cursor}`, number: `${row}.id` },
    ]);
    const body = this.statements({
      ...place,
      rounds: place.rounds * MAX_ROUNDS,
      loops: [...place.loops, label],
      numbers: [...place.numbers, number],
    });
    const loop = [`<<${label}>> ${head} LOOP`, ...indent(first), ...body, 'END LOOP;', ...this.report()];
    return declare ? ['DECLARE', `  ${declare}`, 'BEGIN', ...indent(loop), 'END;'] : loop;
  }

  private cursor(place: Place): Lines {
    const move = () => this.dice.pick(['FETCH c INTO item;', 'FETCH LAST FROM c INTO item;', 'MOVE RELATIVE 2 IN c;']);
    return [
      'DECLARE',
      '  c refcursor;',
      'BEGIN',
      ...indent([`OPEN c SCROLL FOR SELECT * FROM items WHERE id <> ${this.number(place)} ORDER BY id;`, move()]),
      ...this.statements(place),
      ...indent([move(), "RAISE NOTICE 'fetched % %', FOUND, item;", 'CLOSE c;']),
      'END;',
    ];
  }
}
