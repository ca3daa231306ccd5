import { canUnpackPackages, unpackedProgram, unpackPackages } from '../../src/local/debian-packages.js';
import { findClient } from '../../src/local/engine.js';
import { findExecutable, type Program, searchFolders } from '../../src/local/programs.js';

/** An installed program, else the one in this Debian package, unpacked into the user's cache. Run it with its `env`. */
export async function findTool(name: string, debianPackage: string): Promise<Program> {
  const path = findExecutable([name], searchFolders());
  if (path !== undefined) return { path, env: {} };
  const set = { packages: [debianPackage] };
  if (canUnpackPackages()) await unpackPackages(set, console.error);
  const program = unpackedProgram(set, [name]);
  if (program === undefined) throw new Error(`${name} is not installed`);
  return program;
}

/** The `mariadb` or `mysql` command. */
export async function commandLineClient(): Promise<Program> {
  return findClient() ?? findTool('mariadb', 'mariadb-client-core');
}
