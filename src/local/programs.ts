import { execFile } from 'node:child_process';
import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { promisify } from 'node:util';

/** An executable, with the variables that it needs on top of this process's own. */
export interface Program {
  readonly path: string;
  readonly env: Readonly<Record<string, string>>;
}

/** Where packages put servers that an ordinary user's PATH leaves out. */
const SERVER_FOLDERS = [
  '/usr/sbin',
  '/usr/local/sbin',
  '/usr/libexec',
  '/usr/local/mysql/bin',
  '/opt/homebrew/bin',
  '/usr/local/bin',
];

export function pathFolders(): string[] {
  return (process.env.PATH ?? '').split(delimiter).filter((folder) => folder !== '');
}

/** FLOE_MYSQL_PATH replaces the whole search path, to choose among several installations. */
export function searchFolders(): string[] {
  const chosen = process.env.FLOE_MYSQL_PATH;
  return chosen ? chosen.split(delimiter).filter((folder) => folder !== '') : [...pathFolders(), ...SERVER_FOLDERS];
}

/** In the order of the folders, each file once whatever links lead to it. */
export function findExecutables(names: readonly string[], folders: readonly string[]): string[] {
  const found = folders.flatMap((folder) => names.map((name) => resolve(folder, name))).filter(isExecutable);
  const files = found.map((path) => realpathSync(path));
  return found.filter((path, index) => files.indexOf(realpathSync(path)) === index);
}

export function findExecutable(names: readonly string[], folders: readonly string[]): string | undefined {
  return findExecutables(names, folders)[0];
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Runs a program to its end and returns its output. A failure carries the last line that it complained with. */
export async function runProgram(
  program: Program,
  args: readonly string[],
  options: { readonly cwd?: string; readonly timeout?: number } = {},
): Promise<string> {
  try {
    const env = { ...process.env, ...program.env };
    const { stdout } = await promisify(execFile)(program.path, args, { timeout: 60_000, ...options, env });
    return stdout;
  } catch (error) {
    const { stdout, stderr, message, killed } = error as Error & { stdout?: string; stderr?: string; killed?: boolean };
    const reason = killed
      ? 'it took too long'
      : (stderr?.trim() || stdout?.trim() || message.trim()).split('\n').at(-1);
    throw new Error(`${program.path} failed: ${reason}`, { cause: error });
  }
}
