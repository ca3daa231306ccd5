import { type Command, Option } from 'commander';
import type { TransferFlags } from './transfer.js';

type Action = keyof typeof import('./transfer.js');

const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 100_000;

export function addTransferCommands(
  program: Command,
  wholeNumber: (min: number, max: number) => (text: string) => number,
): void {
  const transfer = program
    .command('transfer')
    .description('migrate into Floe, and stream out of it; see docs/transfer.md');
  const add = (name: Action, description: string): Command => {
    const command = transfer
      .command(name)
      .description(description)
      .option('--json', 'print JSON')
      .addOption(
        new Option('--state-dir <folder>', "where tasks' state is kept")
          .env('FLOE_TRANSFER_DIR')
          .default('.floe-transfer'),
      );
    if (name !== 'list') command.argument('<task>', "a task's YAML file, or the name of one that has been started");
    return command.action(async () =>
      (await import('./transfer.js'))[name](command.opts<TransferFlags>(), command.args[0] ?? ''),
    );
  };
  add('check', 'run the precheck, and change nothing');
  add('run', 'start a task, or go on from its checkpoint');
  add('list', 'list the tasks that have been started');
  add('status', "show a task's phase, progress and lag");
  add('pause', 'make a task let go of both ends and wait');
  add('resume', 'end a pause');
  add('verify', 'compare every row of both ends').option(
    '--limit <count>',
    'differences to name in each table',
    wholeNumber(1, MAX_LIMIT),
    DEFAULT_LIMIT,
  );
  add('release', 'forget a stopped task; its rows stay').option('--force', 'even if the destination cannot be reached');
}
