import { createRequire } from 'node:module';
import type { Command } from 'commander';

export function register(program: Command): void {
  program
    .command('lsp')
    .description('run the language server on standard input and output')
    .option('--stdio', 'the only transport, accepted because editors pass it')
    .option('--clientProcessId <pid>', 'exit when this process does')
    // A bundle of its own, so that the other commands never load it.
    .action(() => void createRequire(import.meta.url)('./lsp.js'));
}
