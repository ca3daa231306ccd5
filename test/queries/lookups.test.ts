import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { type Cluster, startCluster } from '../support/cluster.js';

const CLIENTS = 24;

let cluster: Cluster;
beforeAll(async () => {
  cluster = await startCluster({ shardsPerNode: 1 });
  const client = await cluster.connect({ multipleStatements: true });
  await client.query(`CREATE DATABASE l; USE l; SET ENABLE_RANDOM_PHY_TABLE_NAME = FALSE;
    CREATE TABLE t (id INT PRIMARY KEY, name VARCHAR(9), at TIMESTAMP) DBPARTITION BY HASH(id);
    CREATE TABLE other (id INT PRIMARY KEY) DBPARTITION BY HASH(id); INSERT INTO other VALUES (2); SET time_zone = '+00:00'`);
  await client.query('INSERT INTO t VALUES ?', [
    Array.from({ length: 100 }, (_, id) => [id, `n${id}`, '2024-01-01 00:00:00']),
  ]);
});
afterAll(() => cluster?.stop());

const connect = () => cluster.connect({ database: 'l', dateStrings: true });

test('concurrent one-row reads each get their own row, settings and warnings', async () => {
  const reader = async (number: number) => {
    const client = await connect();
    const hour = number % 3;
    await client.query(`SET time_zone = '+0${hour}:00'`);
    for (let id = number; id < 100; id += 3) {
      const [rows] = await client[number % 2 ? 'query' : 'execute']('SELECT name, at FROM t WHERE id = ?', [id]);
      expect(rows).toEqual([{ name: `n${id}`, at: `2024-01-01 0${hour}:00:00` }]);
      if (id % 5 > 0) continue;
      await client.query(`SELECT id FROM t WHERE id = ${id} AND name = 0`);
      expect((await client.query('SHOW WARNINGS'))[0]).toMatchObject([
        { Message: expect.stringContaining(`'n${id}'`) },
      ]);
    }
  };
  await Promise.all(Array.from({ length: CLIENTS }, (_, number) => reader(number)));
});

test('a blocked read can be killed without harm to those behind it, and holds up no other table', async () => {
  const [victim, bystander, killer] = await Promise.all([connect(), connect(), connect()]);
  const sql = 'SELECT name FROM t WHERE id = 2';
  for (const client of [victim, victim, bystander, killer]) await client.query(sql);
  const admin = await cluster.nodes[0].connect();
  await admin.query('LOCK TABLES l_000000.t WRITE');
  const killed = expect(victim.query(sql)).rejects.toMatchObject({ errno: 1317 });
  const spared = bystander.query(sql);
  await vi.waitFor(async () => {
    const [sessions] = await killer.query('SHOW PROCESSLIST');
    expect(sessions.filter(({ Info }) => Info === sql)).toHaveLength(2);
  }, 20_000);
  for (let turn = 0; turn < 2; turn++)
    expect((await killer.query('SELECT id FROM other WHERE id = 2'))[0]).toHaveLength(1);
  await killer.query(`KILL QUERY ${victim.threadId}`);
  await killed;
  await admin.query('UNLOCK TABLES');
  expect((await spared)[0]).toEqual([{ name: 'n2' }]);
  expect((await victim.query('SELECT name FROM t WHERE id = 4'))[0]).toEqual([{ name: 'n4' }]);
});
