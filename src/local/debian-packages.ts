// Debian packages as an ordinary user can have them: downloaded and unpacked, never installed. No package script runs.
import { existsSync, readdirSync } from 'node:fs';
import { mkdir, rename, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, isAbsolute, join } from 'node:path';
import { distribution } from './distribution.js';
import { findExecutable, type Program, pathFolders, runProgram } from './programs.js';
import { createScratchFolder } from './tether.js';

export interface PackageSet {
  readonly packages: readonly string[];
  /** Leaves out the packages that they depend on. */
  readonly alone?: boolean;
}

export type Progress = (message: string) => void;

const DOWNLOAD_LIMIT_MS = 600_000;

/** The system's hooks act on the system's own lists and caches. */
const APT_SETTINGS = `#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
Acquire::Languages "none";
Acquire::Retries "2";
Debug::NoLocking "true";
`;

export function canUnpackPackages(): boolean {
  return ['apt-get', 'dpkg-deb'].every((name) => findExecutable([name], pathFolders()) !== undefined);
}

function cacheFolder(): string {
  const { FLOE_CACHE_DIR: own, XDG_CACHE_HOME: shared } = process.env;
  if (own) return isAbsolute(own) ? own : join(process.cwd(), own);
  return join(shared && isAbsolute(shared) ? shared : join(homedir(), '.cache'), 'floe');
}

/** Where the set is, or would be, unpacked. It stands for `/`, and exists only when complete. */
export function unpackedRoot({ packages }: PackageSet): string {
  const { id, version } = distribution();
  return join(cacheFolder(), `${packages[0]}-${id}${version}-${process.arch}`);
}

/** A program of an unpacked set, pointed at the set's own libraries. */
export function unpackedProgram(set: PackageSet, names: readonly string[]): Program | undefined {
  const root = unpackedRoot(set);
  const path = findExecutable(names, [join(root, 'usr/sbin'), join(root, 'usr/bin')]);
  if (path === undefined) return undefined;
  const libraries = [join(root, 'usr/lib'), join(root, 'lib')].filter(existsSync).flatMap((folder) =>
    readdirSync(folder)
      .filter((name) => name.includes('-linux-'))
      .map((name) => join(folder, name)),
  );
  if (libraries.length === 0) return { path, env: {} };
  return {
    path,
    env: { LD_LIBRARY_PATH: [...libraries, process.env.LD_LIBRARY_PATH].filter(Boolean).join(delimiter) },
  };
}

/** Unpacks the set, with the dependencies that the system lacks, unless the cache has it. Returns its root. */
export async function unpackPackages(set: PackageSet, progress: Progress): Promise<string> {
  const root = unpackedRoot(set);
  if (existsSync(root)) return root;
  await mkdir(cacheFolder(), { recursive: true });
  const scratch = createScratchFolder(cacheFolder(), 'partial-');
  try {
    const archives = await download(set, scratch.path, progress);
    progress(`Unpacking into ${root}`);
    const draft = join(scratch.path, 'root');
    for (const archive of archives) await runProgram({ path: 'dpkg-deb', env: {} }, ['--extract', archive, draft]);
    await rename(draft, root).catch((error: unknown) => {
      // Another process may have unpacked the same set meanwhile.
      if (!existsSync(root)) throw error;
    });
    return root;
  } finally {
    await scratch.remove();
  }
}

async function download(set: PackageSet, folder: string, progress: Progress): Promise<string[]> {
  const settings = join(folder, 'apt.conf');
  await writeFile(settings, APT_SETTINGS);
  await Promise.all(['lists', 'archives'].map((name) => mkdir(join(folder, name, 'partial'), { recursive: true })));
  const apt = (args: readonly string[]): Promise<string> =>
    runProgram(
      { path: 'apt-get', env: { LC_ALL: 'C' } },
      ['-q', '-c', settings, '-o', `Dir::Cache=${folder}`, ...args],
      {
        cwd: folder,
        timeout: DOWNLOAD_LIMIT_MS,
      },
    );
  const fetch = async (lists: readonly string[]): Promise<void> => {
    const simulate = [...lists, '--simulate', '--no-install-recommends', 'install', ...set.packages];
    const names = new Set([...set.packages, ...(set.alone ? [] : newPackages(await apt(simulate)))]);
    progress(`Downloading ${[...names].join(', ')}`);
    await apt([...lists, 'download', ...names]);
  };

  try {
    await fetch([]);
  } catch {
    // The system's package lists are missing or stale, and only root could renew them.
    progress('Fetching package lists');
    const ownLists = ['-o', `Dir::State::Lists=${join(folder, 'lists')}`];
    // One broken source fails the update, but matters only if the packages come from it.
    const [update] = await Promise.allSettled([apt([...ownLists, '-o', 'APT::Update::Error-Mode=any', 'update'])]);
    await fetch(ownLists).catch((error: Error) => {
      throw update.status === 'rejected' ? update.reason : error;
    });
  }
  return readdirSync(folder)
    .filter((name) => name.endsWith('.deb'))
    .map((name) => join(folder, name));
}

/** An upgrade has `[old version]` after its name. It is left out: a second libc would not load. */
function newPackages(simulation: string): string[] {
  return simulation.match(/(?<=^Inst )\S+(?= \()/gm) ?? [];
}
