import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { escape as quoteValue } from 'mysql2';
import { NODE_USER, type NodeSpec, shareFolder, storageFlags } from './node-settings.js';

/** Runs the node's server with these flags until it exits, and throws unless it succeeded. */
export type RunServer = (flags: readonly string[], cwd: string, input: string) => Promise<void>;

/** Builds the data folder under another name, so that one named `data` is always complete. */
export async function initializeNode(spec: NodeSpec, runServer: RunServer): Promise<void> {
  const draft = join(spec.folder, 'data.new');
  await rm(draft, { recursive: true, force: true });
  await mkdir(draft, { mode: 0o700 });
  const flags = storageFlags(spec, draft);
  if (spec.engine.flavor === 'mariadb') {
    // mariadb-install-db does the same, but is slower, needs more programs and breaks on paths with spaces.
    const script = ['CREATE DATABASE IF NOT EXISTS mysql;', 'USE mysql;', ...(await systemTables(spec))];
    await runServer(
      [...flags, '--bootstrap'],
      draft,
      [...script, 'FLUSH PRIVILEGES;', ...account(spec), ''].join('\n'),
    );
  } else {
    const initFile = join(spec.folder, 'tmp', 'account.sql');
    await writeFile(initFile, [...account(spec), "DROP USER 'root'@'localhost';", ''].join('\n'), { mode: 0o600 });
    await runServer([...flags, '--initialize-insecure', `--init-file=${initFile}`], draft, '');
    await rm(initFile);
  }
  await rename(draft, join(spec.folder, 'data'));
}

function systemTables({ engine }: NodeSpec): Promise<string[]> {
  const share = shareFolder(engine);
  const prefix = existsSync(join(share, 'mariadb_system_tables.sql')) ? 'mariadb' : 'mysql';
  return Promise.all(
    ['system', 'performance'].map((name) => readFile(join(share, `${prefix}_${name}_tables.sql`), 'utf8')),
  );
}

function account({ password }: NodeSpec): string[] {
  return [
    `CREATE USER '${NODE_USER}'@'%' IDENTIFIED BY ${quoteValue(password)};`,
    `GRANT ALL ON *.* TO '${NODE_USER}'@'%' WITH GRANT OPTION;`,
  ];
}
