import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { Client } from '../ddl/client.js';
import { type Cluster, startCluster } from '../support/cluster.js';
import { selfSigned } from '../wire/certificate.js';

let cluster: Cluster;
let db: Client;
let groups: string[];

beforeAll(async () => {
  cluster = await startCluster({ limits: { slowStatementMs: 200 }, tls: { ...selfSigned(), required: false } });
});
afterAll(() => cluster.stop());
beforeEach(async () => {
  db = await Client.open(cluster);
  await db.run(
    'CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, v INT) DBPARTITION BY HASH(id)',
    'INSERT INTO t VALUES (1, 0), (2, 0), (3, 0), (5, 0)',
  );
  groups = await db.column('SHOW TOPOLOGY FROM t', 1);
  return () => db.run(`DROP DATABASE ${db.database}`);
});

async function status(client = db) {
  return Object.fromEntries(await client.rows('SHOW GLOBAL STATUS'));
}

test('SHOW NODE counts the reads of each group, planned or cached', async () => {
  expect((await db.rows('SHOW NODE'))[0]).toEqual([0, groups[0], 0, 0, '0%', '0%']);
  for (const id of [1, 5, 1, 2])
    await db.run(`SELECT v FROM t WHERE id = ${id}`, `UPDATE t SET v = 1 WHERE id = ${id}`);
  await db.run('SELECT SUM(v) FROM t');
  expect(await db.rows('SHOW NODE')).toEqual([1, 4, 2, 1].map((reads, id) => [id, groups[id], reads, 0, '100%', '0%']));
  expect(await new Client(await cluster.connect(), '').failure('SHOW NODE')).toMatch(/^1046 /);
});

test('SHOW DATASOURCES, STORAGE and DB STATUS describe the nodes', async () => {
  const [first, second] = cluster.nodes.map(({ options }) => options.id);
  await db.run('BEGIN', 'UPDATE t SET v = 1 WHERE id = 3');
  const sources = await db.records('SHOW DATASOURCES');
  await db.run('ROLLBACK');
  expect(sources.map((row) => [row.GROUP, row.ATOM, row.ACTIVE_COUNT])).toEqual(
    groups.map((group, index) => (index < 2 ? [group, first, 0] : [group, second, 1])),
  );
  expect(sources[3].URL).toMatch(new RegExp(`^jdbc:mysql://.*/${db.database}_000003`));
  const storage = { IS_HEALTHY: 'true', INST_KIND: 'MASTER', DB_COUNT: 1, GROUP_COUNT: 2 };
  expect(await db.records('SHOW STORAGE')).toMatchObject(
    [first, second].map((id) => ({ STORAGE_INST_ID: id, ...storage })),
  );
  // An empty table with one index is one page of 16 KB.
  expect((await db.rows('SHOW DB STATUS')).slice(3).map((row) => [row[0], ...row.slice(3)])).toEqual([
    [4, 'TOTAL', '0.03125', '100%', expect.any(Number)],
    [5, `${db.database}_000002`, '0.015625', '50%', null],
    [6, `${db.database}_000003`, '0.015625', '50%', null],
  ]);
});

test('TRACE gives the result, and SHOW TRACE the physical statements', async () => {
  expect(await db.rows('SHOW TRACE')).toEqual([]);
  expect(await db.column('TRACE SELECT id FROM t WHERE id IN (1, 3, 5) ORDER BY id')).toEqual([1, 3, 5]);
  await db.run('SELECT * FROM t');
  const [planning, ...steps] = await db.records('SHOW TRACE');
  expect(planning).toMatchObject({ ID: 0, TYPE: 'Optimize', STATEMENT: expect.stringMatching(/^SELECT id FROM t/) });
  expect(steps.map((step) => [step.TYPE, step.GROUP_NAME, step.ROWS]).sort()).toEqual([
    ['Query', groups[1], 2],
    ['Query', groups[3], 1],
  ]);
  await db.connection.execute('TRACE UPDATE t SET v = SLEEP(0.1) + ? WHERE id = ?', [1.5, '2']);
  const [, update] = await db.records('SHOW TRACE');
  expect(update).toMatchObject({ TYPE: 'Update', GROUP_NAME: groups[2], ROWS: 1, PARAMS: '[1.5, 2]' });
  expect(update.STATEMENT).toContain(`\`${db.database}_000002\`.`);
  expect(update['TIME_COST(MS)']).toBeGreaterThanOrEqual(99);
  expect(await db.failure('TRACE SELECT nope FROM t WHERE id = 1')).toMatch(/^1054 /);
  expect(await db.column('SHOW TRACE', 6)).toEqual([0, -1]);
});

test('the slow lists are sorted, filtered, free of passwords, and cleared', async () => {
  await db.run('SELECT v FROM t WHERE id = 1 AND SLEEP(0) = 0', 'SELECT v FROM t WHERE id = 3 AND SLEEP(0.3) = 0');
  await db.run("SELECT SLEEP(0.25), 'IDENTIFIED BY ''hush''' FROM t WHERE id IN (1, 5)");
  // It must not match itself, should it be slow too.
  const mine = "WHERE `SQL` LIKE CONCAT('%SLE', 'EP(0.%')";
  const slow = await db.records(`SHOW SLOW ${mine} ORDER BY AFFECT_ROW DESC`);
  expect(slow.map((row) => [row.HOST, row.AFFECT_ROW, row.SQL])).toEqual([
    ['127.0.0.1', 2, "SELECT SLEEP(0.25), 'IDENTIFIED <secret>"],
    ['127.0.0.1', 1, 'SELECT v FROM t WHERE id = 3 AND SLEEP(0.3) = 0'],
  ]);
  expect(slow[0].EXECUTE_TIME).toBeGreaterThanOrEqual(499);
  expect(Math.abs(Date.parse(`${slow[0].START_TIME}Z`) - Date.now())).toBeLessThan(120_000);
  expect(await db.column(`SHOW FULL PHYSICAL_SLOW ${mine} ORDER BY GROUP_NAME`)).toEqual([groups[1], groups[3]]);
  expect(await db.column(`SHOW PHYSICAL_SLOW ${mine} ORDER BY GROUP_NAME LIMIT 1, 1`)).toEqual([groups[3]]);
  const times = await db.column('SHOW SLOW', 2);
  expect(times).toEqual(times.toSorted((a, b) => b - a));
  expect(await db.failure('SHOW SLOW ORDER BY nope')).toMatch(/^1054 /);
  await db.run('CLEAR SLOW');
  expect([await db.rows(`SHOW SLOW ${mine}`), await db.rows(`SHOW PHYSICAL_SLOW ${mine}`)]).toEqual([[], []]);
});

test('SHOW STATUS and SHOW STATS count statements, errors and bytes', async () => {
  const before = await status();
  for (const id of [1, 2, 3]) await db.run(`SELECT v FROM t WHERE id = ${id}`);
  await db.run('BEGIN', 'DELETE FROM t', 'ROLLBACK', `SELECT COUNT(*), REPEAT('${'x'.repeat(1000)}', 50) FROM t`);
  await db.failure('SELECT nope');
  const after = await status();
  const grown = (name: string) => after[name] - before[name];
  expect(['Questions', 'Com_select', 'Com_delete', 'Com_rollback', 'Com_insert'].map(grown)).toEqual([9, 5, 1, 1, 0]);
  expect([grown('Bytes_received') > 1000, grown('Bytes_sent') > 50_000, after.Threads_running]).toEqual([
    true,
    true,
    '1',
  ]);
  const [stats] = await db.records('SHOW STATS');
  for (const name of ['QPS', 'RDS_QPS', 'ERROR_PER_SECOND', 'MERGE_QUERY_PER_SECOND', 'RT(MS)', 'NET_OUT(KB/S)'])
    expect(Number(stats[name]), name).toBeGreaterThan(0);
  expect([stats.ACTIVE_CONNECTIONS, stats.THREAD_RUNNING]).toEqual([Number(after.Threads_connected), 1]);
});

test("Ssl_cipher is the connection's own", async () => {
  const secure = new Client(
    await cluster.connect({ ssl: { rejectUnauthorized: false, ciphers: 'TLS_CHACHA20_POLY1305_SHA256' } }),
    '',
  );
  expect(await status(secure)).toMatchObject({ Ssl_cipher: 'TLS_CHACHA20_POLY1305_SHA256', Ssl_version: 'TLSv1.3' });
  expect(await status()).toMatchObject({ Ssl_cipher: '', Ssl_version: '' });
});

test('the listings of sharding, and EXPLAIN SHARDING and EXECUTE', async () => {
  await db.run('CREATE TABLE b (id INT) BROADCAST');
  expect(await db.records('SHOW PARTITIONS FROM t')).toEqual([{ KEYS: 'id' }]);
  expect(await db.records('SHOW BROADCASTS')).toEqual([{ ID: 0, TABLE_NAME: 'b' }]);
  expect(await db.records('SHOW FULL RULE FROM t')).toMatchObject([
    { TABLE_NAME: 't', PARTITION_KEYS: 'id', DB_RULES_STR: expect.stringContaining('% 4') },
  ]);
  expect(await db.records('SHOW SEQUENCES')).toMatchObject([{ NAME: 'AUTO_SEQ_t', TYPE: 'GROUP' }]);
  expect(await db.records('EXPLAIN SHARDING SELECT * FROM t WHERE id IN (1, 2)')).toMatchObject([
    { LOGICAL_TABLE: 't', SHARD_COUNT: 2, BROADCAST: 'false', CONDITION: 'id IN (1, 2)' },
  ]);
  expect(await db.records('EXPLAIN EXECUTE SELECT * FROM t WHERE v = 1')).toMatchObject([{ table: 't', type: 'ALL' }]);
});
