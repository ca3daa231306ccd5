import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ROOT_USER } from '../src/accounts/account.js';
import { DEFAULT_HOST, DEFAULT_PASSWORD } from '../src/config/defaults.js';
import { type Command, runCommand } from '../test/support/command.js';
import { freePort } from '../test/support/ports.js';
import type { Settings } from './settings.js';
import { type Defer, replaceTable, type Side } from './side.js';

export const MAIN = fileURLToPath(new URL('../dist/cli/main.js', import.meta.url));

export interface FloeSide extends Side {
  readonly dataDir: string;
  restart(whileStopped?: () => Promise<void>): Promise<void>;
}

/** The built `floe dev`, with its defaults. */
export async function startFloeSide(
  { shardsPerNode, profile }: Settings,
  folder: string,
  defer: Defer,
): Promise<FloeSide> {
  const login = { host: DEFAULT_HOST, port: await freePort(), user: ROOT_USER, password: DEFAULT_PASSWORD };
  const dataDir = join(folder, 'floe');
  const args = [
    ...(profile === undefined ? [] : ['--cpu-prof', `--cpu-prof-dir=${profile}`]),
    ...[MAIN, 'dev', `--port=${login.port}`, `--password=${login.password}`],
    ...[`--data-dir=${dataDir}`, `--shards-per-node=${shardsPerNode}`],
  ];
  let run: Command | undefined;
  const stop = async (): Promise<void> => {
    run?.child.kill();
    await run?.ended;
    const complaints = run?.stderr.split('\n').filter((line) => line !== '' && !line.includes('"level":"info"')) ?? [];
    for (const line of complaints.slice(0, 20)) console.error(line);
  };
  const restart = async (whileStopped?: () => Promise<void>): Promise<void> => {
    await stop();
    await whileStopped?.();
    run = runCommand(process.execPath, args);
    await run.waitFor(/Floe is ready/);
  };
  defer(stop);
  await restart();
  return {
    name: 'floe',
    login,
    proxyPid: () => run?.child.pid,
    createTable: (name, columns) => replaceTable(login, name, `(${columns}) DBPARTITION BY HASH(id)`),
    dataDir,
    restart,
  };
}
