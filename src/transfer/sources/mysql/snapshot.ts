import type { LogPosition } from '../../model/change.js';
import type { Table } from '../../model/table.js';
import type { Row } from '../../model/value.js';
import { ignoring, MysqlClient } from '../../mysql/client.js';
import { selection, tableSql, tidyRows } from '../../mysql/sql-text.js';
import type { Chunk, Snapshot } from '../source.js';
import { filterCondition, rangeCondition } from './chunks.js';
import { logHead, type SourceServer } from './server.js';
import { shardName } from './shards.js';

/** The source's writers wait while the lock is being waited for, so a long statement there makes the task try later. */
const LOCK_WAIT_SECONDS = 3;
const UNLOCKED_ATTEMPTS = 10;
const ACCESS_DENIED = [1044, 1045, 1142, 1227];

interface Opened {
  readonly position?: LogPosition;
  readonly clients: readonly MysqlClient[];
}

export async function openSnapshot(
  server: SourceServer,
  tables: readonly Table[],
  count: number,
  positioned: boolean,
): Promise<Snapshot> {
  const all = await Promise.all(Array.from({ length: count }, () => connectReader(server)));
  if (!positioned) await Promise.all(all.map(begin));
  const { position, clients }: Opened = positioned ? await beginTogether(server, tables, all) : { clients: all };
  for (const client of all) if (!clients.includes(client)) client.close();
  return {
    position,
    readers: clients.map((client) => ({ read: (table, chunk) => readChunk(server, client, table, chunk) })),
    close() {
      for (const client of clients) client.close();
    },
  };
}

async function connectReader({ login, signal }: SourceServer): Promise<MysqlClient> {
  const client = await MysqlClient.connect(login, signal);
  await client.run('SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ');
  // A throttled or slow destination leaves the source's rows unread for a long time.
  await client.run('SET net_write_timeout = 3600').catch(ignoring());
  return client;
}

function begin(client: MysqlClient): Promise<unknown> {
  return client.run('START TRANSACTION WITH CONSISTENT SNAPSHOT');
}

/** Opens the snapshots while nothing can commit, under the widest lock that the account may take. */
async function beginTogether(server: SourceServer, tables: readonly Table[], clients: MysqlClient[]): Promise<Opened> {
  const { login, signal, facts, placement } = server;
  const locker = await MysqlClient.connect(login, signal);
  try {
    await locker.run(`SET lock_wait_timeout = ${LOCK_WAIT_SECONDS}`);
    if (!(await locker.run('FLUSH TABLES WITH READ LOCK').catch(ignoring(...ACCESS_DENIED)))) {
      if (facts.isMariaDb) return await beginUnlocked(clients);
      const parts = tables.flatMap((table) => placement.partsOf(table));
      await locker.query(`LOCK TABLES ${parts.map((part) => `${tableSql(part)} READ`).join(', ')}`);
    }
    await Promise.all(clients.map(begin));
    const position = await logHead(locker, facts);
    // Its answer also proves that the lock was held all along.
    await locker.run('UNLOCK TABLES');
    return { position, clients };
  } finally {
    locker.close();
  }
}

/** MariaDB tells each snapshot's position. On a busy server few agree, and the others are not used. */
async function beginUnlocked(clients: readonly MysqlClient[]): Promise<Opened> {
  for (let attempt = 1; ; attempt++) {
    await Promise.all(clients.map(begin));
    const positions = await Promise.all(clients.map(snapshotPosition));
    const groups = positions.map((position) => ({
      position,
      clients: clients.filter((_, index) => positions[index] === position),
    }));
    const best = groups.reduce((a, b) => (b.clients.length > a.clients.length ? b : a));
    if (best.clients.length === clients.length || attempt === UNLOCKED_ATTEMPTS) return best;
  }
}

async function snapshotPosition(client: MysqlClient): Promise<LogPosition> {
  const rows = await client.run("SHOW STATUS LIKE 'binlog_snapshot_%'");
  const part = (name: string): string | undefined => rows.find((row) => row.variable_name?.endsWith(name))?.value;
  return `${part('file')}:${part('position')}`;
}

async function* readChunk(
  server: SourceServer,
  client: MysqlClient,
  table: Table,
  chunk: Chunk,
): AsyncGenerator<Row[]> {
  const part = server.placement.partsOf(table).find((each) => shardName(each) === chunk.shard) ?? table;
  const where = `${rangeCondition(table, chunk)} AND ${filterCondition(server.selection.ruleFor(table)?.where)}`;
  await client.use(part.database);
  // Going back to a savepoint frees the table's metadata lock, for which the source's DDL would wait to the end.
  await client.run('SAVEPOINT chunk');
  const sql = `SELECT ${table.columns.map(selection).join(', ')} FROM ${tableSql(part)} WHERE ${where}`;
  for await (const rows of client.stream(sql)) yield tidyRows(table.columns, rows);
  await client.run('ROLLBACK TO SAVEPOINT chunk');
}
