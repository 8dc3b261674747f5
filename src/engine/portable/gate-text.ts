/** The PL/pgSQL that is put into a body. None of it has a line break, or changes FOUND or ROW_COUNT. */
import { quoteLiteral } from '../../language/identifiers';
import type { Condition } from '../../language/syntax';
import type { Slot } from '../client-side/sites';
import { CAPTURE_BYTES, quietLock, STATE } from './protocol';

const ROUNDS_BETWEEN_CHECKS = 256;
const ERROR_ITEMS = [
  ...['RETURNED_SQLSTATE', 'MESSAGE_TEXT', 'PG_EXCEPTION_DETAIL'],
  ...['PG_EXCEPTION_HINT', 'CONSTRAINT_NAME', 'PG_EXCEPTION_CONTEXT'],
];

/** How a gate reaches a variable. */
export interface Access {
  slot: Slot;
  reference: string;
  /** A record that may hold rows of different types, which a cached plan refuses. */
  changesType: boolean;
}

export interface SiteRange {
  first: number;
  last: number;
}

export class GateText {
  /** What the text so far needs declared. Each one costs every call a little. */
  private readonly locals = new Map([['pgstep_s', 'int[]']]);

  constructor(
    private readonly key: number,
    private readonly id: number,
    private readonly siteCount: number,
  ) {}

  declarations(): string {
    return [...this.locals].map(([name, type]) => `${name} ${type};`).join('');
  }

  local(name: string, type: string): string {
    this.locals.set(name, type);
    return name;
  }

  /** Fetches new orders, if there are any. */
  check(): string {
    const lock = `coalesce(pgstep_s[${STATE.lock}],${quietLock(this.id)})`;
    return `IF pg_catalog.pg_try_advisory_lock_shared(${this.key},${lock}) THEN ${this.sync(true)}END IF;`;
  }

  /** Notes whether any of these sites is armed, so that a tight loop tests one boolean for each statement. */
  noteArmed({ first, last }: SiteRange): string {
    return `${this.local('pgstep_w', 'bool')}:=1=ANY(pgstep_s[${STATE.sites + first}:${STATE.sites + last}]);`;
  }

  ifArmed(gate: string, range: SiteRange): string {
    return `IF pgstep_w THEN ${gate}${this.noteArmed(range)}END IF;`;
  }

  /** Starts a round of a tight loop: a check now and then, and the first statement's gate. */
  round(counter: string | undefined, gate: string, range: SiteRange): string {
    // A loop variable that goes up or down by one saves keeping a count.
    const count = counter ?? this.local('pgstep_t', 'int');
    const counting = counter ? '' : `${count}:=coalesce(${count}&${ROUNDS_BETWEEN_CHECKS - 1},0)+1;`;
    const isDue = `${count}&${ROUNDS_BETWEEN_CHECKS - 1}=0`;
    return `${counting}IF pgstep_w OR ${isDue} THEN ${this.check()}${gate}${this.noteArmed(range)}END IF;`;
  }

  /** Starts a handler. The rollback may have undone an installation, and the next error is a new one. */
  recover(reportsErrors: boolean): string {
    return this.sync(false) + (reportsErrors ? `${this.local('pgstep_x', 'bool')}:=NULL;` : '');
  }

  /** Follows a statement that may define something. */
  recheck(): string {
    return `pgstep_s:=pg_temp.pgstep_recheck(pgstep_s,${this.id},${this.siteCount});`;
  }

  /** Stops if the site is armed. Before a statement that may call, also captures the variables for its callees. */
  gate(site: number, variables: Access[], mayCall: boolean): string {
    const test = `pgstep_s[${STATE.sites + site}]>0${mayCall ? ` OR ${WANTS_CAPTURE}` : ''}`;
    return `IF ${test} THEN LOOP ${this.visit(site, variables)}${UNTIL_DONE}${setters(variables)}END LOOP;END IF;`;
  }

  /** Never stops. */
  capture(site: number, variables: Access[]): string {
    return `IF ${WANTS_CAPTURE} THEN ${this.visit(-1 - site, variables)}END IF;`;
  }

  /** Ends a block that reports an error, unless one within it has, and raises it again. */
  reportError(site: number, variables: Access[], unwanted: Condition[]): string {
    const names = ERROR_ITEMS.map((_, index) => this.local(`pgstep_e${index}`, 'text'));
    const items = ERROR_ITEMS.map((item, index) => `${names[index]}=${item}`);
    const reported = this.local('pgstep_x', 'bool');
    // Reporting these two could only fail in the same way.
    const passed = ['statement_too_complex', 'out_of_memory', ...unwanted.map(conditionText)];
    return (
      ` EXCEPTION WHEN ${passed.join(' OR ')} THEN RAISE;WHEN OTHERS OR assert_failure THEN ` +
      `IF ${reported} IS NULL THEN ${reported}:=true;GET STACKED DIAGNOSTICS ${items.join()};` +
      `LOOP ${this.visit(site, variables, `ARRAY[${names.join()}]`)}${UNTIL_DONE}END LOOP;END IF;RAISE;END;`
    );
  }

  private sync(holdsLock: boolean): string {
    return `pgstep_s:=pg_temp.pgstep_sync(pgstep_s,${this.id},${this.siteCount},${holdsLock});`;
  }

  private visit(site: number, variables: Access[], error = 'NULL'): string {
    const [rows, bytes] = [this.local('pgstep_n', 'bigint'), this.local('pgstep_m', 'int')];
    let text = `GET DIAGNOSTICS ${rows}=ROW_COUNT;${bytes}:=coalesce(pgstep_s[${STATE.bytes}],${CAPTURE_BYTES});`;
    const captures = variables.map(({ slot, reference, changesType }) => {
      const show = `pg_temp.pgstep_show(${reference},${bytes})`;
      if (!changesType) return show;
      const shown = this.local(`pgstep_r${slot.id}`, 'text');
      const retry = `${shown}:=pg_temp.pgstep_replan();${shown}:=${show};`;
      text += `BEGIN ${shown}:=${show};EXCEPTION WHEN datatype_mismatch THEN ${retry}END;`;
      return shown;
    });
    const where = `pgstep_s,${this.id},${this.siteCount},${site},${rows}`;
    return `${text}pgstep_s:=pg_temp.pgstep_gate(${where},ARRAY[${captures.join()}],${error});`;
  }
}

const WANTS_CAPTURE = `pgstep_s[${STATE.captures}] IS DISTINCT FROM 0`;
const UNTIL_DONE = `EXIT WHEN pgstep_s[${STATE.command}]=0;`;

function setters(variables: Access[]): string {
  const arms = variables
    .filter(({ slot }) => !slot.variable.constant)
    .map(({ slot, reference }) => {
      const value = holdsAnyRow(slot) ? 'pg_temp.pgstep_new_row()' : `pg_temp.pgstep_new(${reference})`;
      return `IF pgstep_s[${STATE.command}]=${slot.id} THEN ${reference}:=${value};`;
    });
  return `${arms.join('ELS')}END IF;`;
}

export function holdsAnyRow({ isRecord, variable }: Slot): boolean {
  return isRecord || (variable.scope === 'trigger' && !variable.name.startsWith('tg_'));
}

function conditionText({ kind, value }: Condition): string {
  return kind === 'sqlstate' ? `SQLSTATE ${quoteLiteral(value)}` : quoted(value);
}

/** PL/pgSQL has reserved words of its own, so every name is quoted. A line break in one is escaped. */
export function quoted(name: string): string {
  const text = `"${name.replaceAll('"', '""')}"`;
  return name.includes('\n') ? `U&${text.replaceAll('\\', '\\\\').replaceAll('\n', '\\000A')}` : text;
}
