import { Option, type Command } from 'commander';
import { choiceText } from '../adapter/console/message-text';
import type { ConnectionOptions } from '../database/connection-options';
import type { Work } from '../database/work';
import type { Engine } from '../engine/engine';
import { openEngine } from '../engine/open';
import { addConnectionFlags, type ConnectionFlags } from './connection-flags';

/** Those of the commands that run the user's SQL. */
export interface RunFlags extends ConnectionFlags {
  transaction: Work['transaction'];
}

/** The exit code after Ctrl-C. */
export const INTERRUPTED = 130;

export function addRunFlags(command: Command): Command {
  command
    .option('--engine <engine>', 'native, portable, or auto for the first of them that works', 'auto')
    .addOption(
      new Option('--transaction <mode>', 'what to do with the changes')
        .choices(['rollback', 'commit'])
        .default('rollback'),
    );
  return addConnectionFlags(command);
}

export function openToLaunch(connection: ConnectionOptions, { engine }: RunFlags): Promise<Engine> {
  return openEngine({
    connection,
    engine,
    request: 'launch',
    onChoice(choice) {
      if (choice.whyNotNative) console.error(choiceText(choice));
    },
  });
}
