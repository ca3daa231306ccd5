import { spawn } from 'node:child_process';
import { createReadStream } from 'node:fs';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { whenEnded } from '../src/local/tether.js';
import { commandLineClient } from '../test/support/tools.js';
import type { SideName } from './settings.js';

export const DATABASE = 'sbtest';

export interface Login {
  readonly host: string;
  readonly port: number;
  readonly user: string;
  readonly password: string;
}

/** One way from a client to the rows. */
export interface Side {
  readonly name: SideName;
  readonly login: Login;
  /** The process between the client and the data, if there is one. */
  proxyPid(): number | undefined;
  /** Makes an empty table, sharded on `id` where the side shards. The relay has the direct side's tables. */
  createTable(name: string, columns: string): Promise<void>;
}

/** Takes what must be stopped at the end. */
export type Defer = (stop: () => Promise<unknown>) => void;

export type Script = { readonly sql: string } | { readonly file: string };

/** Runs SQL through the command-line client, which costs far less than a driver. Returns the number of rows printed. */
export async function runScript(
  login: Login,
  script: Script,
  bytesPerSecond = Number.POSITIVE_INFINITY,
): Promise<number> {
  const { path, env } = await commandLineClient();
  const flags = [
    '--no-defaults',
    '--quick',
    '--skip-column-names',
    `-h${login.host}`,
    `-P${login.port}`,
    `-u${login.user}`,
  ];
  const client = spawn(path, flags, { env: { ...process.env, ...env, MYSQL_PWD: login.password } });
  const [ended, complaint] = [whenEnded(client), text(client.stderr)];
  // A client that has failed stops reading, and says why.
  client.stdin.on('error', () => client.stdin.destroy());
  if ('sql' in script) client.stdin.end(script.sql);
  else createReadStream(script.file).pipe(client.stdin);

  let rows = 0;
  let due = performance.now();
  for await (const chunk of client.stdout as AsyncIterable<Buffer>) {
    for (let at = chunk.indexOf(10); at !== -1; at = chunk.indexOf(10, at + 1)) rows++;
    due = Math.max(due, performance.now() - 50) + (1000 * chunk.length) / bytesPerSecond;
    if (due > performance.now()) await sleep(due - performance.now());
  }
  if ((await ended) !== 'exit code 0') throw new Error((await complaint).trim().split('\n').at(-1));
  return rows;
}

export async function replaceTable(login: Login, name: string, definition: string): Promise<void> {
  const table = `${DATABASE}.${name}`;
  const sql = `CREATE DATABASE IF NOT EXISTS ${DATABASE}; DROP TABLE IF EXISTS ${table}; CREATE TABLE ${table} ${definition};`;
  await runScript(login, { sql });
}

/** A figure counts only if the answer was whole. */
export function expectRows(side: Side, rows: number, expected: number): void {
  if (rows !== expected) throw new Error(`${side.name} returned ${rows} rows instead of ${expected}`);
}
