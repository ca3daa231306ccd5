import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Engine } from './engine.js';

export const NODE_USER = 'floe';

export interface NodeSpec {
  readonly id: string;
  readonly engine: Engine;
  /** Holds the node's `data`, `tmp` and log. */
  readonly folder: string;
  readonly socketPath: string;
  /** A loopback TCP port besides the socket. */
  readonly port?: number;
  readonly serverId: number;
  readonly password: string;
  /** False skips every fsync: commits then survive a killed process, but not a power cut. */
  readonly durable: boolean;
  /** More server flags, which win over the standard ones. */
  readonly flags?: readonly string[];
}

/** MariaDB's SQL scripts, messages and character sets, which each packager puts elsewhere. */
export function shareFolder(engine: Engine): string {
  const candidates = ['share/mariadb', 'share/mysql', 'share'].map((folder) => join(engine.baseDir, folder));
  const found = candidates.find((folder) => existsSync(join(folder, 'english/errmsg.sys')));
  if (found === undefined) throw new Error(`${engine.path} has no support files in ${candidates.join(' or ')}`);
  return found;
}

/** For creating a data folder as well as for serving it. The server must be started inside that folder. */
export function storageFlags(spec: NodeSpec, dataDir: string): string[] {
  const { engine, durable } = spec;
  const logSize = durable ? '64M' : '16M';
  return [
    '--no-defaults',
    `--basedir=${engine.baseDir}`,
    `--datadir=${dataDir}`,
    // Its own, as a starting server deletes the temporary tables it finds. Relative, as a colon would split the path.
    '--tmpdir=../tmp',
    ...(process.getuid?.() === 0 ? ['--user=root'] : []),
    '--character-set-server=utf8mb4',
    '--innodb-buffer-pool-size=128M',
    '--innodb-use-native-aio=0',
    '--key-buffer-size=1M',
    ...(durable ? [] : ['--innodb-flush-method=nosync', '--innodb-doublewrite=0', '--loose-debug-no-sync']),
    ...(engine.flavor === 'mariadb'
      ? [
          `--lc-messages-dir=${shareFolder(engine)}`,
          `--character-sets-dir=${join(shareFolder(engine), 'charsets')}`,
          `--innodb-log-file-size=${logSize}`,
          '--aria-pagecache-buffer-size=32M',
        ]
      : [`--loose-innodb-redo-log-capacity=${logSize}`]),
  ];
}

export function servingFlags(spec: NodeSpec): string[] {
  return [
    ...storageFlags(spec, join(spec.folder, 'data')),
    `--socket=${spec.socketPath}`,
    `--pid-file=${join(spec.folder, 'server.pid')}`,
    ...(spec.port === undefined ? ['--skip-networking'] : ['--bind-address=127.0.0.1', `--port=${spec.port}`]),
    '--skip-name-resolve',
    `--secure-file-priv=${join(spec.folder, 'tmp')}`,
    `--server-id=${spec.serverId}`,
    '--log-bin=binlog',
    '--binlog-format=ROW',
    '--binlog-row-image=FULL',
    '--binlog-row-metadata=FULL',
    '--max-binlog-size=128M',
    `--binlog-expire-logs-seconds=${7 * 24 * 3600}`,
    `--sync-binlog=${spec.durable ? 1 : 0}`,
    `--innodb-flush-log-at-trx-commit=${spec.durable ? 1 : 2}`,
    '--innodb-buffer-pool-load-at-startup=0',
    '--innodb-buffer-pool-dump-at-shutdown=0',
    // A statement can grow on its way through Floe, and every pooled connection keeps its own prepared statements.
    '--max-allowed-packet=1G',
    '--max-connections=1000',
    '--max-prepared-stmt-count=1048576',
    '--table-open-cache=4000',
    '--table-definition-cache=4000',
    '--performance-schema=OFF',
    ...(spec.engine.flavor === 'mysql' ? ['--loose-mysqlx=OFF', '--binlog-rows-query-log-events=ON'] : []),
    ...(spec.flags ?? []),
  ];
}
