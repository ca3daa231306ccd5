import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import {
  canUnpackPackages,
  type PackageSet,
  type Progress,
  unpackedProgram,
  unpackPackages,
} from './debian-packages.js';
import { distribution, installAdvice } from './distribution.js';
import { findExecutable, findExecutables, type Program, runProgram, searchFolders } from './programs.js';

export type Flavor = 'mariadb' | 'mysql';

/** A database server program that can run data nodes. */
export interface Engine extends Program {
  readonly flavor: Flavor;
  readonly version: string;
  /** The folder that holds its `share` and `lib`. */
  readonly baseDir: string;
}

export interface EngineSearch {
  /** Existing data files open only with the flavor that made them. */
  readonly flavor?: Flavor;
  /** Hears of the steps of a download. */
  readonly progress?: Progress;
}

const SERVERS = ['mariadbd', 'mysqld'];
const CLIENTS = ['mariadb', 'mysql'];

const FLAVORS: Readonly<Record<Flavor, { name: string; oldest: string; set: PackageSet }>> = {
  mariadb: { name: 'MariaDB', oldest: '10.11', set: { packages: ['mariadb-server-core', 'mariadb-client-core'] } },
  mysql: { name: 'MySQL', oldest: '8.0', set: { packages: ['mysql-server-core-8.0', 'mysql-client-core-8.0'] } },
};

/** The MariaDB of these Ubuntu releases is too old. */
const MYSQL_RELEASES = ['focal', 'jammy'];

/** The first suitable server that is installed, else the distribution's own, unpacked into the user's cache. */
export async function findEngine({ flavor, progress = () => {} }: EngineSearch = {}): Promise<Engine> {
  const objections: string[] = [];
  const consider = async (program: Program | undefined): Promise<Engine | undefined> => {
    try {
      return program && (await inspect(program, flavor));
    } catch (error) {
      objections.push((error as Error).message);
      return undefined;
    }
  };

  for (const path of findExecutables(SERVERS, searchFolders())) {
    const installed = await consider({ path, env: {} });
    if (installed !== undefined) return installed;
  }
  if (canUnpackPackages()) {
    const { set } = FLAVORS[flavor ?? packagedFlavor()];
    await unpackPackages(set, progress).catch((error: Error) => objections.push(error.message));
    const unpacked = await consider(unpackedProgram(set, SERVERS));
    if (unpacked !== undefined) return unpacked;
  }
  const wanted = (flavor ? [FLAVORS[flavor]] : Object.values(FLAVORS)).map(({ name, oldest }) => `${name} ${oldest}+`);
  const reasons = objections.length === 0 ? '' : ` (${objections.join('; ')})`;
  throw new Error(`found no ${wanted.join(' or ')} server${reasons}; ${installAdvice()}`);
}

/** A command-line client that is installed or already unpacked. */
export function findClient(): Program | undefined {
  const path = findExecutable(CLIENTS, searchFolders());
  return path === undefined ? unpackedProgram(FLAVORS[packagedFlavor()].set, CLIENTS) : { path, env: {} };
}

function packagedFlavor(): Flavor {
  return MYSQL_RELEASES.includes(distribution().ubuntuCodename) ? 'mysql' : 'mariadb';
}

async function inspect(program: Program, wanted: Flavor | undefined): Promise<Engine> {
  const banner = await runProgram(program, ['--no-defaults', '--version']);
  const [, version, rest = ''] = / Ver (\d+\.\d+\.\d+)(.*)/.exec(banner) ?? [];
  if (version === undefined) throw new Error(`${program.path} tells no version`);
  const flavor = /mariadb/i.test(rest) ? 'mariadb' : 'mysql';
  const { name, oldest } = FLAVORS[flavor];
  if ((wanted ?? flavor) !== flavor || version.localeCompare(oldest, 'en', { numeric: true }) < 0) {
    throw new Error(`${program.path} is ${name} ${version}`);
  }
  return { ...program, flavor, version, baseDir: dirname(dirname(realpathSync(program.path))) };
}
