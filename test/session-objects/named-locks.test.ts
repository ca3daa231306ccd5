import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { Client } from '../ddl/client.js';
import { type Cluster, startCluster } from '../support/cluster.js';
import { blocked } from './waiting.js';

let cluster: Cluster;
let a: Client;
let b: Client;

beforeAll(async () => {
  cluster = await startCluster({ nodes: 1 });
  const { database } = await Client.open(cluster);
  [a, b] = [await Client.open(cluster, database), await Client.open(cluster, database)];
  await a.run(
    'CREATE TABLE t (id INT PRIMARY KEY, name TEXT) DBPARTITION BY HASH(id)',
    "INSERT INTO t VALUES (1, 'x')",
  );
});
afterAll(() => cluster.stop());
beforeEach(() => Promise.all([a, b].map((client) => client.run('DO RELEASE_ALL_LOCKS()'))));

test('the functions answer as a plain server does', async () => {
  const plain = new Client(await cluster.nodes[0].connect(), '');
  for (const sql of [
    "SELECT GET_LOCK('a', 0), GET_LOCK(CONCAT('a', ''), 1 - 1) AS again, IS_FREE_LOCK('a'), IS_FREE_LOCK('b')",
    "SELECT IS_USED_LOCK('a') = CONNECTION_ID() AS mine, IS_USED_LOCK('b'), RELEASE_LOCK('b')",
    "SELECT RELEASE_LOCK('a'), IS_FREE_LOCK('a'), RELEASE_LOCK('a') + 1, IS_FREE_LOCK('a') FROM DUAL",
    "SELECT IF(IS_USED_LOCK('c') = CONNECTION_ID(), -1, GET_LOCK('c', 0)) AS got",
    "SELECT IF(IS_USED_LOCK('c') = CONNECTION_ID(), -1, GET_LOCK('c', 0)) AS got",
    "SELECT 0 AND GET_LOCK('no', 0), 1 OR GET_LOCK('no', 0), COALESCE(NULL, GET_LOCK('d', 0), GET_LOCK('no', 0))",
    "SELECT CASE 2 WHEN 1 THEN GET_LOCK('no', 0) WHEN 2 THEN GET_LOCK('e', 0) ELSE GET_LOCK('no', 0) END AS c",
    "SELECT GET_LOCK('no', 0) FROM DUAL WHERE 1 = 0",
    "SELECT (SELECT GET_LOCK('ключ', 0)) AS inside, @got := GET_LOCK('e', 0), IS_FREE_LOCK('no') LIMIT 1",
    'SELECT @got, RELEASE_ALL_LOCKS(), RELEASE_ALL_LOCKS()',
  ])
    expect(await a.records(sql), sql).toEqual(await plain.records(sql));
});

test('arguments may be parameters, variables and subqueries', async () => {
  const sql = 'SELECT ? AS first, IF(IS_FREE_LOCK(?) = ?, GET_LOCK(?, ?), -1) AS got, ? AS last';
  const values = ['<', 'p', 1, 'p', 0, '>'];
  expect((await a.connection.execute(sql, values))[0]).toEqual([{ first: '<', got: 1, last: '>' }]);
  expect((await a.connection.execute(sql, values))[0]).toEqual([{ first: '<', got: -1, last: '>' }]);
  await a.run("SET @name = 'v', @r = GET_LOCK((SELECT MAX(name) FROM t), 0)", 'DO GET_LOCK(@name, 0)');
  await a.run("PREPARE s FROM 'DO GET_LOCK(CONCAT(?, 2), 0)'", 'EXECUTE s USING @name');
  const id = a.connection.threadId;
  expect(await b.rows("SELECT IS_USED_LOCK('X'), IS_USED_LOCK('v'), IS_USED_LOCK('v2')")).toEqual([[id, id, id]]);
});

test('a lock excludes other sessions, outlives transactions, and passes to the first waiter', async () => {
  await a.run('BEGIN', "DO GET_LOCK('m', 0)", 'ROLLBACK');
  expect(await b.rows("SELECT GET_LOCK('m', 0), GET_LOCK('m', 0.05), RELEASE_LOCK('m')")).toEqual([[0, 0, 0]]);
  const first = await blocked(b, "SELECT GET_LOCK('m', -1)");
  const c = await Client.open(cluster, a.database);
  const second = await blocked(c, "SELECT GET_LOCK('m', 60)");
  await a.run("DO RELEASE_LOCK('m')");
  expect(await first.result).toEqual([[1]]);
  await b.connection.reset();
  expect(await second.result).toEqual([[1]]);
  c.connection.destroy();
  expect(await a.rows("SELECT GET_LOCK('m', 60)")).toEqual([[1]]);
});

test('a wait ends with KILL QUERY, a time limit, a deadlock or a disconnect', async () => {
  await a.run("DO GET_LOCK('m', 0)");
  await b.run("DO GET_LOCK('n', 0)");
  const wait = await blocked(b, "SELECT GET_LOCK('m', 60)");
  expect(await a.failure("DO GET_LOCK('n', 60)")).toMatch(/^3058 /);
  await a.run(`KILL QUERY ${b.connection.threadId}`);
  expect(await wait.result).toBe(1317);
  expect(await b.failure("/*+TDDL:socket_timeout(50)*/ DO GET_LOCK('m', 60)")).toMatch(/^3024 /);
  const c = await Client.open(cluster, a.database);
  await blocked(c, "SELECT GET_LOCK('m', 60)");
  await a.run(`KILL ${c.connection.threadId}`);
  expect(await a.rows("SELECT RELEASE_LOCK('m'), IS_FREE_LOCK('m')")).toEqual([[1, 1]]);
});

test.each([
  ["SELECT GET_LOCK('r', 0) FROM t", /^4998 .*GET_LOCK\(\) outside/],
  ["SELECT * FROM t WHERE IS_FREE_LOCK('r')", /^4998 .*IS_FREE_LOCK/],
  ["UPDATE t SET name = GET_LOCK('r', 0)", /^4998 .*GET_LOCK/],
  ["DO BENCHMARK(2, GET_LOCK('r', 0))", /^4998 .*GET_LOCK/],
  ["DO IF(RAND() < 2, GET_LOCK('r', 0), 0)", /^4998 .*changes during/],
  ["SELECT @n := 'r', GET_LOCK(@n, 0)", /^4998 .*changes during/],
  ["CREATE VIEW v AS SELECT GET_LOCK('r', 0) AS got", /^4998 .*GET_LOCK/],
  ["/*+TDDL:node(0)*/ SELECT GET_LOCK('r', 0)", /^4998 .*GET_LOCK/],
  ["SELECT GET_LOCK('r', 0), missing", /^1054 /],
  ["SELECT GET_LOCK('r')", /^1582 /],
  ['SELECT GET_LOCK(NULL, 0)', /^3057 /],
  ["SELECT GET_LOCK(REPEAT('r', 65), 0)", /^3057 /],
  ["EXPLAIN SELECT GET_LOCK('r', 0)", /^no error/],
])('%s takes no lock', async (sql, failure) => {
  expect(await a.failure(sql)).toMatch(failure);
  expect(await a.rows('SELECT RELEASE_ALL_LOCKS()')).toEqual([[0]]);
  const plain = new Client(await cluster.nodes[0].connect(), '');
  expect(await plain.rows("SELECT IS_FREE_LOCK('r')")).toEqual([[1]]);
});
