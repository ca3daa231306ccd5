import type { Connection } from 'mysql2/promise';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { COMMIT_STEPS, ONE_PHASE_STEPS } from '../../src/transaction/commit.js';
import { Bank } from '../support/bank.js';
import { type Cluster, startCluster } from '../support/cluster.js';
import type { TestNode } from '../support/mariadb.js';
import {
  askNode,
  DECISIONS,
  DURABLE_FLAGS,
  eventually,
  failureOf,
  idOn,
  preparedBranches,
  runAll,
  scalar,
  stallAt,
} from './fixture.js';

const [HOME, FOLLOWER, BYSTANDER] = [0, 1, 2];
const ACROSS = { source: idOn(HOME), target: idOn(FOLLOWER) };

let cluster: Cluster;
let bank: Bank;

beforeAll(async () => {
  cluster = await startCluster({ nodes: 3, nodeFlags: DURABLE_FLAGS, limits: { nodeTimeoutMs: 2000 } });
  bank = await Bank.open(cluster, { accounts: 12 });
});

afterAll(() => cluster?.stop());

function node(index: number): TestNode {
  return cluster.nodes[index] as TestNode;
}

function untilHealthy(index: number, healthy = true): Promise<void> {
  return eventually(() => expect(cluster.server.nodes[index]?.healthy).toBe(healthy));
}

async function expectRecovered(): Promise<void> {
  await eventually(async () => expect(await preparedBranches(cluster.nodes)).toEqual([]));
  expect(await eventually(() => bank.faults())).toEqual([]);
}

async function killAt(step: string, victim: number, work: () => Promise<unknown>) {
  const stall = stallAt(cluster.server.failpoints, step);
  const failure = failureOf(work());
  await stall.reached;
  await node(victim).kill();
  stall.resume();
  return failure;
}

function balanceOf(connection: Connection, id: number): Promise<number> {
  return scalar(connection, `SELECT balance FROM accounts WHERE id = ${id}`);
}

function touch(id: number): string {
  return `UPDATE accounts SET unlisted_count = unlisted_count + 1000 WHERE id = ${id}`;
}

describe.each([
  ['deciding', HOME],
  ['prepared', FOLLOWER],
])('the %s node crashes', (_, victim) => {
  it.each(COMMIT_STEPS)('at %s', async (step) => {
    const teller = await bank.connect();
    const failure = await killAt(step, victim, () => bank.transfer(teller, 'statement', ACROSS));
    const isDecided = COMMIT_STEPS.indexOf(step) >= COMMIT_STEPS.indexOf('commit.decided');
    if (isDecided) expect(failure).toBeUndefined();
    else if (failure) expect(failure.message).toContain(`'dn-${victim}'`);
    await node(victim).start();
    await untilHealthy(victim);
    // Even the first reader after the restart must not see the node without its part.
    await bank.read(teller, { opening: 'autocommit', query: 'merge' });
    await expectRecovered();
  });
});

describe('the only node of a commit crashes', () => {
  it.each(ONE_PHASE_STEPS)('at %s', async (step) => {
    const teller = await bank.connect();
    const local = { source: idOn(FOLLOWER), target: idOn(FOLLOWER, 1) };
    const failure = await killAt(step, FOLLOWER, () => bank.transfer(teller, 'statement', local));
    expect(failure === undefined).toBe(step === 'commit.one-phase-finished');
    await node(FOLLOWER).start();
    await expectRecovered();
  });

  it('just after confirming a transaction that had read on another node first', async () => {
    const teller = await bank.connect();
    await runAll(teller, 'CREATE TABLE notes (id INT PRIMARY KEY) DBPARTITION BY HASH(id)', 'BEGIN');
    await balanceOf(teller, idOn(HOME));
    await runAll(teller, `INSERT INTO notes VALUES (${idOn(FOLLOWER)})`, 'COMMIT');
    await node(FOLLOWER).kill();
    await node(FOLLOWER).start();
    await expectRecovered();
    expect(await scalar(teller, 'SELECT COUNT(*) FROM notes')).toBe(1);
  });
});

it('a node that is down fails only the work that needs it', async () => {
  const [writer, idleWriter, reader, other] = await Promise.all([1, 2, 3, 4].map(() => bank.connect()));
  if (!writer || !idleWriter || !reader || !other) throw new Error('no connection');
  await runAll(writer, 'BEGIN', touch(idOn(HOME)), touch(idOn(BYSTANDER)));
  await runAll(idleWriter, 'BEGIN', touch(idOn(HOME, 1)), touch(idOn(BYSTANDER, 1)));
  await runAll(reader, 'BEGIN', 'SELECT * FROM accounts WHERE id = 0');
  await node(BYSTANDER).kill();
  await untilHealthy(BYSTANDER, false);
  const named = { message: expect.stringContaining("'dn-2'") };

  expect(await failureOf(writer.query(touch(idOn(HOME))))).toMatchObject({ errno: 5001, ...named });
  expect(await failureOf(writer.query(touch(idOn(HOME))))).toMatchObject({ errno: 5010, ...named });
  expect(await failureOf(writer.query('COMMIT'))).toMatchObject({ errno: 5010 });
  expect(await failureOf(idleWriter.query('COMMIT'))).toMatchObject({ errno: 5001, ...named });
  expect(await failureOf(other.query('SELECT SUM(balance) FROM accounts'))).toMatchObject({ errno: 4614, ...named });
  expect(await failureOf(other.query('UPDATE accounts SET balance = 0'))).toMatchObject({ errno: 4614, ...named });
  await bank.transfer(other, 'statement', ACROSS);
  await balanceOf(reader, idOn(FOLLOWER));
  await runAll(other, 'BEGIN', 'SELECT * FROM accounts WHERE id = 0');

  await node(BYSTANDER).start();
  await untilHealthy(BYSTANDER);
  for (const early of [reader, other]) {
    expect(await failureOf(balanceOf(early, idOn(BYSTANDER)))).toMatchObject({ errno: 5001, ...named });
    await early.query('COMMIT');
    await balanceOf(early, idOn(BYSTANDER));
  }
  await expectRecovered();
});

it('a frozen node fails the work that needs it in bounded time, and the rest goes on', async () => {
  const [reader, writer, other] = [await bank.connect(), await bank.connect(), await bank.connect()];
  await runAll(writer, 'BEGIN', touch(idOn(HOME, 1)), touch(idOn(BYSTANDER, 1)));
  node(BYSTANDER).freeze();
  const stuck = [reader.query('SELECT SUM(balance) FROM accounts'), writer.query(touch(idOn(BYSTANDER)))].map(
    failureOf,
  );
  await bank.transfer(other, 'statement', ACROSS);
  await runAll(other, 'BEGIN', `SELECT * FROM accounts WHERE id IN (${[idOn(HOME), idOn(FOLLOWER)]})`, 'COMMIT');
  for (const failure of await Promise.all(stuck)) expect(failure?.message).toContain("'dn-2'");
  await other.query(`SELECT * FROM accounts WHERE id = ${idOn(HOME, 1)} FOR UPDATE NOWAIT`);
  node(BYSTANDER).thaw();
  await untilHealthy(BYSTANDER);
  await bank.transfer(other, 'statement', { source: idOn(HOME, 1), target: idOn(BYSTANDER) });
  await expectRecovered();
});

it('a client is told when the outcome is unknown, and the other nodes serve meanwhile', async () => {
  const [teller, reader, local] = [await bank.connect(), await bank.connect(), await bank.connect()];
  const before = await balanceOf(reader, idOn(FOLLOWER));
  const stall = stallAt(cluster.server.failpoints, 'commit.gate-entered');
  const transfer = failureOf(bank.transfer(teller, 'statement', ACROSS));
  await stall.reached;
  node(HOME).freeze();
  stall.resume();
  expect(await transfer).toMatchObject({ errno: 5006, message: expect.stringMatching(/unknown: node 'dn-0'/) });
  expect(await balanceOf(reader, idOn(FOLLOWER))).toBe(before);
  await bank.transfer(local, 'statement', { source: idOn(FOLLOWER, 1), target: idOn(BYSTANDER) });
  node(HOME).thaw();
  await eventually(() => bank.read(reader, { opening: 'autocommit', query: 'merge' }));
  await expectRecovered();
});

it('an autocommit write that loses its node has an unknown outcome too', async () => {
  const teller = await bank.connect();
  const sql = `UPDATE accounts SET balance = balance + SLEEP(30) WHERE id = ${idOn(BYSTANDER)}`;
  const failure = failureOf(teller.query(sql));
  const running = "SELECT * FROM information_schema.processlist WHERE state = 'User sleep'";
  await eventually(async () => expect(await askNode(node(BYSTANDER), running)).toHaveLength(1));
  await node(BYSTANDER).kill();
  expect(await failure).toMatchObject({ errno: 5006 });
  await node(BYSTANDER).start();
  await expectRecovered();
});

it('decision rows stay while a participant may need them, and are purged afterwards', async () => {
  const commits = async () => (await askNode(node(HOME), `SELECT * FROM ${DECISIONS} WHERE committed`)).length;
  const teller = await bank.connect();
  await killAt('commit.decided', BYSTANDER, () =>
    bank.transfer(teller, 'statement', { source: idOn(HOME), target: idOn(BYSTANDER) }),
  );
  await bank.transfer(teller, 'statement', ACROSS);
  const [needed] = await askNode(
    node(HOME),
    `SELECT * FROM ${DECISIONS} WHERE participants LIKE '%dn-2%' ORDER BY decided_at DESC`,
  );
  const settled = `SELECT * FROM ${DECISIONS} WHERE committed AND participants NOT LIKE '%dn-2%'`;
  await eventually(async () => expect(await askNode(node(HOME), settled)).toEqual([]));
  expect(await askNode(node(HOME), `SELECT * FROM ${DECISIONS}`)).toContainEqual(needed);
  await node(BYSTANDER).start();
  await expectRecovered();
  await eventually(async () => expect(await commits()).toBe(0));
});
