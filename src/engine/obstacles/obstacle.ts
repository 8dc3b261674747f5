import { UserError } from '../../language/user-error';

/** Why an engine does not work for this role on this server, and the next step. */
export interface Obstacle {
  problem: string;
  fix: string;
}

export class ObstacleError extends UserError {
  constructor(readonly obstacle: Obstacle) {
    super(`${obstacle.problem} ${obstacle.fix}`);
  }
}

export const POOLED: Obstacle = {
  problem:
    'This connection goes through a pooler such as PgBouncer in transaction mode or statement mode, and a ' +
    'debugger needs a backend to itself.',
  fix: 'Connect straight to PostgreSQL, or through a pool in session mode.',
};
