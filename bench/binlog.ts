import { cp, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Connection, createConnection } from 'mysql2/promise';
import { NODE_USER } from '../src/local/node-settings.js';
import { DEFAULT_META_SCHEMA } from '../src/server/options.js';
import { logEnd, Replica, rows } from '../test/binlog/replica.js';
import type { FloeSide } from './floe.js';
import { usageOf } from './process-usage.js';
import { figure, median, printTable } from './report.js';
import type { Settings } from './settings.js';
import { DATABASE, type Defer } from './side.js';
import { load } from './tables.js';
import { bulkInsert, sysbench } from './workloads.js';

const DELAY_SAMPLES = 300;
const TRANSACTION_MB = [100, 1024];
const ROW_BYTES = 1024;
const ROWS_PER_MB = 2 ** 20 / ROW_BYTES;

async function connected<T>({ login }: FloeSide, work: (sql: Connection) => Promise<T>): Promise<T> {
  const sql = await createConnection({ ...login, database: DATABASE });
  return work(sql).finally(() => sql.destroy());
}

function loggedBytes(floe: FloeSide): Promise<number> {
  return connected(floe, async (sql) => {
    await logEnd(sql);
    return (await rows(sql, 'SHOW BINARY LOGS')).reduce((sum, { File_size }) => sum + File_size, 0);
  });
}

async function onMetaNode<T>(floe: FloeSide, work: (sql: Connection) => Promise<T>): Promise<T> {
  const [first] = await connected(floe, (sql) => rows(sql, 'SHOW NODES'));
  const { nodePassword: password } = JSON.parse(await readFile(join(floe.dataDir, 'cluster.json'), 'utf8'));
  const login = { socketPath: first?.ADDRESS, user: NODE_USER, password, database: DEFAULT_META_SCHEMA };
  const sql = await createConnection(login);
  return work(sql).finally(() => sql.destroy());
}

/** Gives what puts the record of the served end back, without which an older directory would count as stale. */
async function rememberServedEnd(floe: FloeSide): Promise<() => Promise<unknown>> {
  const [end] = await onMetaNode(floe, (sql) =>
    rows(sql, 'SELECT end_term, end_file, end_offset, end_revision FROM binlog_record'),
  );
  return () => onMetaNode(floe, (sql) => sql.query('UPDATE binlog_record SET ?', [{ ...end }]));
}

/** Lets a workload write, puts the log's directory back as it was, and times how long the merge takes to write it again. */
export async function measureBacklog(floe: FloeSide, settings: Settings, folder: string): Promise<void> {
  const [directory, copy] = [join(floe.dataDir, 'binlog'), join(folder, 'binlog-before')];
  const longer = { ...settings, seconds: settings.seconds * settings.rounds };
  const scripts = ['oltp_update_non_index', 'oltp_write_only'].map((name) => sysbench(name, 'text', longer));
  const table = [];
  for (const workload of [...scripts, bulkInsert(settings, folder)]) {
    if (workload.table) await load(floe, workload.table, folder);
    await workload.beforeTurn?.(floe);
    const before = await loggedBytes(floe);
    const forgetServed = await rememberServedEnd(floe);
    await floe.restart(() => cp(directory, copy, { recursive: true }));
    const { units, seconds } = await workload.turn(floe);
    const after = await loggedBytes(floe);
    await forgetServed();
    await floe.restart(async () => {
      await rm(directory, { recursive: true });
      await cp(copy, directory, { recursive: true });
      await rm(copy, { recursive: true });
    });
    const start = performance.now();
    if ((await loggedBytes(floe)) !== after) throw new Error('The log came out at another size the second time');
    const mergeSeconds = (performance.now() - start) / 1000;
    table.push({
      workload: workload.title,
      'queries or rows': figure(units),
      'log MB': figure((after - before) / 2 ** 20),
      'written in s': figure(seconds, 1),
      'merged in s': figure(mergeSeconds, 2),
      'times as fast': figure(seconds / mergeSeconds, 1),
    });
  }
  printTable('binlog: working off a backlog', table);
}

/** Runs the work with a stock replica that follows the database from now on, and has the table that it names. */
async function withReplica<T>(
  floe: FloeSide,
  name: string,
  defer: Defer,
  work: (sql: Connection, replica: Replica) => Promise<T>,
): Promise<T> {
  const columns = 'id INT PRIMARY KEY, body BLOB';
  await floe.createTable(name, columns);
  const replica = await Replica.start();
  defer(replica.server.stop);
  return connected(floe, async (sql) => {
    const { file, offset } = await logEnd(sql);
    await replica.load(`CREATE DATABASE ${DATABASE}; CREATE TABLE ${DATABASE}.${name} (${columns});`);
    await replica.pointAt(floe.login);
    await replica.load(`CHANGE MASTER TO MASTER_LOG_FILE = '${file}', MASTER_LOG_POS = ${offset}; START SLAVE;`);
    return work(sql, replica);
  });
}

/** Inserts rows with negative ids on both nodes, until the signal. */
function keepBusy(floe: FloeSide, signal: AbortSignal): Promise<void> {
  return connected(floe, async (sql) => {
    for (let id = -1; !signal.aborted; id--) {
      await sql.query(`INSERT INTO timed VALUES (${id}, '')`);
      await sleep(1);
    }
  });
}

/** From sending an INSERT to finding its row on a replica. Each of these rows goes to the first node. */
export async function measureDelay(floe: FloeSide, { shardsPerNode }: Settings, defer: Defer): Promise<void> {
  const table = await withReplica(floe, 'timed', defer, async (sql, replica) => {
    const measure = async (first: number): Promise<Record<string, string>> => {
      const delays: number[] = [];
      for (let sample = first; sample < first + DELAY_SAMPLES; sample++) {
        await sleep(sample % 50);
        const [id, start] = [sample * 2 * shardsPerNode, performance.now()];
        await sql.query(`INSERT INTO timed VALUES (${id}, '')`);
        while ((await rows(replica.sql, `SELECT id FROM ${DATABASE}.timed WHERE id = ${id}`)).length === 0)
          await sleep(1);
        delays.push(performance.now() - start);
      }
      const sorted = delays.toSorted((a, b) => a - b);
      const p99 = sorted[Math.floor(DELAY_SAMPLES * 0.99)] ?? Number.NaN;
      return { 'median ms': figure(median(sorted)), 'p99 ms': figure(p99) };
    };
    const idle = await measure(0);
    const done = new AbortController();
    const [busy] = await Promise.all([measure(DELAY_SAMPLES).finally(() => done.abort()), keepBusy(floe, done.signal)]);
    return [
      { nodes: 'one idle', ...idle },
      { nodes: 'both busy', ...busy },
    ];
  });
  printTable(`binlog: delay to a replica, ${DELAY_SAMPLES} commits`, table);
}

/** The proxy's peak memory over one transaction across both nodes, until a replica has applied it. */
export async function measureTransactionMemory(floe: FloeSide, defer: Defer): Promise<void> {
  const table = [];
  for (const megabytes of TRANSACTION_MB) {
    await floe.restart();
    const idle = usageOf(floe.proxyPid());
    const count = megabytes * ROWS_PER_MB;
    await withReplica(floe, 'huge', defer, async (sql, replica) => {
      await sql.query('BEGIN');
      for (let first = 0; first < count; first += ROWS_PER_MB) {
        const values = Array.from({ length: ROWS_PER_MB }, (_, index) => `(${first + index}, SPACE(${ROW_BYTES}))`);
        await sql.query(`INSERT INTO huge VALUES ${values.join()}`);
      }
      await sql.query('COMMIT');
      await replica.catchUpWith(sql);
      const [applied] = await rows(replica.sql, `SELECT COUNT(*) AS count FROM ${DATABASE}.huge`);
      if (applied?.count !== count) throw new Error(`The replica has ${applied?.count} rows instead of ${count}`);
      await replica.sql.query('STOP SLAVE');
    });
    table.push({
      'transaction MB': figure(megabytes),
      'idle MB': figure(idle.residentMb),
      'peak MB': figure(usageOf(floe.proxyPid()).peakMb),
    });
  }
  printTable("binlog: the proxy's memory over one transaction", table);
}
