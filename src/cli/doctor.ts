import type { Command } from 'commander';
import { connect } from '../database/connect';
import { describeConnection, type ConnectionOptions } from '../database/connection-options';
import { diagnose } from '../engine/diagnose';
import { addConnectionFlags, withConnection, type ConnectionFlags } from './connection-flags';

type Checkup = Awaited<ReturnType<typeof examine>>;

export function register(program: Command): void {
  const command = program
    .command('doctor')
    .description('say which engines work on a server for your role, and what to do about those that do not');
  addConnectionFlags(command)
    .option('--json', 'print the findings as JSON')
    .action(async (flags: ConnectionFlags & { json?: boolean }) => {
      const checkup = await withConnection(flags, examine);
      console.log(flags.json ? JSON.stringify(checkup) : describe(checkup));
      if (!checkup.findings.some(({ works }) => works)) process.exitCode = 1;
    });
}

async function examine(options: ConnectionOptions) {
  const client = await connect(options);
  try {
    const { rows } = await client.query<{ server_version: string }>('SHOW server_version');
    return {
      connection: describeConnection(options),
      version: rows[0]?.server_version,
      findings: await diagnose(options),
    };
  } finally {
    await client.end();
  }
}

function describe({ connection, version, findings }: Checkup): string {
  const paragraphs = findings.map(({ engine, request, works, problem, fix, warnings = [] }) => {
    const details = [problem, fix && `Next: ${fix}`, ...warnings].flatMap((text) => text?.split('\n') ?? []);
    return [`${engine} ${request}: ${works ? 'works' : 'does not work'}`, ...details].join('\n  ');
  });
  return [`PostgreSQL ${version} as ${connection}`, '', ...paragraphs].join('\n');
}
