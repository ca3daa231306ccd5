import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { Failpoints } from '../../src/failpoints/failpoints.js';
import { type Cluster, startCluster } from '../support/cluster.js';
import { Client, valuesOf } from './client.js';

const failpoints = new Failpoints();
const disarms: (() => void)[] = [];
let cluster: Cluster;
let db: Client;

beforeAll(async () => {
  cluster = await startCluster({ failpoints });
});
afterAll(() => cluster.stop());
beforeEach(async () => {
  db = await Client.open(cluster);
  await db.run(
    'CREATE TABLE t (id INT PRIMARY KEY, a INT) DBPARTITION BY HASH(id)',
    `INSERT INTO t VALUES ${valuesOf(8, (id) => `${id}, ${id}`)}`,
  );
});
afterEach(() => {
  for (const disarm of disarms.splice(0)) disarm();
});

const ASYNC = '/*+TDDL:cmd_extra(PURE_ASYNC_DDL_MODE=TRUE)*/';
const PLAIN_NAMES = '/*+TDDL:cmd_extra(ENABLE_RANDOM_PHY_TABLE_NAME=FALSE)*/';

function failOnce(group: number, name = 'ddl.shard') {
  const disarm = failpoints.arm(name, (detail) => {
    if (detail !== String(group)) return;
    disarm();
    throw new Error('rehearsed failure');
  });
  disarms.push(disarm);
}

/** Runs a statement that fails in group 2, and gives its job's id. */
async function leavePending(sql: string): Promise<string> {
  failOnce(2);
  expect(await db.failure(sql)).toMatch(/^4636/);
  return (await db.job()).JOB_ID;
}

/** A transaction that keeps DDL on `t` waiting until it commits. */
async function openTransaction() {
  const holder = await Client.open(cluster, db.database);
  await holder.run('BEGIN', 'UPDATE t SET a = a + 100 WHERE id = 1');
  return holder;
}

async function restart() {
  await cluster.restartProxy();
  db = await Client.open(cluster, db.database);
}

describe('a job that fails part way', () => {
  it('hides its table until the operator has repaired the shard and recovered it', async () => {
    const shards = await db.shards('t');
    await db.run('UPDATE t SET a = 1 WHERE id = 5');
    expect(await db.failure('ALTER TABLE t ADD UNIQUE KEY u (a)')).toMatch(/^4636 .*expected 4, but done 3\./);
    await restart();
    const job = await db.job();
    expect(job).toMatchObject({ OBJECT_NAME: 't', JOB_TYPE: 'ALTER_TABLE', PROGRESS: '75%' });
    expect(job.REMARK).toContain(`${shards[1].name}:Duplicate entry '1'`);
    expect(await db.rows('SHOW TABLES')).toEqual([]);
    expect(await db.rows('SELECT 1 FROM information_schema.columns WHERE table_schema = DATABASE()')).toEqual([]);
    expect(await db.failure('SELECT * FROM t')).toMatch(/^1146/);
    for (const sql of ['DROP TABLE t', 'CREATE TABLE t (a INT)']) expect(await db.failure(sql)).toMatch(/^4644/);
    await db.run(`CREATE DATABASE IF NOT EXISTS ${db.database}`);
    expect(await db.failure(`ROLLBACK DDL ${job.JOB_ID}`)).toContain('only CREATE_TABLE and RENAME_TABLE');
    expect(await db.failure(`RECOVER DDL ${job.JOB_ID}`)).toMatch(/^4636/);
    await db.run(`/*+TDDL:node(1)*/ UPDATE ${shards[1].table} SET a = 5 WHERE id = 5`, 'RECOVER DDL ALL');
    expect([await db.rows('SHOW DDL'), await db.check('t')]).toEqual([[], ['OK']]);
    expect(await db.failure('INSERT INTO t VALUES (9, 1)')).toMatch(/^1062/);
  });

  it('leaves no job if it changed no shard', async () => {
    await db.run('UPDATE t SET a = 0');
    expect(await db.failure('CREATE UNIQUE INDEX u ON t (a)')).toBe("1062 Duplicate entry '0' for key 'u'");
    expect([await db.rows('SHOW DDL'), await db.column('SHOW TABLES')]).toEqual([[], ['t']]);
  });

  it('names a node that is down, and recovers when it is back', async () => {
    await cluster.nodes[1].kill();
    expect(await db.failure('CREATE TABLE n (a INT) BROADCAST')).toMatch(/^4636 .*dn-1/);
    await cluster.nodes[1].start();
    await expect.poll(() => db.failure('RECOVER DDL ALL'), { timeout: 30_000 }).toBe('no error');
    expect(await db.check('n')).toEqual(['OK']);
  });

  it('waits for a statement that its node is still running, and does not repeat it', async () => {
    const { name } = (await db.shards('t'))[2];
    const id = await leavePending('ALTER TABLE t ADD KEY (a)');
    const [holder, orphan] = [await cluster.nodes[1].connect(), await cluster.nodes[1].connect()];
    await holder.query('BEGIN');
    await holder.query(`SELECT * FROM ${name}`);
    const altering = orphan.query(`/* floe-ddl ${id} */ ALTER TABLE ${name} ADD KEY (a)`);
    const waiting = "SELECT 1 FROM information_schema.PROCESSLIST WHERE STATE LIKE '%metadata lock'";
    await expect.poll(async () => (await holder.query(waiting))[0], { timeout: 20_000 }).toHaveLength(1);
    const recovering = (await Client.open(cluster, db.database)).run(`RECOVER DDL ${id}`);
    await expect.poll(async () => (await db.job('RUNNING')).PHASE).toBe('EXECUTE');
    await holder.query('COMMIT');
    await Promise.all([altering, recovering]);
    expect(await db.check('t')).toEqual(['OK']);
  });

  it('goes with its database', async () => {
    await leavePending('TRUNCATE t');
    await db.run(`DROP DATABASE ${db.database}`, `CREATE DATABASE ${db.database}`);
    await restart();
    await db.run('CREATE TABLE t (a INT)');
    expect([await db.rows('SHOW DDL'), await db.column('SHOW TABLES')]).toEqual([[], ['t']]);
  });
});

describe('ROLLBACK DDL', () => {
  it('drops only what the job made', async () => {
    const before = await db.physicalTables();
    await db.run('/*+TDDL:node(2)*/ CREATE TABLE n (other INT)');
    expect(await db.failure(`${PLAIN_NAMES} CREATE TABLE n (a INT) BROADCAST`)).toMatch(/^4636 .*already exists/);
    await db.run(`ROLLBACK DDL ${(await db.job()).JOB_ID}`);
    expect(await db.physicalTables()).toEqual(['n', ...before]);
  });

  it('closes the way to RECOVER DDL, and the reverse', async () => {
    let id = await leavePending('RENAME TABLE t TO u');
    failOnce(0, 'ddl.shard-undone');
    expect(await db.failure(`ROLLBACK DDL ${id}`)).toMatch(/^4636/);
    await restart();
    expect(await db.failure(`RECOVER DDL ${id}`)).toContain('its rollback has begun');
    await db.run(`ROLLBACK DDL ${id}`);
    expect(await db.rows('SELECT COUNT(*) FROM t')).toEqual([[8]]);

    id = await leavePending('RENAME TABLE t TO u');
    failOnce(2);
    expect(await db.failure(`RECOVER DDL ${id}`)).toMatch(/^4636/);
    expect(await db.failure(`ROLLBACK DDL ${id}`)).toContain('its recovery has begun');
    await db.run(`RECOVER DDL ${id}`);
    expect(await db.rows('SELECT COUNT(*) FROM u')).toEqual([[8]]);
  });
});

describe('REMOVE DDL', () => {
  const ALTER = 'ALTER TABLE t ADD c INT DEFAULT 7 FIRST';

  it('gives the table back in its old shape, whatever the shards have', async () => {
    await db.run(`REMOVE DDL ${await leavePending(ALTER)}`);
    await restart();
    await db.run('INSERT INTO t VALUES (9, 9), (10, 10)');
    expect(await db.rows('SELECT * FROM t WHERE id > 7 ORDER BY id')).toEqual([
      [8, 8],
      [9, 9],
      [10, 10],
    ]);
    expect(await db.check('t')).toEqual(Array(3).fill(expect.stringContaining("column 'c' is unexpected")));
    await db.run(ALTER);
    expect([await db.check('t'), await db.rows('SELECT * FROM t WHERE id = 2')]).toEqual([['OK'], [[7, 2, 2]]]);
  });

  it('adopts an ALTER that was finished by hand', async () => {
    const shards = await db.shards('t');
    await leavePending(ALTER);
    await shards[2].run(ALTER.replace(' t ', ' $ '));
    await db.run('REMOVE DDL ALL PENDING');
    expect([await db.column('DESCRIBE t'), await db.check('t')]).toEqual([['c', 'id', 'a'], ['OK']]);
  });

  it('makes room at the limit of 65,535 pending jobs', async () => {
    const id = await leavePending('CREATE TABLE n (a INT) BROADCAST');
    const node = await cluster.nodes[0].connect({ database: 'floe_meta' });
    await node.query('SET sql_log_bin = 0');
    await node.query(
      `INSERT INTO ddl_jobs SELECT id - seq, committed,
        REPLACE(REPLACE(summary, '"n"', CONCAT('"n', seq, '"')), '0n"', CONCAT('0n', seq, '"')),
        content FROM ddl_jobs, seq_1_to_65534 WHERE id = ${id}`,
    );
    await restart();
    expect(await db.rows('SHOW DDL')).toHaveLength(65_535);
    expect(await db.failure('CREATE TABLE m (a INT)')).toMatch(/^4646 .*'65535'/);
    await db.run(`REMOVE DDL ${id}`, 'CREATE TABLE m (a INT)');
    expect(await db.failure('CREATE TABLE n9 (a INT)')).toMatch(/^4644/);
    expect((await db.run('REMOVE DDL ALL PENDING')).affectedRows).toBe(65_534);
  }, 180_000);
});

describe('a running job', () => {
  it('shows its progress, lets DML and other jobs through, and can be cancelled', async () => {
    const holder = await openTransaction();
    const altering = (await Client.open(cluster, db.database)).failure('CREATE INDEX i ON t (a)');
    await expect.poll(async () => (await db.job('RUNNING')).PROGRESS, { timeout: 20_000 }).toBe('75%');
    await db.run('INSERT INTO t VALUES (10, 10)', 'CREATE TABLE other (a INT)');
    const { JOB_ID } = await db.job('RUNNING');
    expect(await db.failure(`REMOVE DDL ${JOB_ID}`)).toContain('is running');
    await db.run(`CANCEL DDL ${JOB_ID}`);
    expect(await altering).toMatch(/^4645/);
    await holder.run('COMMIT');
    await db.run(`RECOVER DDL ${JOB_ID}`);
    expect([await db.check('t'), await db.rows('SELECT a FROM t WHERE id = 1')]).toEqual([['OK'], [[101]]]);
  });

  it('is killed without a trace while it has changed nothing', async () => {
    const holder = await openTransaction();
    const client = await Client.open(cluster, db.database);
    const truncating = client.failure('TRUNCATE t');
    await db.job('RUNNING');
    await db.run(`KILL QUERY ${client.connection.threadId}`);
    expect(await truncating).toMatch(/^1317/);
    await holder.run('COMMIT');
    expect([await db.rows('SHOW DDL'), await db.rows('SELECT COUNT(*) FROM t')]).toEqual([[], [[8]]]);
  });

  it('gives up on a lock without a trace', async () => {
    const holder = await openTransaction();
    await db.run('SET lock_wait_timeout = 1');
    expect(await db.failure('DROP TABLE t')).toMatch(/^1205/);
    await holder.run('COMMIT');
    expect([await db.rows('SHOW DDL'), await db.check('t')]).toEqual([[], ['OK']]);
  });

  it.each([
    ['hint', 'DO 0', ASYNC],
    ['session', 'SET PURE_ASYNC_DDL_MODE = TRUE', ''],
    ['database', 'ALTER DATABASE PURE_ASYNC_DDL_MODE = TRUE', ''],
  ])('outlives its connection and queues, when asynchronous by %s', async (_, setUp, hint) => {
    const holder = await openTransaction();
    const client = await Client.open(cluster, db.database);
    await client.run(setUp, `${hint} ALTER TABLE t ADD b INT`, `${hint} ALTER TABLE t ADD c INT AFTER b`);
    await client.connection.end();
    expect(await db.column('SHOW DDL', 5)).toEqual(['RUNNING', 'INITIALIZED']);
    await holder.run('COMMIT');
    await db.untilNoJobs();
    expect(await db.column('DESCRIBE t')).toEqual(['id', 'a', 'b', 'c']);
  });

  it('is pending after a shutdown, and so is the one queued behind it', async () => {
    await openTransaction();
    await db.run(`${ASYNC} ALTER TABLE t ADD b INT`, `${ASYNC} ALTER TABLE t DROP b`);
    await restart();
    expect(await db.column('SHOW DDL', 5)).toEqual(['PENDING', 'PENDING']);
    await db.run('RECOVER DDL ALL');
    expect([await db.column('DESCRIBE t'), await db.check('t')]).toEqual([['id', 'a'], ['OK']]);
  });
});

describe('damaged tables', () => {
  it('are reported shard by shard', async () => {
    await db.run('CREATE TABLE b (a INT) BROADCAST', 'INSERT INTO b VALUES (1)');
    const [shards, copies] = [await db.shards('t'), await db.shards('b')];
    await shards[0].run('DROP TABLE $');
    await shards[1].run('ALTER TABLE $ MODIFY a BIGINT, ADD KEY k (a)');
    await copies[0].run('UPDATE $ SET a = 2');
    expect(await db.check('t, b')).toEqual([
      `Table '${shards[0].name}' doesn't exist`,
      expect.stringMatching(new RegExp(`${shards[1].name}.*column 'a'.*bigint.*index 'k' is unexpected`)),
      expect.stringContaining(`${copies[0].name}' differs in its rows`),
    ]);
  });

  it('turn into warnings under IF EXISTS and IF NOT EXISTS', async () => {
    await (await db.shards('t'))[3].run('DROP TABLE $');
    expect((await db.run('DROP TABLE IF EXISTS t')).warningStatus).toBe(1);
    expect(await db.column('SHOW WARNINGS', 1)).toEqual([1051]);
    await db.run(
      '/*+TDDL:node(1,2)*/ CREATE TABLE n (a INT)',
      `${PLAIN_NAMES} CREATE TABLE IF NOT EXISTS n (a INT) BROADCAST`,
    );
    expect(await db.column('SHOW WARNINGS', 1)).toEqual([1050, 1050]);
    expect(await db.check('n')).toEqual(['OK']);
  });
});
