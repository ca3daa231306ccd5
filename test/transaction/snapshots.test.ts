import { once } from 'node:events';
import type { Connection as CallbackConnection } from 'mysql2';
import type { Connection } from 'mysql2/promise';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Bank, READERS, TOTAL_QUERIES } from '../support/bank.js';
import { type Cluster, startCluster } from '../support/cluster.js';
import { counted, eventually, failureOf, idOn, rows, runAll, scalar, stallAt } from './fixture.js';

const ACROSS = { source: idOn(0), target: idOn(1) };
const USE_XA = "SET drds_transaction_policy = 'XA'";
const READ_COMMITTED = 'SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED';
/** A reader gets these by design when a node stalls for half a second or more, as it can on a busy machine. */
const REFUSED_IN_A_STALL = /could not keep a consistent view|snapshot does not cover/;

let cluster: Cluster;
let banks = 0;

beforeAll(async () => {
  // Floe must turn this off, or transfers that read first fail.
  cluster = await startCluster({ nodes: 3, nodeFlags: ['--loose-innodb-snapshot-isolation=ON'] });
});

afterAll(() => cluster?.stop());

function openBank(): Promise<Bank> {
  return Bank.open(cluster, { database: `bank${++banks}`, accounts: 12 });
}

function balanceOf(connection: Connection, id: number): Promise<number> {
  return scalar(connection, `SELECT balance FROM accounts WHERE id = ${id}`);
}

describe('the bank', () => {
  it('has readers in every tier', async () => {
    const connection = await (await openBank()).connect();
    for (const [name, sql] of Object.entries(TOTAL_QUERIES)) {
      const plan = String(await rows(connection, `EXPLAIN ${sql}`));
      expect(/tier="(\w+)"/.exec(plan)?.[1]).toBe(name.startsWith('merge') ? 'merge' : 'gather');
    }
  });

  it('shows no reader a wrong total under TSO, and starves neither side', async () => {
    const bank = await openBank();
    const stops = [bank.start({ tellers: 4, auditors: 4 }), bank.start({ tellers: 2, auditors: 0, setup: [USE_XA] })];
    await eventually(() => {
      expect(bank.reads).toBeGreaterThan(6 * READERS.length);
      expect(bank.transfers.confirmed).toBeGreaterThan(150);
    }).finally(() => Promise.all(stops.map((stop) => stop())));
    expect(await bank.faults()).toEqual([]);
    expect([...bank.errorTexts].filter((text) => !REFUSED_IN_A_STALL.test(text))).toEqual([]);
  });

  it('does show one under XA, and still commits whole transfers', async () => {
    const bank = await openBank();
    const stop = bank.start({ tellers: 6, auditors: 4, setup: [USE_XA] });
    await eventually(() => expect(bank.wrongTotals).not.toEqual([])).finally(stop);
    bank.wrongTotals.length = 0;
    expect(await bank.faults()).toEqual([]);
  });
});

describe('while a commit has reached only its first node', () => {
  it.each(READERS)('a reader waits for the rest: $opening, $query', async (reader) => {
    const bank = await sharedBank();
    const [teller, auditor] = [await bank.connect(), await bank.connect()];
    await bank.read(auditor, reader);
    const stall = stallAt(cluster.server.failpoints, 'commit.decided');
    const transfer = bank.transfer(teller, 'blind', ACROSS);
    await stall.reached;
    setTimeout(stall.resume, 40);
    expect(await bank.read(auditor, reader)).toBe(bank.total);
    await transfer;
  });

  it.each(['SET autocommit = 1', READ_COMMITTED])('a point read does not go back in time after %s', async (setup) => {
    const bank = await sharedBank();
    const [teller, reader] = [await bank.connect(), await bank.connect()];
    await reader.query(setup);
    const before = await balanceOf(reader, ACROSS.target);
    const stall = stallAt(cluster.server.failpoints, 'commit.decided');
    const transfer = bank.transfer(teller, 'blind', { ...ACROSS, amount: 5 });
    await stall.reached;
    await balanceOf(reader, idOn(2));
    setTimeout(stall.resume, 40);
    expect(await balanceOf(reader, ACROSS.target)).toBe(before + 5);
    await transfer;
  });

  it('a reader under XA does not wait, and sees half of it', async () => {
    const bank = await openBank();
    const [teller, auditor] = [await bank.connect(), await bank.connect()];
    await auditor.query(USE_XA);
    const stall = stallAt(cluster.server.failpoints, 'commit.decided');
    const transfer = bank.transfer(teller, 'blind', { ...ACROSS, amount: 5 });
    await stall.reached;
    expect(await bank.read(auditor, { opening: 'autocommit', query: 'merge' })).toBe(bank.total - 5);
    stall.resume();
    await transfer;
  });

  let shared: Promise<Bank> | undefined;
  function sharedBank(): Promise<Bank> {
    shared ??= openBank();
    return shared;
  }
});

it('a transaction finds its snapshot on a node that it first reads later', async () => {
  const bank = await openBank();
  const [teller, reader] = [await bank.connect(), await bank.connect()];
  await reader.query('BEGIN');
  expect(await balanceOf(reader, idOn(0))).toBe(1000);
  await bank.transfer(teller, 'blind', { source: idOn(0), target: idOn(2) });
  await bank.transfer(teller, 'statement', { source: idOn(1), target: idOn(1, 1) });
  expect([await balanceOf(reader, idOn(2)), await balanceOf(reader, idOn(1))]).toEqual([1000, 1000]);
});

describe('a client that stops reading its rows', () => {
  const LARGE = "SELECT balance, REPEAT('x', 2000000) FROM accounts";

  async function stalledRead(bank: Bank, ...setup: string[]) {
    const reader = await bank.connect();
    await runAll(reader, ...setup);
    const stream = (reader as unknown as { connection: CallbackConnection }).connection
      .query(LARGE)
      .stream({ highWaterMark: 1 });
    await once(stream, 'readable');
    return async () => (await stream.toArray()).reduce((sum, { balance }) => sum + balance, 0);
  }

  it.each([[[]], [['BEGIN']], [[READ_COMMITTED, 'BEGIN']]])('holds up no commit after %j', async (setup) => {
    const bank = await openBank();
    const finish = await stalledRead(bank, ...setup);
    await bank.transfer(await bank.connect(), 'blind', { source: idOn(0), target: idOn(2, 1) });
    expect(await finish()).toBe(bank.total);
  });

  it('loses its statement if it has written under READ COMMITTED and a commit waits', async () => {
    const bank = await openBank();
    const finish = await stalledRead(bank, READ_COMMITTED, 'BEGIN', 'DELETE FROM ledger');
    await bank.transfer(await bank.connect(), 'blind', ACROSS);
    expect(await failureOf(finish())).toMatchObject({
      errno: 5001,
      message: expect.stringContaining('consistent view'),
    });
  });
});

describe('policies', () => {
  it.each([
    ["SET drds_transaction_policy = 'xa'", 'XA'],
    ["SET transaction_policy = '2PC'", 'XA'],
    ["SET `trans.policy` = 'FLEXIBLE'", 'XA'],
    ['SET SESSION drds_transaction_policy = BEST_EFFORT', 'XA'],
    ['SET TRANSACTION POLICY 2', 'XA'],
    ['SET TRANSACTION POLICY 8', 'TSO'],
    ['SET drds_transaction_policy = DEFAULT', 'TSO'],
  ])('%s', async (sql, policy) => {
    const connection = await cluster.connect();
    await runAll(connection, `SET drds_transaction_policy = '${policy === 'XA' ? 'TSO' : 'XA'}'`, 'BEGIN', sql);
    expect(await rows(connection, 'SELECT @@drds_transaction_policy')).toEqual([[policy]]);
  });

  it.each([
    ["SET drds_transaction_policy = 'FREE'", 4998],
    ['SET TRANSACTION POLICY 4', 4998],
    ["SET drds_transaction_policy = 'fast'", 1231],
    ['SET TRANSACTION POLICY 99', 1231],
  ])('refuses %s', async (sql, errno) => {
    expect(await failureOf((await cluster.connect()).query(sql))).toMatchObject({ errno });
  });
});

it('prepares only the branches that changed rows, besides the first', async () => {
  const connection = await (await openBank()).connect();
  const change = (...ids: number[]) => `UPDATE accounts SET balance = balance + 1 WHERE id IN (${ids})`;
  const preparesOf = async (...statements: string[]) => {
    const before = await counted(cluster.nodes, 'Com_xa_prepare');
    await runAll(connection, ...statements);
    return (await counted(cluster.nodes, 'Com_xa_prepare')) - before;
  };
  const read = `SELECT * FROM accounts WHERE id = ${idOn(2)}`;
  expect(await preparesOf(change(idOn(1), idOn(1, 1)))).toBe(0);
  expect(await preparesOf('BEGIN', read, change(idOn(2)), change(idOn(2, 1)), 'COMMIT')).toBe(0);
  expect(await preparesOf('BEGIN', change(idOn(1)), TOTAL_QUERIES.merge, 'DELETE FROM ledger', 'COMMIT')).toBe(0);
  expect(await preparesOf('BEGIN', `${TOTAL_QUERIES.merge} FOR UPDATE`, 'COMMIT')).toBe(0);
  expect(await preparesOf(change(idOn(0), idOn(1), idOn(2)))).toBe(2);
});

describe('a view whose end was put off', () => {
  const look = ['BEGIN', TOTAL_QUERIES.merge, 'COMMIT'];

  it('does not serve the next user of its connection', async () => {
    const bank = await openBank();
    const [reader, writer] = [await bank.connect(), await bank.connect()];
    for (let round = 0; round < 12; round++) {
      const id = idOn(round % 3);
      await runAll(reader, ...look);
      await writer.query(`UPDATE accounts SET balance = ${round} WHERE id = ${id}`);
      await runAll(reader, ...(round % 2 === 0 ? look : ['BEGIN']));
      expect(await balanceOf(reader, id)).toBe(round);
      await reader.query('COMMIT');
    }
  });

  it('ends on the nodes when nothing follows', async () => {
    const reader = await (await openBank()).connect();
    const ends = async () =>
      (await counted(cluster.nodes, 'Com_rollback')) + (await counted(cluster.nodes, 'Com_xa_rollback'));
    const before = await ends();
    await runAll(reader, ...look);
    await eventually(async () => expect(await ends()).toBeGreaterThanOrEqual(before + cluster.nodes.length));
  });

  it('does not stand in the way of DDL that will not wait', async () => {
    const connection = await (await openBank()).connect();
    await runAll(connection, 'SET lock_wait_timeout = 0', ...look);
    expect(await failureOf(connection.query('ALTER TABLE accounts ADD note INT'))).toBeUndefined();
  });
});
