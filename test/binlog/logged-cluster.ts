import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { BinlogOptions } from '../../src/binlog/options.js';
import { type Cluster, type ClusterOptions, startCluster } from '../support/cluster.js';

export interface LoggedCluster {
  readonly cluster: Cluster;
  readonly directory: string;
  stop(): Promise<void>;
}

/** A cluster with a global binlog in a folder of its own. */
export async function startLoggedCluster(
  binlog: Omit<BinlogOptions, 'directory'> = {},
  options: ClusterOptions = {},
): Promise<LoggedCluster> {
  const directory = await mkdtemp(join(tmpdir(), 'floe-binlog-'));
  const cluster = await startCluster({ ...options, binlog: { ...binlog, directory } });
  return { cluster, directory, stop: () => cluster.stop().finally(() => rm(directory, { recursive: true })) };
}
