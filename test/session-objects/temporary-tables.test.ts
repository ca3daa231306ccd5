import { beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { createScratchFolder } from '../../src/local/tether.js';
import { Client } from '../ddl/client.js';
import { type Cluster, startCluster } from '../support/cluster.js';

const POOL_SIZE = 4;

let cluster: Cluster;
let a: Client;
let b: Client;

const schema = (sharded: string, broadcast: string) => [
  `CREATE TABLE t (id INT PRIMARY KEY, v VARCHAR(10)) ${sharded}`,
  `CREATE TABLE everywhere (id INT PRIMARY KEY) ${broadcast}`,
  "INSERT INTO t VALUES (1, 'a'), (2, 'b'), (3, 'c'), (4, 'd')",
];

beforeAll(async () => {
  const folder = createScratchFolder();
  cluster = await startCluster({ limits: { poolSize: POOL_SIZE }, binlog: { directory: folder.path } });
  return () => cluster.stop().finally(folder.remove);
});
beforeEach(async () => {
  a = await Client.open(cluster);
  await a.run(...schema('DBPARTITION BY HASH(id)', 'BROADCAST'));
  b = await Client.open(cluster, a.database);
  return () => Promise.all([a, b].map(({ connection }) => connection.end()));
});

async function answerOf({ connection, database }: Client, sql: string, protocol: 'query' | 'execute') {
  try {
    const [result, fields] = await connection[protocol](sql);
    if (Array.isArray(result)) return [result, fields.map(({ name }) => name)];
    return sql.startsWith('DROP') ? [] : [result.affectedRows, result.insertId];
  } catch (error) {
    return `${error.errno} ${error.message.replaceAll(database, 'db')}`;
  }
}

const SCRIPT = [
  'CREATE TEMPORARY TABLE s (id INT AUTO_INCREMENT PRIMARY KEY, v VARCHAR(10) NOT NULL, UNIQUE KEY uv (v))',
  'CREATE TEMPORARY TABLE s (id INT)',
  'CREATE TEMPORARY TABLE IF NOT EXISTS s (id INT)',
  'CREATE TEMPORARY TABLE bad (id INT, id INT)',
  "INSERT INTO s (v) VALUES ('x'), ('y')",
  "INSERT INTO s (v) VALUES ('x')",
  "INSERT INTO s VALUES ('text', 'z')",
  'INSERT INTO s SELECT * FROM t WHERE id > 2',
  'SELECT LAST_INSERT_ID()',
  'SELECT * FROM s WHERE id = 1',
  'SELECT s.v, t.v AS other FROM s JOIN t USING (id) ORDER BY id',
  'SELECT s.v, t.v AS other FROM s JOIN t ON t.id = 3 AND s.id = t.id',
  'SELECT COUNT(*) AS n FROM t WHERE v IN (SELECT v FROM s)',
  'UPDATE t JOIN s USING (id) SET t.v = s.v',
  "UPDATE s JOIN t USING (id) SET s.v = CONCAT(t.v, '!')",
  'INSERT INTO t SELECT id + 10, v FROM s',
  'INSERT INTO everywhere SELECT id FROM s',
  'DELETE t FROM t JOIN s ON t.id = s.id + 11',
  'SELECT * FROM t ORDER BY id',
  'BEGIN',
  'DELETE FROM t WHERE id = 3',
  'CREATE TEMPORARY TABLE copy LIKE t',
  'CREATE TEMPORARY TABLE made (extra INT DEFAULT 7) SELECT v, id * 2 AS twice FROM t',
  'CREATE TEMPORARY TABLE clash (PRIMARY KEY (one)) SELECT 1 AS one FROM t',
  'SELECT * FROM clash',
  'SELECT * FROM made ORDER BY twice',
  'DELETE FROM s WHERE id = 1',
  'DROP TEMPORARY TABLE made',
  'ROLLBACK',
  'SELECT (SELECT COUNT(*) FROM t) AS t, (SELECT COUNT(*) FROM s) AS s, (SELECT COUNT(*) FROM copy) AS copy',
  'BEGIN',
  "UPDATE t SET v = 'far' WHERE id = 3",
  "INSERT INTO copy VALUES (1, 'kept')",
  'SAVEPOINT p',
  "INSERT INTO copy VALUES (2, 'undone')",
  'ROLLBACK TO p',
  'COMMIT',
  'SELECT * FROM copy',
  'ALTER TABLE copy ADD n INT DEFAULT 3',
  'CREATE INDEX by_n ON copy (n)',
  'SELECT copy.*, t.v AS tv FROM copy JOIN t ON t.id = copy.n',
  'DROP INDEX by_n ON copy',
  'ALTER TABLE copy RENAME TO renamed',
  'SELECT * FROM copy',
  'CREATE TABLE lasting SELECT * FROM renamed',
  'TRUNCATE renamed',
  'SELECT * FROM renamed UNION ALL SELECT * FROM lasting',
  'CREATE TEMPORARY TABLE t SELECT id FROM t WHERE id < 3',
  'SELECT * FROM t ORDER BY id',
  'DROP TEMPORARY TABLE lasting',
  'DROP TEMPORARY TABLE IF EXISTS lasting, s',
  'DROP TABLE t, lasting, renamed',
  'SELECT * FROM lasting',
  'SELECT * FROM t ORDER BY id',
];

test.each(['query', 'execute'] as const)('a script has the results of a plain server, by %s', async (protocol) => {
  const plain = await Client.open(cluster.nodes[1]);
  await plain.run(`ALTER DATABASE ${plain.database} CHARACTER SET utf8mb4`, ...schema('', ''));
  for (const sql of SCRIPT) expect(await answerOf(a, sql, protocol), sql).toEqual(await answerOf(plain, sql, protocol));
});

test('it hides a stored table from its own session alone, also from cached routes', async () => {
  const read = 'SELECT v FROM t WHERE id = 1';
  await a.run(read, read, 'CREATE VIEW w AS SELECT * FROM t');
  await a.run(
    'CREATE TEMPORARY TABLE t (id INT, v TEXT, KEY k (id)) ENGINE=MEMORY',
    "INSERT INTO t VALUES (1, 'mine')",
  );
  for (let round = 0; round < 2; round++)
    expect([await a.column(read), await b.column(read)]).toEqual([['mine'], ['a']]);
  const [, [field]] = await a.connection.query(read);
  expect([field.schema, field.table, field.orgTable]).toEqual([a.database, 't', 't']);
  expect(await a.column("DESCRIBE t 'v'", 1)).toEqual(['text']);
  expect(await a.column('SHOW INDEX FROM t', 2)).toEqual(['k']);
  expect(await a.definition('t')).toMatch(/^CREATE TEMPORARY TABLE `t` \(.*ENGINE=InnoDB/s);
  expect(await a.failure('SELECT * FROM w')).toMatch(/^4998 .*A view of 't'/);
  expect(await a.failure('CREATE VIEW w2 AS SELECT * FROM t')).toMatch(/^1352 /);
  await a.connection.reset();
  expect(await a.column(read)).toEqual(['a']);
});

test.each([
  ['CREATE TEMPORARY TABLE x (id INT) DBPARTITION BY HASH(id)', /^4998 .*sharded/],
  ['CREATE TEMPORARY TABLE x (id INT NOT NULL) ENGINE=CSV', /^4998 .*engine CSV/],
  ['CREATE TEMPORARY TABLE x (id INT REFERENCES t (id))', /^1215 /],
  ['CREATE TEMPORARY TABLE x (_floe_row INT)', /^4998 .*_floe_row/],
  ['CREATE TEMPORARY TABLE nowhere.x (id INT)', /^1049 /],
  ['CREATE TABLE x LIKE s', /^4998 /],
  ['RENAME TABLE s TO x, t TO y', /^4998 /],
  ['OPTIMIZE TABLE s', /^4998 /],
])('%s is refused and changes nothing', async (sql, failure) => {
  await a.run('CREATE TEMPORARY TABLE s (id INT)');
  expect(await a.failure(sql)).toMatch(failure);
  expect([await a.failure('SELECT * FROM s'), await a.failure('SELECT * FROM x')]).toEqual([
    'no error',
    expect.stringMatching(/^1146 /),
  ]);
});

test('it is in no listing and not in the binlog, which goes on past its transactions', async () => {
  await a.run('CREATE TEMPORARY TABLE hidden (id INT)', 'INSERT INTO hidden VALUES (1)');
  await a.run('BEGIN', 'DELETE FROM t WHERE id = 3', 'INSERT INTO hidden VALUES (2)', 'COMMIT');
  await a.run('BEGIN', 'INSERT INTO hidden VALUES (3)', 'DELETE FROM t WHERE id = 2', 'COMMIT');
  await a.run('CREATE TABLE marker (id INT)');
  expect(await a.column('SELECT id FROM hidden')).toEqual([1, 2, 3]);
  expect(await a.column('SHOW TABLES')).toEqual(['everywhere', 'marker', 't']);
  expect(await b.failure('SELECT * FROM hidden')).toMatch(/^1146 /);
  await vi.waitFor(async () => expect(JSON.stringify(await a.rows('SHOW BINLOG EVENTS'))).toContain('marker'), 20_000);
  expect(JSON.stringify(await a.rows('SHOW BINLOG EVENTS'))).not.toMatch(/hidden|_floe_session/);
});

test('it survives KILL QUERY, and once its connection is lost the stored table stays hidden', async () => {
  await a.run('CREATE TEMPORARY TABLE t (id INT)', 'INSERT INTO t VALUES (9)');
  const root = new Client(await cluster.nodes[0].connect(), '');
  const sleeping = a.failure('SELECT id FROM t WHERE SLEEP(60) = 0');
  const [thread] = await vi.waitUntil(async () => {
    const ids = await root.column("SELECT id FROM information_schema.processlist WHERE state = 'User sleep'");
    return ids.length > 0 && ids;
  }, 10_000);
  await b.run(`KILL QUERY ${a.connection.threadId}`);
  await sleeping;
  expect(await a.column('SELECT id FROM t')).toEqual([9]);
  await root.run(`KILL ${thread}`);
  await vi.waitFor(async () => expect(await a.failure('DELETE FROM t')).toMatch(/^1146 Temporary .* was lost/), 10_000);
  await a.run('CREATE TEMPORARY TABLE fresh (id INT)', 'DROP TABLE t');
  expect(await a.rows('SELECT COUNT(*) FROM t LEFT JOIN fresh USING (id)')).toEqual([[4]]);
});

test('pinned connections leave the pool whole, are limited, and end with their tables or sessions', async () => {
  const create = 'CREATE TEMPORARY TABLE s (id INT)';
  const holders = await Promise.all(Array.from({ length: POOL_SIZE }, () => Client.open(cluster, a.database)));
  for (const holder of holders) await vi.waitFor(() => holder.run(create), 10_000);
  expect(await a.failure(create)).toMatch(/^1040 .*limits.poolSize/);
  expect(await a.rows('SELECT COUNT(*) FROM t')).toEqual([[4]]);
  await holders[0].run('DROP TABLE s');
  await a.run(create, 'DROP TEMPORARY TABLE s');
  for (const { connection } of holders) connection.destroy();
  const root = new Client(await cluster.nodes[0].connect(), '');
  const left = "SELECT COUNT(*) FROM information_schema.innodb_sys_tables WHERE name LIKE '%#sql%'";
  await vi.waitFor(async () => expect(await root.rows(left)).toEqual([[0]]), 10_000);
  await b.run(create);
});
