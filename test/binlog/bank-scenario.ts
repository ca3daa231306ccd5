import { deepStrictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from 'mysql2/promise';
import { COMMIT_STEPS } from '../../src/transaction/commit.js';
import { Bank } from '../support/bank.js';
import { startFloeProcess } from '../support/process.js';
import { contentsOf, logEnd, Replica, rows, runAll, runTool } from './replica.js';

const CARDS = 10;
/** Each later round also has the proxy kill itself at one step of a commit. */
const PLAIN_ROUNDS = 2;

export interface Tally {
  transfers: number;
  moves: number;
  broadcasts: number;
  alters: number;
  proxyKills: number;
  nodeKills: number;
  totalsChecked: number;
  files: number;
}

async function addTables(sql: Connection): Promise<void> {
  await runAll(
    sql,
    `CREATE TABLE cards (id INT PRIMARY KEY, account INT, moves INT)
      dbpartition by hash(account) tbpartition by hash(account) tbpartitions 2`,
    'CREATE TABLE rates (id INT PRIMARY KEY, rate INT) broadcast',
    `INSERT INTO cards VALUES ${Array.from({ length: CARDS }, (_, id) => `(${id}, ${id}, 0)`)}`,
    'INSERT INTO rates VALUES (0, 1), (1, 1), (2, 1)',
  );
}

/** Moves cards between shards and changes a broadcast table, and reconnects after any failure. */
async function shuffle(bank: Bank, tally: Tally, signal: AbortSignal): Promise<void> {
  let connection: Connection | undefined;
  for (let step = 0; !signal.aborted; step++) {
    try {
      connection ??= await bank.connect();
      // The row keeps its primary key, so the replica needs the delete before the insert.
      await connection.query(`UPDATE cards SET account = ${step % 7}, moves = moves + 1 WHERE id = ${step % CARDS}`);
      tally.moves++;
      await connection.execute('UPDATE rates SET rate = (rate * 3 + ?) % 1009 WHERE id = ?', [step, step % 3]);
      tally.broadcasts++;
    } catch {
      connection?.destroy();
      connection = undefined;
      await sleep(50);
    }
  }
}

function alters(round: number): string[] {
  return [
    `ALTER TABLE accounts ADD COLUMN note${round} VARCHAR(9) NOT NULL DEFAULT 'r${round}' FIRST`,
    'ALTER TABLE rates ADD COLUMN seen DATETIME(6) DEFAULT NOW(6) AFTER id',
    `ALTER TABLE accounts MODIFY balance ${round % 2 ? 'INT' : 'BIGINT'} NOT NULL`,
    `ALTER TABLE cards ADD COLUMN fee INT DEFAULT ${round} AFTER id, ADD INDEX by_moves (moves)`,
    ...(round > 0 ? [`ALTER TABLE accounts DROP COLUMN note${round - 1}`] : []),
    'ALTER TABLE cards DROP COLUMN fee, DROP INDEX by_moves',
    'ALTER TABLE rates DROP COLUMN seen',
  ];
}

/** Reads the replica's total again and again, and collects those that are wrong. */
async function watchTotal(replica: Replica, bank: Bank, tally: Tally, signal: AbortSignal): Promise<string[]> {
  const connection = await replica.server.connect();
  const wrong: string[] = [];
  for (; !signal.aborted; await sleep(2)) {
    const [{ total, cards }] = await rows(
      connection,
      'SELECT SUM(balance) AS total, (SELECT COUNT(*) FROM bank.cards) AS cards FROM bank.accounts',
    );
    if (Number(total) !== bank.total || cards !== CARDS) wrong.push(`total ${total}, ${cards} cards`);
    tally.totalsChecked++;
  }
  return wrong;
}

/** Returns what checks later that the bytes which readers could see by now are still the same. */
async function rememberServed(sql: Connection, directory: string): Promise<() => Promise<void>> {
  const { file, offset } = await logEnd(sql);
  const digest = async () =>
    createHash('sha1')
      .update((await readFile(join(directory, file))).subarray(0, offset))
      .digest('hex');
  const served = await digest();
  return async () => deepStrictEqual(await digest(), served, `${file} has changed before ${offset}`);
}

/**
 * Seeds a stock replica from a dump taken under load, and has it follow through `rounds` of ALTERs, rotation, restarts
 * and kills, with `pace` transfers between any two. Throws if it ever shows a wrong total or ends unlike Floe.
 */
export async function runBankScenario(rounds: number, pace: number): Promise<Tally> {
  const directory = await mkdtemp(join(tmpdir(), 'floe-binlog-'));
  const config = { binlog: { directory, maxFileBytes: `${pace * 4}kb` } };
  const [floe, replica] = await Promise.all([startFloeProcess({ config }), Replica.start()]);
  const tally: Tally = {
    transfers: 0,
    moves: 0,
    broadcasts: 0,
    alters: 0,
    proxyKills: 0,
    nodeKills: 0,
    totalsChecked: 0,
    files: 0,
  };
  const watching = new AbortController();
  const shuffling = new AbortController();
  let stopClients: (() => Promise<unknown>) | undefined;
  try {
    const bank = await Bank.open(floe, { accounts: 60 });
    let sql = await bank.connect();
    await addTables(sql);
    const [stopTellers, shuffler] = [bank.start({ tellers: 5, auditors: 1 }), shuffle(bank, tally, shuffling.signal)];
    stopClients = () => {
      shuffling.abort();
      return Promise.all([stopTellers(), shuffler]);
    };
    const confirmMore = async (count: number) => {
      for (const goal = bank.transfers.confirmed + count; bank.transfers.confirmed < goal; ) await sleep(10);
    };
    await confirmMore(pace);
    await replica.seedFrom(floe, 'bank');
    const wrongTotals = watchTotal(replica, bank, tally, watching.signal);
    wrongTotals.catch(() => {});

    for (let round = 0; round < rounds; round++) {
      for (const alter of alters(round)) {
        await confirmMore(pace / 4);
        await sql.query(alter);
        tally.alters++;
      }
      await replica.sql.query('STOP SLAVE');
      await confirmMore(pace);
      await sql.query('FLUSH BINARY LOGS');
      await replica.sql.query('START SLAVE');

      const checkServed = await rememberServed(sql, directory);
      await confirmMore(pace);
      if (round >= PLAIN_ROUNDS) {
        await floe.start({ failpoints: [COMMIT_STEPS[round % COMMIT_STEPS.length]] });
        await floe.exited();
        tally.proxyKills++;
      }
      await floe.start();
      tally.proxyKills++;
      await confirmMore(pace);
      const node = floe.nodes[round % floe.nodes.length];
      await node.kill();
      tally.nodeKills++;
      await node.start();
      await confirmMore(pace);
      await checkServed();
      sql = await bank.connect();
      await replica.catchUpWith(sql);
    }
    await stopClients();
    await replica.catchUpWith(sql);
    watching.abort();
    deepStrictEqual(await wrongTotals, []);
    const expected = await contentsOf(sql, 'bank');
    deepStrictEqual(await contentsOf(replica.sql, 'bank'), expected);
    deepStrictEqual(await bank.faults(), []);

    await runAll(replica.sql, 'STOP SLAVE', 'DROP DATABASE bank');
    const files = (await rows(sql, 'SHOW BINARY LOGS')).map(({ Log_name }) => join(directory, Log_name));
    await replica.load(await runTool('mariadb-binlog', floe, ['--verify-binlog-checksum', ...files]));
    deepStrictEqual(await contentsOf(replica.sql, 'bank'), expected);
    return { ...tally, transfers: bank.transfers.confirmed, files: files.length };
  } catch (error) {
    throw new Error(`${(error as Error).message}\nFloe's log:\n${floe.output}`, { cause: error });
  } finally {
    watching.abort();
    await Promise.all([stopClients?.(), floe.stop(), replica.server.stop()]);
    await rm(directory, { recursive: true });
  }
}
