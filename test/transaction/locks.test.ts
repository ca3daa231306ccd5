import type { Connection } from 'mysql2/promise';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { Bank } from '../support/bank.js';
import { type Cluster, startCluster } from '../support/cluster.js';
import { eventually, failureOf, idOn, lockWaits, rows, runAll } from './fixture.js';

const POOL_SIZE = 6;
const [A, A2, B, B2, C] = [idOn(0), idOn(0, 1), idOn(1), idOn(1, 1), idOn(2)];

let cluster: Cluster;
let opened: Connection[] = [];

beforeAll(async () => {
  cluster = await startCluster({ nodes: 3, limits: { poolSize: POOL_SIZE, poolWaitMs: 2500 } });
  await runAll(
    await cluster.connect(),
    'CREATE DATABASE d',
    'CREATE TABLE d.t (id INT PRIMARY KEY, v INT NOT NULL) DBPARTITION BY HASH(id)',
    'INSERT INTO d.t VALUES (0, 0), (1, 0), (2, 0), (3, 0), (4, 0), (5, 0)',
  );
});

beforeEach(() => client('UPDATE t SET v = 0').then(() => {}));

afterEach(() => {
  for (const connection of opened) connection.destroy();
  opened = [];
});

afterAll(() => cluster?.stop());

async function client(...statements: string[]): Promise<Connection> {
  const connection = await cluster.connect({ database: 'd' });
  opened.push(connection);
  await runAll(connection, ...statements);
  return connection;
}

function bump(...ids: number[]): string {
  return `UPDATE t SET v = v + 1 WHERE id IN (${ids})`;
}

async function changedIds(): Promise<unknown[]> {
  return (await rows(await client(), 'SELECT id FROM t WHERE v > 0 ORDER BY id')).flat();
}

function untilWaiting(count: number): Promise<void> {
  return eventually(async () => expect(await lockWaits(cluster.nodes)).toBe(count));
}

async function expectFree(...ids: number[]): Promise<void> {
  const probe = await client();
  await eventually(() => probe.query(`SELECT * FROM t WHERE id IN (${ids}) FOR UPDATE NOWAIT`));
}

/** Each client holds a lock and then asks for the next one's. Returns their errors, once all have committed. */
async function closeRing(holders: Connection[], requests: string[]): Promise<(number | undefined)[]> {
  return Promise.all(
    holders.map(async (holder, index) => {
      const failure = await failureOf(holder.query(requests[index] as string));
      await holder.query('COMMIT');
      return failure?.errno;
    }),
  );
}

describe('a deadlock', () => {
  it('across two nodes costs the younger transaction all its work, within 2 s', async () => {
    const holders = [await client('BEGIN', bump(A)), await client('BEGIN', bump(B), bump(C))];
    const started = performance.now();
    expect(await closeRing(holders, [bump(B), bump(A)])).toEqual([undefined, 1213]);
    expect(performance.now() - started).toBeLessThan(2000);
    expect(await changedIds()).toEqual([A, B]);
  });

  it('across three nodes has one victim', async () => {
    const holders = [await client('BEGIN', bump(A)), await client('BEGIN', bump(B)), await client('BEGIN', bump(C))];
    expect(await closeRing(holders, [bump(B), bump(C), bump(A)])).toEqual([undefined, undefined, 1213]);
  });

  it.each([
    ['shared locks', 'BEGIN', ' LOCK IN SHARE MODE'],
    ['SERIALIZABLE reads', 'SET autocommit = 0, tx_isolation = SERIALIZABLE', ''],
  ])('through %s is found', async (_, start, lock) => {
    const share = (id: number) => client(start, `SELECT * FROM t WHERE id = ${id}${lock}`);
    expect(await closeRing([await share(A), await share(B)], [bump(B), bump(A)])).toEqual([undefined, 1213]);
  });

  it('with an autocommit statement is found', async () => {
    const holder = await client('BEGIN', bump(B));
    const statement = failureOf((await client()).query(bump(A, B)));
    await untilWaiting(1);
    await runAll(holder, bump(A2), bump(A), 'COMMIT');
    expect(await statement).toMatchObject({ errno: 1213 });
    expect(await rows(holder, 'SELECT id, v FROM t WHERE v > 0 ORDER BY id')).toEqual([A, A2, B].map((id) => [id, 1]));
  });

  it.each([
    'UPDATE t SET v = v + 1',
    `SELECT * FROM t WHERE id IN (${[A, B, C]}) ORDER BY id FOR UPDATE`,
    'SELECT v % 2, COUNT(*) FROM t GROUP BY 1 FOR UPDATE',
    'UPDATE t SET v = v + 1 ORDER BY v, id LIMIT 5',
    `INSERT INTO t VALUES (${A}, 0), (${B}, 0), (${C}, 0) ON DUPLICATE KEY UPDATE v = v + 1`,
  ])('does not arise between clients that all run %s', async (sql) => {
    const clients = await Promise.all([1, 2, 3, 4].map(() => client()));
    const failures = clients.map((connection) => failureOf(runAll(connection, ...Array(8).fill(sql))));
    expect((await Promise.all(failures)).filter(Boolean)).toEqual([]);
  });

  it('through a transaction on one node is found', async () => {
    const holders = [await client('BEGIN', bump(A)), await client('BEGIN', bump(A2)), await client('BEGIN', bump(B))];
    expect(await closeRing(holders, [bump(A2), bump(B), bump(A)])).toEqual([undefined, undefined, 1213]);
  });

  it.each([
    ['first', [A], [A2], [A2], [A]],
    ['later', [A, B], [A2, B2], [B2], [B]],
    ['later, amid a statement for several shards', [A, B], [A2, B2], [B2, C], [B, B2]],
  ])("on a transaction's %s node ends its other branches too", async (_, one, two, oneWants, twoWants) => {
    const ends = [idOn(2), idOn(2, 1)];
    const holders = [
      await client('BEGIN', ...[...one, ends[0] as number].map((id) => bump(id))),
      await client('BEGIN', ...[...two, ends[1] as number].map((id) => bump(id))),
    ];
    const errors = await closeRing(holders, [bump(...oneWants), bump(...twoWants)]);
    expect(errors.filter(Boolean)).toEqual([1213]);
    const survivor = errors[0] ? [...two, ...twoWants, ends[1]] : [...one, ...oneWants, ends[0]];
    expect(await changedIds()).toEqual([...new Set(survivor)].sort());
  });

  it('is not seen in a chain of waits', async () => {
    const head = await client('BEGIN', bump(A));
    const chain = closeRing([await client('BEGIN', bump(B)), await client('BEGIN', bump(C))], [bump(A), bump(B)]);
    await untilWaiting(2);
    await runAll(head, 'DO SLEEP(0.8)', 'COMMIT');
    expect(await chain).toEqual([undefined, undefined]);
  });
});

describe.each([
  ['a statement for one shard', bump(B)],
  ['a statement for several nodes', bump(A2, B, C)],
  ['a gathered write', `UPDATE t SET v = v + 1 WHERE id > ${A} ORDER BY v, id LIMIT 5`],
])('%s that waits for a lock', (_, sql) => {
  /** It has run once before, so that a plan which can be cached is. */
  async function blocked(...setup: string[]) {
    const victim = await client('BEGIN', sql, 'ROLLBACK', ...setup);
    const blocker = await client('BEGIN', bump(B));
    const failure = failureOf(victim.query(sql));
    return { blocker, victim, failure };
  }

  it('is undone by KILL QUERY, and its transaction goes on', async () => {
    const { blocker, victim, failure } = await blocked('BEGIN', bump(A));
    await untilWaiting(1);
    await blocker.query(`KILL QUERY ${victim.threadId}`);
    expect(await failure).toMatchObject({ errno: 1317 });
    await untilWaiting(0);
    await victim.query('COMMIT');
    expect(await changedIds()).toEqual([A]);
  });

  it.each([
    ['max_execution_time = 200', 3024],
    ['innodb_lock_wait_timeout = 0', 1205],
  ])('is undone by %s', async (limit, errno) => {
    const { failure } = await blocked(`SET ${limit}`);
    expect(await failure).toMatchObject({ errno });
    await untilWaiting(0);
    await expectFree(A2, C);
    expect(await changedIds()).toEqual([]);
  });

  it.each(['KILL', 'a disconnect'])('is stopped by %s, which frees every lock', async (way) => {
    const { blocker, victim } = await blocked('BEGIN', bump(A));
    await untilWaiting(1);
    if (way === 'KILL') await blocker.query(`KILL ${victim.threadId}`);
    else victim.destroy();
    await untilWaiting(0);
    await expectFree(A, A2, B2, C);
    await blocker.query('ROLLBACK');
    expect(await changedIds()).toEqual([]);
  });

  it('is stopped by drds_transaction_timeout', async () => {
    const { victim, failure } = await blocked('SET drds_transaction_timeout = 500', 'BEGIN', bump(A));
    expect(await failure).toMatchObject({ errno: 5008 });
    await expectFree(A, A2, C);
    expect(await failureOf(victim.query('COMMIT'))).toMatchObject({ errno: 5008 });
    expect(await changedIds()).toEqual([]);
  });
});

describe('an idle transaction is rolled back by', () => {
  it.each<[string, (victim: Connection) => unknown]>([
    ['a disconnect', (victim) => victim.destroy()],
    ['COM_QUIT', (victim) => victim.end()],
    ['COM_RESET_CONNECTION', (victim) => victim.reset()],
    ['COM_CHANGE_USER', (victim) => victim.changeUser({})],
    ['KILL', async (victim) => (await client()).query(`KILL CONNECTION ${victim.threadId}`)],
    ['wait_timeout', (victim) => victim.query('SET wait_timeout = 1')],
    ['drds_transaction_timeout', (victim) => victim.query('SET drds_transaction_timeout = 100')],
  ])('%s', async (_, end) => {
    await end(await client('BEGIN', bump(A, B)));
    await expectFree(A, B);
    expect(await changedIds()).toEqual([]);
    await client('ALTER TABLE t COMMENT "needs the table to itself"');
  });
});

describe('a pool that is used up', () => {
  const fill = () => Promise.all(Array.from({ length: POOL_SIZE }, () => client('BEGIN', 'SELECT * FROM t')));

  it('lets open transactions go on, and serves a waiting client when one ends', async () => {
    const [first] = await fill();
    const waiting = (await client()).query(bump(A, B));
    await runAll(first as Connection, bump(C), bump(A2), 'COMMIT');
    await waiting;
    expect(await changedIds()).toEqual([A, A2, B, C]);
  });

  it('refuses a client after a wait, or when it is killed', async () => {
    const [first] = await fill();
    const [patient, killed] = [await client(), await client()];
    const failures = Promise.all([patient, killed].map((connection) => failureOf(connection.query(bump(B)))));
    await runAll(first as Connection, 'DO SLEEP(0.1)', `KILL QUERY ${killed.threadId}`);
    expect(await failures).toMatchObject([
      { errno: 1040, message: expect.stringContaining("'dn-1'") },
      { errno: 1317 },
    ]);
  });

  it('serves three times as many clients as it has connections, while their statements are killed', async () => {
    const bank = await Bank.open(cluster, { accounts: 24 });
    const killer = await cluster.connect();
    const stop = bank.start({ tellers: 2 * POOL_SIZE, auditors: POOL_SIZE });
    try {
      for (let turn = 0; bank.transfers.confirmed < 200 || (bank.errors.get(1317) ?? 0) < 30; turn++) {
        const ids = (await rows(killer, 'SHOW PROCESSLIST')).filter((row) => row[3] === 'bank').map(([id]) => id);
        const target = turn % 10 === 0 ? 'CONNECTION' : 'QUERY';
        await failureOf(killer.query(`KILL ${target} ${ids[turn % ids.length] ?? 0}`));
        await new Promise((resolve) => setTimeout(resolve, 15));
      }
    } finally {
      await stop();
    }
    expect(await bank.faults()).toEqual([]);
    await fill();
  });
});
