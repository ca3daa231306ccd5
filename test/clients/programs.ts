import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Program } from '../../src/local/programs.js';
import { commandLineClient, findTool } from '../support/tools.js';
import type { Login } from './fixture.js';

type Server = Omit<Login, 'database'>;

/** A byte of input or output is one character, since a dump holds binary data. */
async function run(program: Program, { host, port, user, password }: Server, args: string[], input = '') {
  const login = [`--host=${host}`, `--port=${port}`, `--user=${user}`, '--default-character-set=utf8mb4'];
  const env = { ...process.env, ...program.env, MYSQL_PWD: password };
  const running = promisify(execFile)(program.path, ['--no-defaults', ...login, ...args], { env, encoding: 'latin1' });
  // A program that fails early stops reading, and its own error says why.
  running.child.stdin.on('error', () => {}).end(input, 'latin1');
  return (await running).stdout;
}

export async function mariadb(server: Server, args: string[], input?: string) {
  return run(await commandLineClient(), server, args, input);
}

export async function mariadbDump(server: Server, args: string[]) {
  return run(await findTool('mariadb-dump', 'mariadb-client'), server, args);
}
