import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Logger } from 'pino';
import { findExecutable, type Program, runProgram, searchFolders } from './programs.js';

/** A database server program that can run data nodes. */
export interface Engine extends Program {
  readonly flavor: 'mariadb' | 'mysql';
  readonly version: string;
  /** The folder that holds its `share` and `lib`. */
  readonly baseDir: string;
}

export async function findEngine(_logger?: Logger): Promise<Engine> {
  const path = findExecutable(['mariadbd', 'mysqld'], searchFolders());
  if (path === undefined) throw new Error('no mariadbd or mysqld was found');
  const banner = await runProgram({ path, env: {} }, ['--no-defaults', '--version']);
  const version = /Ver (\d+\.\d+\.\d+)/.exec(banner)?.[1] ?? '';
  return {
    path,
    env: {},
    flavor: /mariadb/i.test(banner) ? 'mariadb' : 'mysql',
    version,
    baseDir: dirname(dirname(realpathSync(path))),
  };
}

export async function findClient(_logger?: Logger): Promise<Program> {
  const path = findExecutable(['mariadb', 'mysql'], searchFolders());
  if (path === undefined) throw new Error('no mariadb or mysql client was found');
  return { path, env: {} };
}
