import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { Client } from '../ddl/client.js';
import { type Cluster, startCluster } from '../support/cluster.js';
import { blocked } from './waiting.js';

let cluster: Cluster;
let a: Client;
let b: Client;
let c: Client;

const schema = (sharding: string) => [
  `CREATE TABLE t (id INT PRIMARY KEY, v INT) ${sharding}`,
  'CREATE TABLE u (id INT PRIMARY KEY)',
  'CREATE VIEW w AS SELECT v FROM t',
  'INSERT INTO t VALUES (1, 0), (2, 0), (3, 0)',
];

beforeAll(async () => {
  cluster = await startCluster();
});
afterAll(() => cluster.stop());
beforeEach(async () => {
  a = await Client.open(cluster);
  await a.run(...schema('DBPARTITION BY HASH(id)'));
  [b, c] = [await Client.open(cluster, a.database), await Client.open(cluster, a.database)];
});

test('the holder gets the errors of a plain server', async () => {
  const plain = await Client.open(cluster.nodes[0], undefined);
  await plain.run(...schema(''));
  for (const sql of [
    'SELECT v FROM t WHERE id = 1',
    'UPDATE t SET v = 1 WHERE id = 1',
    'LOCK TABLES t READ, t AS x WRITE',
    'SELECT v FROM t WHERE id = 1',
    'UPDATE t SET v = 1 WHERE id = 1',
    'SELECT * FROM t FOR UPDATE',
    'UPDATE t AS x SET v = 2',
    'UPDATE t AS x JOIN t USING (id) SET x.v = t.v + 1',
    'SELECT * FROM t AS y',
    'SELECT * FROM u',
    'SELECT * FROM w',
    'SELECT * FROM t WHERE id IN (SELECT id FROM t)',
    'SELECT COUNT(*) FROM information_schema.tables',
    'CREATE TABLE other (id INT)',
    'CREATE VIEW other AS SELECT 1',
    'DROP TABLE u',
    'CREATE TEMPORARY TABLE scratch (id INT)',
    'INSERT INTO scratch SELECT id FROM t',
    'LOCK TABLES w READ, u READ LOCAL',
    'SELECT * FROM w',
    'SHOW COLUMNS FROM w',
    'SELECT * FROM t AS x',
    'TRUNCATE u',
    'ALTER TABLE u ADD v INT',
    'LOCK TABLES u WRITE, u READ',
    'LOCK TABLES missing READ',
    'SELECT * FROM t',
    'LOCK TABLES u WRITE',
    'ROLLBACK',
    'SELECT * FROM t',
    'BEGIN',
    'SELECT * FROM t',
    'LOCK TABLES u WRITE',
    'DROP TABLE u',
    'SELECT * FROM t',
  ])
    expect((await a.failure(sql)).replace(a.database, plain.database), sql).toBe(await plain.failure(sql));
});

test('READ keeps out writers and DDL, WRITE also readers, cached routes included', async () => {
  const [read, write] = ['SELECT v FROM t WHERE id = 1', 'UPDATE t SET v = v + 1 WHERE id = 1'];
  await b.run(read, write, read, write);
  await a.run('LOCK TABLES t READ');
  await c.run('LOCK TABLES w READ', 'UNLOCK TABLES');
  expect(await b.rows(read)).toEqual([[2]]);
  const [writing, altering] = [await blocked(b, write), await blocked(c, 'ALTER TABLE t ADD z INT')];
  expect(await a.rows(read)).toEqual([[2]]);
  await a.run('UNLOCK TABLES');
  expect([await writing.result, await altering.result]).toEqual(['done', 'done']);

  await b.run(read, read);
  await a.run('LOCK TABLES t WRITE');
  const [reading, viewing] = [await blocked(b, read), await blocked(c, 'SELECT MAX(v) FROM w')];
  await a.run('/*!40000 ALTER TABLE t DISABLE KEYS */', 'TRUNCATE t', 'ALTER TABLE t DROP z');
  await a.run('INSERT INTO t VALUES (1, 7)');
  a.connection.destroy();
  expect([await reading.result, await viewing.result]).toEqual([[[7]], [[7]]]);
});

test('it waits for open transactions, and later statements wait behind it', async () => {
  await b.run('BEGIN', 'SELECT * FROM t');
  await a.run('LOCK TABLES t READ', 'UNLOCK TABLES');
  await b.run('UPDATE t SET v = 5 WHERE id = 1');
  const locking = await blocked(a, 'LOCK TABLES t READ, u WRITE');
  const late = await blocked(c, 'DELETE FROM t');
  await b.run('UPDATE t SET v = 5 WHERE id = 2', 'INSERT INTO u VALUES (1)', 'COMMIT');
  expect(await locking.result).toBe('done');
  expect(await a.rows('SELECT SUM(v) FROM t')).toEqual([['10']]);
  await a.connection.reset();
  expect(await late.result).toBe('done');
});

test('LOCK and UNLOCK commit, but UNLOCK without locks does not', async () => {
  await a.run('SET autocommit = 0', 'INSERT INTO u VALUES (1)', 'LOCK TABLES u WRITE', 'ROLLBACK');
  await a.run('INSERT INTO u VALUES (2)', 'UNLOCK TABLES', 'INSERT INTO u VALUES (3)', 'UNLOCK TABLES', 'ROLLBACK');
  expect(await b.column('SELECT id FROM u')).toEqual([1, 2]);
});

test('a wait ends with lock_wait_timeout, KILL QUERY or a deadlock', async () => {
  await a.run('LOCK TABLES t WRITE');
  await b.run('SET lock_wait_timeout = 1');
  const timed = b.failure('SELECT * FROM t');
  const killed = await blocked(c, 'LOCK TABLES u WRITE, t READ');
  await a.run(`KILL QUERY ${c.connection.threadId}`);
  expect([await killed.result, await timed]).toEqual([1317, expect.stringMatching(/^1205 /)]);
  await c.run("DO GET_LOCK('held', 0)", 'BEGIN', 'INSERT INTO u VALUES (1)');
  const named = await blocked(a, "SELECT GET_LOCK('held', 60)");
  expect(await c.failure('SELECT * FROM t')).toMatch(/^1213 /);
  expect(await c.rows("SELECT (SELECT COUNT(*) FROM u), RELEASE_LOCK('held')")).toEqual([[0, 1]]);
  expect(await named.result).toEqual([[1]]);
});

test('no cascade and no node() hint changes a locked table', async () => {
  await a.run('CREATE TABLE child (id INT, FOREIGN KEY (id) REFERENCES u (id) ON DELETE CASCADE)');
  const [child] = await a.column('SHOW TOPOLOGY FROM child', 2);
  await a.run('LOCK TABLES child READ');
  const waits = [await blocked(b, 'DELETE FROM u'), await blocked(c, `/*+TDDL:node(0)*/ DELETE FROM ${child}`)];
  await a.run('UNLOCK TABLES');
  expect(await Promise.all(waits.map(({ result }) => result))).toEqual(['done', 'done']);
});

test('clients that count under LOCK TABLES lose no update', async () => {
  await Promise.all(
    [a, b, c].map(async (client) => {
      for (let round = 0; round < 20; round++) {
        await client.run('LOCK TABLES t WRITE');
        const [v] = await client.column('SELECT v FROM t WHERE id = 3');
        await client.run(`UPDATE t SET v = ${v + 1}`, 'UNLOCK TABLES', 'UPDATE t SET v = v + 1 WHERE id = 3');
      }
    }),
  );
  expect(await a.column('SELECT v FROM t WHERE id = 3')).toEqual([120]);
});
