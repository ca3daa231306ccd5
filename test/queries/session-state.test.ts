import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Cluster, startCluster } from '../support/cluster.js';

const STATE = `SELECT @v AS v, @@sql_mode AS mode, @@time_zone AS zone, @@collation_connection AS collation,
  LAST_INSERT_ID() AS id, @@foreign_key_checks AS checks, NOW() > '2020-01-01' AS current FROM t WHERE k = 1`;

let cluster: Cluster;
beforeAll(async () => {
  // All clients share one connection to each node.
  cluster = await startCluster({ limits: { poolSize: 1 } });
  const client = await cluster.connect({ multipleStatements: true });
  await client.query(`CREATE DATABASE s; USE s;
    CREATE TABLE t (k INT PRIMARY KEY) DBPARTITION BY HASH(k); INSERT INTO t VALUES (1), (2), (3);
    CREATE TABLE counted (id INT AUTO_INCREMENT PRIMARY KEY)`);
});
afterAll(() => cluster?.stop());

const connect = () => cluster.connect({ database: 's', multipleStatements: true });
const stateOf = async (client) => (await client.query(STATE))[0][0];

test('state neither leaks between clients nor gets lost, and a reset clears it', async () => {
  const [changer, bystander] = await Promise.all([connect(), connect()]);
  const initial = await stateOf(bystander);
  await changer.query(`SET sql_mode = 'ANSI_QUOTES', time_zone = '+03:00', foreign_key_checks = 0, timestamp = 1000;
    SET NAMES utf8mb4 COLLATE utf8mb4_bin; SELECT @v := 'mine' FROM t WHERE k = 1; INSERT INTO counted VALUES ()`);
  const changed = {
    v: 'mine',
    mode: 'ANSI_QUOTES',
    zone: '+03:00',
    collation: 'utf8mb4_bin',
    id: 1,
    checks: 0,
    current: 0,
  };
  for (let round = 0; round < 2; round++) {
    expect(await stateOf(changer)).toEqual(changed);
    expect(await stateOf(bystander)).toEqual(initial);
  }
  await changer.reset();
  expect(await stateOf(changer)).toEqual(initial);
});

test('a cached route follows the database, the mode and the schema', async () => {
  const client = await connect();
  const twice = async (sql: string) => {
    await client.query(sql);
    return (await client.query({ sql, rowsAsArray: true }))[0];
  };
  const sql = 'SELECT "k", t.* FROM t WHERE k = 2';
  expect(await twice(sql)).toEqual([['k', 2]]);
  await client.query("SET sql_mode = 'ANSI_QUOTES'");
  expect(await twice(sql)).toEqual([[2, 2]]);
  await client.query('CREATE DATABASE other; USE other; CREATE TABLE t (k INT, n INT) DBPARTITION BY HASH(k)');
  expect(await twice(sql)).toEqual([]);
  await client.query('DROP TABLE t; CREATE TABLE t (k INT, n INT) DBPARTITION BY HASH(n); INSERT INTO t VALUES (2, 7)');
  expect(await twice(sql)).toEqual([[2, 2, 7]]);
});

test('FORBID_EXECUTE_DML_ALL refuses an unbounded write until a hint lifts it', async () => {
  const client = await connect();
  await client.query('DELETE FROM counted');
  await client.query('SET FORBID_EXECUTE_DML_ALL = TRUE');
  await expect(client.query('DELETE FROM counted')).rejects.toMatchObject({
    errno: 4620,
    message: expect.stringMatching(
      /^\[\w+\]\[127\.0\.0\.1:\d+\]\[s\]ERR-CODE: \[TDDL-4620\]\[ERR_FORBID_EXECUTE_DML_ALL\] /,
    ),
  });
  await client.query('/*+TDDL:cmd_extra(FORBID_EXECUTE_DML_ALL=false)*/ DELETE FROM counted');
});

test('result columns carry logical names in every tier', async () => {
  const client = await connect();
  for (const sql of [
    'SELECT k FROM t x WHERE k = 1',
    'SELECT k FROM t x ORDER BY k',
    'SELECT x.k FROM t x, t y',
    'SELECT k FROM t x ORDER BY -k',
  ]) {
    const [, [field]] = await client.query(sql);
    expect([field.db, field.table, field.orgTable, field.orgName], sql).toEqual(['s', 'x', 't', 'k']);
  }
});
