import type { Connection } from 'mysql2/promise';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { type Cluster, startCluster } from '../support/cluster.js';

const ROWS = 20_000;
const SLOW_GATHER = 'SELECT SLEEP(30) FROM small a JOIN small b ON b.big = a.id';

let cluster: Cluster;
let client: Connection;
let admins: Connection[];
beforeAll(async () => {
  // With one connection a node, whatever a statement left behind would meet the next.
  cluster = await startCluster({ limits: { gatherMaxBytes: 500_000, poolSize: 1 } });
  admins = await Promise.all(cluster.nodes.map((node) => node.connect()));
  client = await cluster.connect();
  await client.query('CREATE DATABASE g');
  await client.query('USE g');
  await client.query('CREATE TABLE big (id INT PRIMARY KEY, pad VARCHAR(100)) DBPARTITION BY HASH(id)');
  await client.query('CREATE TABLE small (id INT PRIMARY KEY, big INT) DBPARTITION BY HASH(id)');
  await client.query('INSERT INTO big VALUES ?', [
    Array.from({ length: ROWS }, (_, id) => [id, String(id).repeat(20)]),
  ]);
  await client.query('INSERT INTO small VALUES (1, 2), (2, 3), (3, 700), (4, 1)');
});
afterAll(() => cluster?.stop());

async function totalOnNodes(sql: string) {
  const replies = await Promise.all(admins.map((admin) => admin.query({ sql, rowsAsArray: true })));
  return replies.reduce((total, [[row]]) => total + Number(row.at(-1)), 0);
}

const sleeping = () => totalOnNodes("SELECT COUNT(*) FROM information_schema.processlist WHERE state = 'User sleep'");

async function expectGatherToWork() {
  const [rows] = await client.query('SELECT b.id FROM small a JOIN small b ON b.big = a.id WHERE a.id > 1 ORDER BY 1');
  expect(rows).toEqual([{ id: 1 }, { id: 2 }]);
}

test('a join that one filter narrows reads few rows of the other table', async () => {
  const rowsSent = () => totalOnNodes("SHOW GLOBAL STATUS LIKE 'Rows_read'");
  const before = await rowsSent();
  const [rows] = await client.query('SELECT b.pad FROM big b JOIN small s ON s.big = b.id WHERE s.big > 500');
  expect(rows).toEqual([{ pad: '700'.repeat(20) }]);
  expect((await rowsSent()) - before).toBeLessThan(ROWS / 100);
});

test('a gather beyond the size limit is refused, naming the setting', async () => {
  await expect(client.query('SELECT COUNT(*) FROM big a JOIN big b ON a.pad = b.pad')).rejects.toMatchObject({
    errno: 1114,
    message: expect.stringContaining('limits.gatherMaxBytes'),
  });
  await expectGatherToWork();
});

test('a gather cleans up after an error', async () => {
  await expect(client.query('SELECT (SELECT id FROM small) FROM small')).rejects.toMatchObject({ errno: 1242 });
  await expectGatherToWork();
});

test.each(['KILL QUERY', 'KILL', 'a disconnect'])('a gather stops and cleans up after %s', async (how) => {
  const victim = await cluster.connect({ database: 'g' });
  victim.on('error', () => {});
  victim.query(SLOW_GATHER).catch(() => {});
  await vi.waitFor(async () => expect(await sleeping()).toBe(1), 20_000);
  if (how === 'a disconnect') victim.connection.stream.destroy();
  else await client.query(`${how} ${victim.threadId}`);
  await vi.waitFor(async () => expect(await sleeping()).toBe(0), 20_000);
  await expectGatherToWork();
});
