import pg from 'pg';

export const INSUFFICIENT_PRIVILEGE = '42501';
export const LOCK_NOT_AVAILABLE = '55P03';

export function failedWith(error: unknown, sqlstate: string): error is pg.DatabaseError {
  return error instanceof pg.DatabaseError && error.code === sqlstate;
}
