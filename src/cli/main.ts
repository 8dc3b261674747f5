import { Command } from 'commander';
import { version } from '../../package.json';
import { UserError } from '../language/user-error';
import * as dap from './dap';
import * as doctor from './doctor';
import * as install from './install';
import * as lsp from './lsp';
import * as profile from './profile';
import * as sandbox from './sandbox';
import * as trace from './trace';

const program = new Command('pgstep')
  .description('A debugger for PL/pgSQL.')
  .version(version)
  .showHelpAfterError('Add --help to see the usage.');

for (const command of [sandbox, doctor, install, trace, profile, dap, lsp]) command.register(program);

// A reader such as `head` may leave before we have finished, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  process.exit();
});

program.parseAsync().catch((error: unknown) => {
  console.error(error instanceof UserError ? `pgstep: ${error.message}` : error);
  process.exitCode = 1;
});
