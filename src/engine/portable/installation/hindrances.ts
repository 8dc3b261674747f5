/** Why a routine cannot be replaced where it is, and what the user can do about that. */
import { quoteIdentifier } from '../../../language/identifiers';
import type { Failure } from './ddl';
import type { Routine } from './versions';

export interface Hindrance {
  reason: string;
  remedy: string;
}

const LOCK_NOT_AVAILABLE = '55P03';
const READ_ONLY_TRANSACTION = '25006';
const NATIVE_ENGINE = 'use the native engine';

export class Hindrances {
  /** What only an attempt has shown. */
  private readonly failedReplacements = new Map<number, Failure>();
  private readonly failedCopies = new Map<string, string>();
  private readonly unparsable = new Map<string, string>();

  constructor(private readonly transaction: 'rollback' | 'commit') {}

  toReplacing(routine: Routine, role: string): Hindrance | undefined {
    const problem = this.unparsable.get(routine.bodyHash);
    if (problem !== undefined) return { reason: `pgstep cannot read its body (${problem})`, remedy: NATIVE_ENGINE };
    // A temporary routine is the session's own, and goes with it.
    if (this.transaction === 'commit' && !routine.isTemporary) {
      return {
        reason: 'a run that commits never replaces a routine',
        remedy: `set "transaction": "rollback", or ${NATIVE_ENGINE}`,
      };
    }
    const who = quoteIdentifier(role);
    if (!routine.isOwned) {
      const owner = quoteIdentifier(routine.owner);
      return { reason: `the role ${who} does not own it`, remedy: `connect as ${owner} or as a member of that role` };
    }
    if (!routine.mayCreate) {
      return {
        reason: `the role ${who} may not create routines in its schema`,
        remedy: `have someone run GRANT CREATE ON SCHEMA ${quoteIdentifier(routine.schema)} TO ${who}`,
      };
    }
    const failure = this.failedReplacements.get(routine.oid);
    return failure && explain(failure);
  }

  /** Why a copy could not be made under this name, if that was tried. */
  toCopying(name: string): string | undefined {
    return this.failedCopies.get(name);
  }

  isUnparsable(routine: Routine): boolean {
    return this.unparsable.has(routine.bodyHash);
  }

  noteUnparsable(routine: Routine, problem: string): void {
    this.unparsable.set(routine.bodyHash, problem);
  }

  noteFailedReplacement(routine: Routine, failure: Failure): void {
    this.failedReplacements.set(routine.oid, failure);
  }

  noteFailedCopy(name: string, { message }: Failure): void {
    this.failedCopies.set(name, message);
  }

  /** A lock is not waited for again: each statement of a script would pay for it. */
  forgetFailures(): void {
    this.failedCopies.clear();
    for (const [oid, { sqlstate }] of this.failedReplacements) {
      if (sqlstate !== LOCK_NOT_AVAILABLE) this.failedReplacements.delete(oid);
    }
  }
}

function explain({ sqlstate, message }: Failure): Hindrance {
  if (sqlstate === LOCK_NOT_AVAILABLE) {
    return { reason: 'another transaction is debugging or changing it', remedy: 'launch again when that has ended' };
  }
  if (sqlstate === READ_ONLY_TRANSACTION) {
    return { reason: 'the transaction is read-only', remedy: 'leave out READ ONLY' };
  }
  return { reason: `the server refused to replace it (${message})`, remedy: NATIVE_ENGINE };
}
