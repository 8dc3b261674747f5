import type { Command } from 'commander';
import { diagnose, type Checkup } from '../engine/diagnose';
import { addConnectionFlags, withConnection, type ConnectionFlags } from './connection-flags';

export function register(program: Command): void {
  const command = program
    .command('doctor')
    .description('say which engines work on a server for your role, and what to do about those that do not');
  addConnectionFlags(command)
    .option('--json', 'print the findings as JSON')
    .action(async (flags: ConnectionFlags & { json?: boolean }) => {
      const checkup = await withConnection(flags, diagnose);
      console.log(flags.json ? JSON.stringify(checkup) : describe(checkup));
      if (!checkup.findings.some(({ works }) => works)) process.exitCode = 1;
    });
}

function describe({ connection, version, warnings, findings }: Checkup): string {
  const paragraphs = findings.map(({ engine, request, works, problem, fix, warnings = [] }, index) => {
    const repeats = problem !== undefined && problem === findings[index - 1]?.problem;
    const details = repeats ? ['For the same reason.'] : [problem, fix && `Next: ${fix}`, ...warnings];
    const lines = details.flatMap((text) => text?.split('\n') ?? []);
    return [`${engine} ${request}: ${works ? 'works' : 'does not work'}`, ...lines].join('\n  ');
  });
  return [`PostgreSQL ${version} as ${connection}`, ...warnings, '', ...paragraphs].join('\n');
}
