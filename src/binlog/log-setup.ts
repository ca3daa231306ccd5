import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { MetaSchema } from '../catalog/meta-schema.js';
import type { DataNode } from '../nodes/data-node.js';
import { fileNumber, type Position } from './codec/position.js';
import { inspectNodeLog } from './node-logs.js';
import { type LoggedTable, MARKER_TABLE } from './schema-marker.js';
import { CHECKPOINT_FILES, type Checkpoint, CheckpointStore, type NodeProgress } from './store/checkpoint.js';
import { logFileName, logFileNames } from './store/log-files.js';
import { type Authorship, createLogFile } from './store/log-writer.js';

export interface LogSetup {
  readonly directory: string;
  readonly author: Authorship;
  readonly meta: MetaSchema;
  readonly nodes: readonly DataNode[];
  readonly logger: Logger;
  /** The cluster's tables now, for a log that begins now. */
  tables(): readonly LoggedTable[];
}

const STATE_TABLE = 'binlog_state';
/** A new log's files are numbered well past an earlier log's, so that no position of that one means anything in it. */
const FILE_NUMBER_GAP = 100;

function migrate(meta: MetaSchema): Promise<void> {
  const state = meta.table(STATE_TABLE);
  return meta.migrate('binlog', [
    [
      `CREATE TABLE IF NOT EXISTS ${state}
        (slot TINYINT PRIMARY KEY, log_id CHAR(16) NULL, last_file INT NOT NULL) ENGINE=InnoDB`,
      `INSERT IGNORE INTO ${state} VALUES (1, NULL, 0)`,
      `CREATE TABLE IF NOT EXISTS ${meta.table(MARKER_TABLE)}
        (id BINARY(16) PRIMARY KEY, marker LONGBLOB NOT NULL) ENGINE=InnoDB`,
    ],
  ]);
}

/** For a proxy that runs without the binlog. Its writes bear no stamps, so an existing log can never be continued. */
export async function endLog(meta: MetaSchema): Promise<void> {
  await migrate(meta);
  await meta.node.control(`UPDATE ${meta.table(STATE_TABLE)} SET log_id = NULL`);
}

export async function recordNewestFile(meta: MetaSchema, file: string): Promise<void> {
  await meta.node.control(`UPDATE ${meta.table(STATE_TABLE)} SET last_file = GREATEST(last_file, ?)`, [
    fileNumber(file),
  ]);
}

/** Leaves a checkpoint in the directory from which the merge can run, and returns where the log ends. */
export async function prepareLog(setup: LogSetup): Promise<Position> {
  const { directory, author, meta, nodes } = setup;
  const starts = await Promise.all(
    nodes.map(async (node) => ({ nodeId: node.id, merged: await inspectNodeLog(node, author.serverId), prepared: [] })),
  );
  await migrate(meta);
  const [state] = await meta.node.control<{ log_id: string | null; last_file: number }>(
    `SELECT log_id, last_file FROM ${meta.table(STATE_TABLE)}`,
  );
  for (const name of readdirSync(directory)) if (name.startsWith('spill-')) rmSync(join(directory, name));
  const store = new CheckpointStore(directory);
  const saved = store.load();
  if (saved && saved.clusterId !== meta.clusterId) {
    throw new Error(`${directory} holds the binlog of another cluster; move it away or name another directory`);
  }
  if (!saved || saved.logId !== state?.log_id) return beginLog(setup, starts, state?.last_file ?? 0);
  const progressOf = (start: NodeProgress): NodeProgress =>
    saved.nodes.find(({ nodeId }) => nodeId === start.nodeId) ?? start;
  store.save({ ...saved, nodes: starts.map(progressOf) });
  return saved.end;
}

async function beginLog(setup: LogSetup, nodes: readonly NodeProgress[], lastFile: number): Promise<Position> {
  const { directory, author, meta, logger } = setup;
  const logId = randomBytes(8).toString('hex');
  const leftovers = logFileNames(directory);
  const highest = Math.max(lastFile, fileNumber(leftovers.at(-1) ?? '0'));
  const file = logFileName(highest === 0 ? 1 : highest + FILE_NUMBER_GAP);
  if (leftovers.length > 0) {
    const aside = join(directory, `before-${file}`);
    mkdirSync(aside, { recursive: true });
    for (const name of [...CHECKPOINT_FILES, ...leftovers]) {
      if (existsSync(join(directory, name))) renameSync(join(directory, name), join(aside, name));
    }
  }
  if (highest > 0) logger.warn(`The earlier binlog cannot be continued. A new one begins at ${file}: reseed replicas`);
  const tables = setup.tables().map((table, index) => ({ ...table, id: index + 1 }));
  const checkpoint: Checkpoint = {
    clusterId: meta.clusterId,
    logId,
    end: createLogFile(directory, file, author),
    transactionCount: 0,
    nodes,
    tables: { version: 0, nextId: tables.length + 1, tables },
  };
  new CheckpointStore(directory).save(checkpoint);
  await meta.node.control(`UPDATE ${meta.table(STATE_TABLE)} SET log_id = ?, last_file = ?`, [logId, fileNumber(file)]);
  return checkpoint.end;
}
