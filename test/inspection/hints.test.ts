import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Client } from '../ddl/client.js';
import { type Cluster, startCluster } from '../support/cluster.js';

const IDS = Array.from({ length: 16 }, (_, id) => id);

let cluster: Cluster;
let db: Client;
let physical: string[];

beforeAll(async () => {
  cluster = await startCluster();
  db = await Client.open(cluster);
  const sharding = 'DBPARTITION BY HASH(id) TBPARTITION BY HASH(id) TBPARTITIONS 2';
  await db.run(
    `CREATE TABLE t (id INT PRIMARY KEY, v INT) ${sharding}`,
    `CREATE TABLE alike (id INT PRIMARY KEY) ${sharding}`,
    'CREATE TABLE other (id INT PRIMARY KEY) DBPARTITION BY HASH(id)',
    'CREATE TABLE b (id INT PRIMARY KEY) BROADCAST',
    'CREATE TABLE one (id INT PRIMARY KEY)',
    `INSERT INTO t VALUES ${IDS.map((id) => `(${id}, 0)`)}`,
    'INSERT INTO alike SELECT id FROM t',
    'INSERT INTO b VALUES (5)',
  );
  physical = await db.column('SHOW TOPOLOGY FROM t', 2);
});
afterAll(() => cluster.stop());

const SPELLINGS = ['/*+TDDL:%*/', '/!+TDDL:%*/', '/*TDDL:%*/', '/!TDDL:%*/', '/*+TDDL: % */'];
const sorted = async (sql: string) => (await db.column(sql)).sort((a, b) => a - b);

/** The hint in each kind of comment, before the statement and after its first word. */
function hinted(hint: string, sql: string) {
  const comments = SPELLINGS.map((spelling) => spelling.replace('%', hint));
  return comments.flatMap((comment) => [`${comment} ${sql}`, sql.replace(' ', ` ${comment} `)]);
}

describe('scan', () => {
  // Shard n holds the ids n and n + 8, and group g the shards 2g and 2g + 1.
  test.each([
    ['scan()', [0, 1, 2, 3, 4, 5, 6, 7]],
    ['SCAN', [0, 1, 2, 3, 4, 5, 6, 7]],
    ["SCAN='t'", [0, 1, 2, 3, 4, 5, 6, 7]],
    ["scan(node='0,3')", [0, 1, 6, 7]],
    ["scan('t', condition='t.id = 10')", [2]],
    ["scan('t', condition='id IN (1, 4, 6)', node='2,3')", [4, 6]],
    ['t.id=11', [3]],
  ])('%s gives each shard its own answer', async (hint, firsts) => {
    for (const sql of hinted(hint, 'SELECT MIN(id) FROM t')) expect(await sorted(sql), sql).toEqual(firsts);
  });

  test('it takes physical tables, joins, parameters, and statements on other tables or none', async () => {
    const real = `scan('t', real_table=("${physical[1]}", "${physical[6]}"))`;
    expect(await sorted(`/*+TDDL:${real}*/ SELECT id FROM t`)).toEqual([1, 6, 9, 14]);
    const join = 'SELECT COUNT(*) AS n FROM t, alike, b WHERE t.v = ?';
    const [rows] = await db.connection.execute(
      `/*+TDDL:scan('t,alike', condition='alike.id = 1 AND t.id = 1')*/ ${join}`,
      [0],
    );
    expect(rows).toEqual([{ n: 4 }]);
    expect(await sorted('/*+TDDL:scan()*/ SELECT id FROM b')).toEqual([5, 5, 5, 5]);
    expect(await sorted('/*+TDDL:scan()*/ SELECT COUNT(*) FROM one')).toEqual([0]);
    expect(await sorted('/*+TDDL:scan()*/ SELECT 1')).toEqual([1, 1, 1, 1]);
  });

  test('it neither uses nor leaves a cached route', async () => {
    const sql = 'SELECT COUNT(*) FROM t WHERE id = 1';
    for (let round = 0; round < 3; round++) {
      expect(await db.rows(sql)).toHaveLength(1);
      expect(await db.rows(`/*+TDDL:scan()*/ ${sql}`)).toHaveLength(8);
    }
  });

  test('a write runs on each shard, within the transaction', async () => {
    await db.run('BEGIN');
    expect((await db.run('/*+TDDL:scan()*/ DELETE FROM t ORDER BY id LIMIT 1')).affectedRows).toBe(8);
    expect((await db.run('/*+TDDL:scan(node=1)*/ UPDATE t SET v = 1')).affectedRows).toBe(2);
    expect(await sorted('SELECT id FROM t WHERE v = 1')).toEqual([10, 11]);
    await db.run('ROLLBACK');
    expect(await sorted('SELECT id FROM t')).toEqual(IDS);
  });

  test.each([
    ['scan()', 'INSERT INTO t VALUES (99, 0)', /^4998 /],
    ['scan()', 'UPDATE t SET id = id + 100', /^4998 /],
    ['scan(node=0)', 'DELETE FROM b', /^4998 /],
    ['scan()', 'DROP TABLE t', /^4998 /],
    ['scan()', 'SELECT * FROM t, other', /^4509 .*sharded alike/],
    ['scan()', 'SELECT * FROM t, one', /^4509 .*sharded alike/],
    ["scan('nope')", 'SELECT * FROM t', /^4509 .*no table 'nope'/],
    ['scan(node=9)', 'SELECT * FROM t', /^4509 .*no group '9'/],
    ["scan('t', real_table=('mysql.user'))", 'SELECT * FROM t', /^4509 .*physical table/],
    ["scan('t', condition='idd = 1')", 'DELETE FROM t', /^4509 .*'idd'/],
    ["scan('t', condition='id = 1', node=3)", 'SELECT * FROM t', /^4509 .*no shard/],
    ['scan() node(0)', 'SELECT 1', /^4509 /],
  ])('%s is refused on %s', async (hint, sql, failure) => {
    expect(await db.failure(`/*+TDDL:${hint}*/ ${sql}`)).toMatch(failure);
  });
});

test('node() takes ids and names', async () => {
  const [first, second] = await db.column('SHOW NODE', 1);
  for (const hint of ['node(0)', `node('${first}')`, `NODE='${first}'`])
    for (const sql of hinted(hint, `SELECT id FROM ${physical[1]}`)) expect(await sorted(sql), sql).toEqual([1, 9]);
  for (const hint of ['node(0, 1)', `node('${first}', '${second}')`, `NODE IN ('${first}', '${second}')`])
    for (const sql of hinted(hint, 'SELECT 7')) expect(await sorted(sql), sql).toEqual([7, 7]);
});

test('master() and slave() change nothing', async () => {
  for (const hint of ['master()', 'slave()', 'MASTER', 'SLAVE'])
    for (const sql of hinted(hint, 'SELECT COUNT(*) FROM t')) expect(await db.rows(sql), sql).toEqual([[16]]);
});

test('socket_timeout() stops a statement', async () => {
  const statements = ['socket_timeout(1)', 'SOCKET_TIMEOUT=1'].flatMap((hint) =>
    hinted(hint, 'SELECT SLEEP(60) FROM t'),
  );
  const failures = statements.map(async (sql) => (await Client.open(cluster, db.database)).failure(sql));
  expect(new Set((await Promise.all(failures)).map((failure) => failure.slice(0, 4)))).toEqual(new Set(['3024']));
});

test('cmd_extra() sets a parameter for one statement', async () => {
  for (const hint of ['cmd_extra(A=1, FORBID_EXECUTE_DML_ALL=true)', 'FORBID_EXECUTE_DML_ALL=true'])
    for (const sql of hinted(hint, 'DELETE FROM one')) expect(await db.failure(sql), sql).toMatch(/^4620 /);
  expect(await db.failure('DELETE FROM one')).toBe('no error');
});
