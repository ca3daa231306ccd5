import fc from 'fast-check';
import type { Connection, ResultSetHeader } from 'mysql2/promise';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Cluster, startCluster } from '../support/cluster.js';
import { type PlainServer, startPlainServer } from '../support/mariadb.js';
import { rows, runAll } from './fixture.js';

const TRANSACTION_FLAGS = 0x0001 | 0x0002 | 0x2000;
const LEVELS = ['READ UNCOMMITTED', 'READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'];
const SHARDING = ' DBPARTITION BY HASH(id)';
const TABLES = [
  `CREATE TABLE t (id INT PRIMARY KEY, v INT NOT NULL CHECK (v < 1000))${SHARDING}`,
  `CREATE TABLE u (id INT PRIMARY KEY, v INT NOT NULL)${SHARDING}`,
  'CREATE TABLE b (id INT PRIMARY KEY, v INT NOT NULL) BROADCAST',
  'CREATE TABLE s (id INT PRIMARY KEY, v INT NOT NULL)',
];

const READS = {
  route: 'SELECT * FROM t WHERE id = 2',
  merge: 'SELECT * FROM t ORDER BY id',
  reduce: 'SELECT v % 2, COUNT(*), SUM(v) FROM t GROUP BY 1 ORDER BY 1',
  gather: 'SELECT t.id, t.v, u.v FROM t LEFT JOIN u ON u.id = t.id + 1 ORDER BY 1',
};
const ALL_READS = Object.values(READS);

/** One of each way to write or lock. None of them touches the rows 6 and 7 of `s`. */
const WRITES = [
  'UPDATE t SET v = v + 1 WHERE id = 2',
  'UPDATE t SET v = v + 1',
  'UPDATE t SET v = v + 1 ORDER BY v DESC, id LIMIT 3',
  'UPDATE t SET id = id + 101 WHERE id = 1',
  'UPDATE t JOIN u ON u.id = t.id + 1 SET t.v = u.v',
  'UPDATE t SET v = (SELECT MAX(v) FROM u) WHERE id < 4',
  'UPDATE b SET v = v + 1',
  'DELETE FROM t WHERE v IN (SELECT v FROM u WHERE id > 4)',
  'INSERT INTO t VALUES (20, 1), (21, 1), (22, 1), (23, 1)',
  'INSERT INTO t VALUES (20 + 2, 1)',
  'INSERT INTO t SELECT id + 31, v FROM u',
  'INSERT INTO t SELECT id + 1, v FROM u ON DUPLICATE KEY UPDATE v = 9',
  'REPLACE INTO t VALUES (0, 5), (3, 5)',
  'SELECT * FROM t ORDER BY id FOR UPDATE',
  'SELECT v % 2, SUM(v) FROM t GROUP BY 1 ORDER BY 1 FOR UPDATE',
  'SELECT t.id, u.v FROM t JOIN u ON u.id = t.id + 1 ORDER BY 1 FOR UPDATE',
  'SELECT t.id, u.v FROM t JOIN u ON u.id = t.id + 1 ORDER BY 1 LOCK IN SHARE MODE',
];

/** Each changes some shards before it fails on another. */
const FAILING_WRITES = [
  'INSERT INTO t VALUES (40, 1), (41, 1), (42, 1), (43, 1), (43, 2)',
  'INSERT INTO t VALUES (44, 1), (46, 1), (46, 1), (45, 1), (45, 2)',
  'UPDATE t SET v = IF(id = 7, 1000, v + 1)',
  'UPDATE t SET v = IF(id = 0, 1000, v + 1)',
  'UPDATE t SET id = 3 WHERE id = 0',
  'INSERT INTO t SELECT IF(id = 7, 50, id + 50), v FROM u',
  'INSERT INTO b VALUES (60, 1), (60, 2)',
];

let cluster: Cluster;
let plain: PlainServer;

beforeAll(async () => {
  [cluster, plain] = await Promise.all([startCluster(), startPlainServer()]);
  await runAll(await cluster.connect(), 'CREATE DATABASE d', 'USE d', ...TABLES);
  await runAll(await plain.connect(), 'CREATE DATABASE d', 'USE d', ...TABLES.map(unsharded));
});

afterAll(() => Promise.all([cluster?.stop(), plain?.stop()]));

function unsharded(sql: string): string {
  return sql.replace(SHARDING, '').replace(/ BROADCAST$/, '');
}

async function answerOf(connection: Connection, line: string) {
  const sql = line.replace('prepared: ', '');
  const reply =
    sql === line ? rows(connection, sql) : connection.execute({ sql, rowsAsArray: true }).then(([it]) => it);
  const answer = await reply.then(
    (result) => (Array.isArray(result) ? result : (result as ResultSetHeader).affectedRows),
    ({ errno, sqlState }) => `error ${errno} (${sqlState})`,
  );
  const [{ serverStatus }] = await connection.query<ResultSetHeader>('DO 0');
  return `${JSON.stringify(answer)}, flags ${serverStatus & TRANSACTION_FLAGS}`;
}

/** Runs the lines on fresh tables. One that starts with `other: ` goes to a second client, `prepared: ` is binary. */
async function play(server: Cluster | PlainServer, script: readonly string[]) {
  const [main, other] = [await server.connect({ database: 'd' }), await server.connect({ database: 'd' })];
  const values = Array.from({ length: 8 }, (_, id) => `(${id}, ${10 * id})`);
  for (const table of 'tubs') await runAll(main, `DELETE FROM ${table}`, `INSERT INTO ${table} VALUES ${values}`);
  const transcript = [];
  for (const line of [...script, 'other: SELECT * FROM t ORDER BY id', 'other: SELECT * FROM b ORDER BY id']) {
    const sql = line.replace('other: ', '');
    transcript.push(`${line}: ${await answerOf(sql === line ? main : other, server === plain ? unsharded(sql) : sql)}`);
  }
  for (const connection of [main, other]) await connection.query('ROLLBACK').then(() => connection.end());
  return transcript;
}

async function expectAsOneServer(...script: string[]) {
  const [actual, expected] = await Promise.all([play(cluster, script), play(plain, script)]);
  expect(expected.filter((line) => line.includes('error 1064'))).toEqual([]);
  expect(actual).toEqual(expected);
}

const BUMP = 'UPDATE t SET v = v + 1';
const OTHER_READS = `other: ${READS.merge}`;

describe('starting and ending', () => {
  it.each<[string, ...string[]]>([
    ['COMMIT', 'BEGIN', BUMP, OTHER_READS, 'COMMIT'],
    ['ROLLBACK', 'START TRANSACTION', BUMP, 'UPDATE b SET v = 1', 'ROLLBACK'],
    ['ending nothing', 'COMMIT', 'ROLLBACK', 'BEGIN WORK', 'COMMIT WORK'],
    ['BEGIN inside a transaction', 'BEGIN', BUMP, 'BEGIN', BUMP, 'ROLLBACK'],
    ['autocommit off', 'SET autocommit = 0', 'SELECT 1', READS.route, 'COMMIT', BUMP, 'ROLLBACK', BUMP, 'COMMIT'],
    ['turning autocommit on', 'SET autocommit = 0', BUMP, OTHER_READS, 'SET autocommit = 1', 'ROLLBACK'],
    ['autocommit that was on already', 'BEGIN', BUMP, 'SET autocommit = 1', 'ROLLBACK'],
    ['turning autocommit off inside', 'BEGIN', BUMP, 'SET autocommit = 0', 'COMMIT', BUMP, 'ROLLBACK'],
    ['AND CHAIN', 'BEGIN', BUMP, 'COMMIT AND CHAIN', BUMP, 'ROLLBACK AND CHAIN', BUMP, 'COMMIT AND NO CHAIN'],
    ['a chained mode', 'START TRANSACTION READ ONLY', 'COMMIT AND CHAIN', BUMP, 'COMMIT', BUMP],
    ['DDL', 'BEGIN', BUMP, `CREATE TABLE n (id INT)${SHARDING}`, 'ROLLBACK', 'BEGIN', BUMP, 'DROP TABLE n', 'ROLLBACK'],
    ['DDL that fails', 'BEGIN', BUMP, 'CREATE TABLE t (id INT)', 'ROLLBACK'],
    ['TRUNCATE of a written table', 'BEGIN', BUMP, 'DELETE FROM u', 'TRUNCATE u', 'ROLLBACK'],
    ['statements that do not commit', 'BEGIN', BUMP, 'SHOW TABLES LIKE "t"', 'SET @a = 1', 'USE d', 'ROLLBACK'],
    ['@@in_transaction', 'SELECT @@in_transaction', 'BEGIN', 'SELECT @@in_transaction, @@autocommit', 'COMMIT'],
    ['writes that find no row', 'BEGIN', 'DELETE FROM t WHERE v = 30', 'UPDATE t SET v = 1 WHERE v < 0', 'COMMIT'],
  ])('%s', (_, ...script) => expectAsOneServer(...script));
});

describe('READ ONLY', () => {
  it.each<[string, ...string[]]>([
    ['reads in every tier', 'START TRANSACTION READ ONLY', ...ALL_READS, 'COMMIT'],
    ['refuses writes and exclusive locks', ...WRITES.slice(0, 1), 'START TRANSACTION READ ONLY', ...WRITES, 'COMMIT'],
    ['for the next transaction', 'SET TRANSACTION READ ONLY', 'BEGIN', BUMP, 'COMMIT', 'BEGIN', BUMP, 'COMMIT'],
    ['for the session', 'SET SESSION TRANSACTION READ ONLY', BUMP, ...ALL_READS, 'SELECT @@tx_read_only'],
    [
      'refuses DDL',
      'SET SESSION TRANSACTION READ ONLY',
      'TRUNCATE t',
      'DROP TABLE IF EXISTS n',
      'CREATE VIEW n AS SELECT 1',
    ],
    ['overridden', 'SET SESSION TRANSACTION READ ONLY', 'START TRANSACTION READ WRITE', BUMP, 'COMMIT', BUMP],
    ['cannot be set inside', 'BEGIN', 'SET TRANSACTION READ ONLY', 'SET SESSION TRANSACTION READ ONLY', BUMP, 'COMMIT'],
  ])('%s', (_, ...script) => expectAsOneServer(...script));
});

describe.each(LEVELS)('%s', (level) => {
  const choose = `SET SESSION TRANSACTION ISOLATION LEVEL ${level}`;
  const impatient = ['SET innodb_lock_wait_timeout = 0', 'other: SET innodb_lock_wait_timeout = 0'];

  it('reads its own writes in every tier', () =>
    expectAsOneServer(choose, 'BEGIN', ...WRITES.flatMap((write) => [write, ...ALL_READS]), 'COMMIT'));

  it("shows another's commits when it should", () =>
    expectAsOneServer(
      ...[choose, ...impatient, 'BEGIN', 'SELECT * FROM t WHERE id = 0', 'other: UPDATE t SET v = v + 1 WHERE id > 0'],
      ...[...ALL_READS, `other: ${BUMP}`, 'UPDATE t SET v = v + 1 WHERE id = 3', `other: UPDATE u SET v = 1`],
      ...[...ALL_READS, 'COMMIT', ...ALL_READS],
    ));

  it("shows another's open writes when it should", () =>
    expectAsOneServer(choose, ...impatient, 'other: BEGIN', `other: ${BUMP}`, ...ALL_READS, 'BEGIN', ...ALL_READS));

  it('can be chosen for one transaction', () => {
    const probe = ['BEGIN', READS.merge, `other: ${BUMP}`, READS.merge, 'SELECT @@tx_isolation', 'COMMIT'];
    return expectAsOneServer(...impatient, `SET TRANSACTION ISOLATION LEVEL ${level}`, ...probe, ...probe);
  });
});

describe('the moment of the snapshot', () => {
  const change = 'other: UPDATE s SET v = v + 1 WHERE id > 5';
  const look = 'SELECT * FROM s ORDER BY id';

  it.each(['BEGIN', 'START TRANSACTION WITH CONSISTENT SNAPSHOT', 'SET autocommit = 0'])('after %s', (start) =>
    expectAsOneServer(start, `other: ${BUMP}`, READS.route, `other: ${BUMP}`, ...ALL_READS),
  );

  it.each(WRITES)('is not fixed by %s', (write) => expectAsOneServer('BEGIN', write, change, look, change, look));

  it('is fixed by the unlocked subquery of a locking read', () => {
    const read = 'SELECT id FROM u WHERE id = 0 AND v IN (SELECT v FROM b) FOR UPDATE';
    return expectAsOneServer(read, 'BEGIN', 'DELETE FROM u WHERE id = 1', read, `other: ${BUMP}`, READS.merge);
  });

  it('survives a failed statement and a rollback to a savepoint', () =>
    expectAsOneServer(
      ...['BEGIN', READS.route, 'SAVEPOINT a', 'other: UPDATE u SET v = 1', ...FAILING_WRITES.slice(0, 4), BUMP],
      ...['ROLLBACK TO a', ...ALL_READS],
    ));
});

describe('a failed statement', () => {
  it.each(FAILING_WRITES)('%s', (write) =>
    expectAsOneServer(write, 'BEGIN', write, BUMP, write, READS.merge, 'UPDATE b SET v = 2', 'COMMIT'),
  );

  it('that waited too long for a lock', () =>
    expectAsOneServer(
      ...['other: BEGIN', 'other: DELETE FROM t WHERE id = 7', 'SET innodb_lock_wait_timeout = 0', BUMP, 'BEGIN'],
      ...['UPDATE u SET v = 1', BUMP, 'DELETE FROM t WHERE id = 7', READS.gather, 'COMMIT', 'other: ROLLBACK'],
    ));
});

describe('savepoints', () => {
  const onFirst = 'UPDATE t SET v = v + 1 WHERE id = 0';
  const onSecond = 'UPDATE t SET v = v + 1 WHERE id = 2';

  it.each<[string, ...string[]]>([
    ['cover a node that joins later', 'BEGIN', onFirst, 'SAVEPOINT a', onSecond, 'ROLLBACK TO a', onSecond, 'COMMIT'],
    ['can be used twice', 'BEGIN', 'SAVEPOINT a', BUMP, 'ROLLBACK TO a', BUMP, 'ROLLBACK TO SAVEPOINT A', 'COMMIT'],
    ['move', 'BEGIN', 'SAVEPOINT a', BUMP, 'SAVEPOINT b', 'SAVEPOINT a', BUMP, 'ROLLBACK TO a', 'ROLLBACK TO b'],
    ['are released', 'BEGIN', 'SAVEPOINT a', 'SAVEPOINT b', 'RELEASE SAVEPOINT a', 'ROLLBACK TO b', 'ROLLBACK TO a'],
    ['end with the transaction', 'BEGIN', 'SAVEPOINT a', 'COMMIT', 'ROLLBACK TO a', 'SAVEPOINT a', 'ROLLBACK TO a'],
    [
      'may have any name',
      'BEGIN',
      'SAVEPOINT floe_statement',
      BUMP,
      'SAVEPOINT `x``; y`',
      BUMP,
      'ROLLBACK TO `x``; y`',
    ],
  ])('%s', (_, ...script) => expectAsOneServer(...script, READS.merge));

  it('random transactions end as on one server', async () => {
    const named = (verb: string) => fc.constantFrom('a', 'b', 'c').map((name) => `${verb} ${name}`);
    const line = fc.oneof(
      { weight: 4, arbitrary: fc.constantFrom(onFirst, onSecond) },
      { weight: 3, arbitrary: fc.constantFrom(...WRITES, ...FAILING_WRITES) },
      { weight: 2, arbitrary: fc.constantFrom(...ALL_READS) },
      { weight: 4, arbitrary: named('SAVEPOINT') },
      { weight: 3, arbitrary: named('ROLLBACK TO') },
      { weight: 1, arbitrary: fc.oneof(named('RELEASE SAVEPOINT'), fc.constantFrom('BEGIN', 'ROLLBACK AND CHAIN')) },
    );
    const sent = fc.tuple(fc.constantFrom('', 'prepared: '), line).map((parts) => parts.join(''));
    const lines = fc.array(fc.oneof({ weight: 20, arbitrary: sent }, fc.constant(OTHER_READS)), {
      minLength: 30,
      maxLength: 30,
    });
    const level = fc.constantFrom(...LEVELS).map((name) => `SET SESSION TRANSACTION ISOLATION LEVEL ${name}`);
    await fc.assert(
      fc.asyncProperty(level, lines, (choose, script) => expectAsOneServer(choose, 'BEGIN', ...script, 'COMMIT')),
      { seed: 4, numRuns: 16, endOnFailure: true },
    );
  });
});
