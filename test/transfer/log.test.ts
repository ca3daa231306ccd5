import type { Connection } from 'mysql2/promise';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { type PlainServer, startPlainServer } from '../support/mariadb.js';
import { contentsOf } from './every-type.js';
import { SHOP_TABLES, Shop } from './shop.js';
import { login, rowsOf, runAll, type TestTask, Workspace } from './workspace.js';

// One server is both ends. It logs no column names, signs or members, as is MariaDB's default.

const workspace = new Workspace();
let server: PlainServer;
let sql: Connection;

beforeAll(async () => {
  server = await startPlainServer({ flags: ['--binlog-row-metadata=NO_LOG'] });
  sql = await server.connect();
});
afterEach(() => workspace.stopTasks());
afterAll(async () => {
  await workspace.remove();
  await server?.stop();
});

/** A task from a new database to `<name>_copy`. */
async function mirror(name: string, script: string, database = {}, settings = {}): Promise<TestTask> {
  if (script) await runAll(sql, `CREATE DATABASE ${name};\nUSE ${name};\n${script}`);
  const databases = [{ name, to: `${name}_copy`, ...database }];
  return workspace.task(name, {
    source: login('mysql', server),
    destination: login('mysql', server),
    databases,
    ...settings,
  });
}

async function expectMirrored(task: TestTask, database: string, ...tables: string[]) {
  await task.catchUp(sql);
  for (const table of tables) {
    expect(await contentsOf(sql, `${database}_copy.${table}`), table).toEqual(
      await contentsOf(sql, `${database}.${table}`),
    );
  }
  expect(await task.differences()).toEqual([]);
}

test('every type is decoded from a log without metadata, by an account that may take no lock', async () => {
  const shop = await new Shop(await server.connect(), 'typed').create(100);
  await runAll(
    sql,
    `CREATE USER reader IDENTIFIED BY 'secret';
     GRANT SELECT ON typed.* TO reader;
     GRANT REPLICATION SLAVE, BINLOG MONITOR ON *.* TO reader;
     FLUSH BINARY LOGS`,
  );
  const source = login('mysql', { ...server, user: 'reader', password: 'secret' });
  const task = await mirror('typed', '', {}, { source, full: { chunkRows: 10 } });
  shop.startWriting();
  await task.start();
  await shop.stopWriting();
  for (let count = 0; count < 100; count++) await shop.write();
  await expectMirrored(task, 'typed', ...SHOP_TABLES);
});

test('rarer columns and values arrive too', async () => {
  const rows = (id: number) => `INSERT IGNORE INTO t (id, packed, small, e, long_key, hidden, odd) VALUES
    (${id}, REPEAT('ab', 400), REPEAT('é', 200), 'no such member', '${id}', 5, '2023-02-00'),
    (${id + 1}, 'short', '', 'b', NULL, 6, NULL)`;
  const task = await mirror(
    'rare',
    `CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, packed TEXT COMPRESSED, small VARCHAR(300) COMPRESSED,
       e ENUM('a', 'b'), long_key TEXT UNIQUE, hidden INT INVISIBLE, odd DATE, \`a\`\`b é\` INT);
     CREATE TABLE parts (id INT PRIMARY KEY, big LONGBLOB) PARTITION BY HASH(id) PARTITIONS 2;
     CREATE TABLE old (id INT PRIMARY KEY) ENGINE=MyISAM;
     CREATE SEQUENCE counter;
     ${rows(1)}`,
    {},
    { acknowledge: ['snapshot', 'other-objects'] },
  );
  await task.start();
  await runAll(
    sql,
    `${rows(3)};
     UPDATE IGNORE t SET e = 'none either' WHERE id = 2;
     INSERT INTO parts VALUES (NEXTVAL(counter), REPEAT(X'5C', 9000000)), (2, '');
     ALTER TABLE parts ADD PARTITION PARTITIONS 1;
     INSERT INTO old VALUES (1)`,
  );
  await expectMirrored(task, 'rare', 't', 'old');
  expect(await rowsOf(sql, 'SELECT LENGTH(big) FROM rare_copy.parts ORDER BY id')).toEqual([[9_000_000], [0]]);
});

test('DDL is followed, also by a task that was stopped while it ran', async () => {
  const task = await mirror(
    'shapes',
    "CREATE TABLE a (id INT PRIMARY KEY, x INT, y VARCHAR(9));\nINSERT INTO a VALUES (1, 1, 'é')",
  );
  await task.start();
  await task.stop();
  await runAll(
    sql,
    `ALTER TABLE a ADD COLUMN n INT UNSIGNED NOT NULL DEFAULT 7 FIRST, ADD born TIMESTAMP(6) DEFAULT NOW(6) AFTER id;
     INSERT INTO a (n, id, x, y) VALUES (4294967295, 2, -2, 'b');
     ALTER TABLE a CHANGE x y INT, CHANGE y x VARCHAR(9) CHARACTER SET latin1 AFTER n, ADD UNIQUE (n);
     UPDATE a SET x = 'ü', y = y - 5;
     ALTER TABLE a DROP PRIMARY KEY, DROP COLUMN id, ADD (e ENUM('p', 'q') NOT NULL DEFAULT 'p', s SET('r', 't'));
     UPDATE a SET e = 'q', s = 'r,t' WHERE n = 7;
     CREATE INDEX by_y ON a (y);
     /* note */ ALTER TABLE shapes.a MODIFY e ENUM('o', 'q', 'p') NOT NULL, RENAME COLUMN s TO flags, RENAME TO b;
     UPDATE b SET e = 'o' WHERE n <> 7;
     DROP INDEX by_y ON b;
     CREATE TABLE c LIKE b;
     INSERT INTO c SELECT * FROM b LIMIT 1;
     RENAME TABLE b TO swap, c TO b, swap TO c;
     ALTER TABLE c CONVERT TO CHARACTER SET latin2;
     UPDATE c SET x = 'ő';
     CREATE TABLE d (k SERIAL) SELECT x FROM c;
     CREATE OR REPLACE TABLE d (k CHAR(2) BINARY KEY) CHARSET latin1;
     INSERT INTO d VALUES ('é'), ('É');
     CREATE TABLE gone (id INT);
     INSERT INTO gone VALUES (1);
     DROP TABLE gone;
     TRUNCATE b;
     INSERT INTO b (n) VALUES (3);
     CREATE VIEW v AS SELECT 1;
     DROP VIEW v;
     SET sql_mode = 'ANSI_QUOTES,NO_BACKSLASH_ESCAPES';
     ALTER TABLE "b" ADD "q" VARCHAR(5) DEFAULT 'a\\';
     SET sql_mode = DEFAULT`,
  );
  const latin1 = await server.connect({ charset: 'latin1', database: 'shapes' });
  await latin1.query("ALTER TABLE d ADD größe CHAR(1) DEFAULT 'ß'");
  await task.start();
  await expectMirrored(task, 'shapes', 'b', 'c', 'd');
  expect((await rowsOf(sql, 'SHOW TABLES FROM shapes_copy')).flat()).toEqual(['_floe_transfer', 'b', 'c', 'd']);
  expect(await rowsOf(sql, 'SHOW CREATE TABLE shapes_copy.c')).toEqual(await rowsOf(sql, 'SHOW CREATE TABLE shapes.c'));
});

test('DDL that the destination refuses can be made by hand, and is then not repeated', async () => {
  const task = await mirror('manual', 'CREATE TABLE t (id INT PRIMARY KEY)');
  await task.start();
  await runAll(sql, 'ALTER TABLE manual_copy.t ADD x TEXT;\nALTER TABLE t ADD x INT;\nINSERT INTO t VALUES (1, 2)');
  expect(await task.failure()).toMatch(/DDL for manual_copy.t failed.*Duplicate column/);
  await sql.query('ALTER TABLE manual_copy.t MODIFY x INT');
  await task.start();
  await expectMirrored(task, 'manual', 't');
});

test.each([
  ['SET binlog_format = STATEMENT;\nUPDATE t SET id = id + 0;\nSET binlog_format = ROW', 'without logging them'],
  ['ALTER TABLE t TRUNCATE PARTITION p0', 'it cannot be followed'],
  ['ALTER IGNORE TABLE t ADD UNIQUE (id)', 'deletes rows without logging'],
  ['RENAME TABLE spare TO t2', 'whose rows were never copied'],
])('the task stops, rather than lose rows, at %j', async (script, reason) => {
  const name = `halt${script.length}`;
  const create = 'CREATE TABLE t (id INT PRIMARY KEY) PARTITION BY HASH(id) PARTITIONS 2;\nCREATE TABLE spare (id INT)';
  const task = await mirror(name, `${create};\nINSERT INTO t VALUES (1)`, { exclude: ['spa*'] });
  await task.start();
  await runAll(sql, `${script};\nINSERT INTO t VALUES (3)`);
  const message = await task.failure();
  expect(message).toContain(reason);
  const skipStatements = message.match(/binlog\.\d+:\d+/g);
  await task.edit({ source: { ...login('mysql', server), skipStatements } }).start();
  await task.catchUp(sql);
  expect(await rowsOf(sql, `SELECT id FROM ${name}_copy.t ORDER BY id`)).toEqual([[1], [3]]);
});

test('only committed work arrives: XA from before the snapshot, savepoints and rollbacks', async () => {
  const task = await mirror('commits', 'CREATE TABLE t (id INT PRIMARY KEY)');
  const prepare = async (id: number) => {
    const branch = await server.connect({ database: 'commits' });
    await runAll(branch, `XA START 'x${id}';\nINSERT INTO t VALUES (${id});\nXA END 'x${id}';\nXA PREPARE 'x${id}'`);
    return branch;
  };
  const [early, doomed] = [await prepare(1), await prepare(2)];
  await sql.query('FLUSH BINARY LOGS');
  await task.start();
  const late = await prepare(3);
  await early.query("XA COMMIT 'x1'");
  await doomed.query("XA ROLLBACK 'x2'");
  await task.catchUp(sql);
  expect(await rowsOf(sql, 'SELECT id FROM commits_copy.t')).toEqual([[1]]);
  await task.stop();
  await late.query("XA COMMIT 'x3'");
  await runAll(
    sql,
    `BEGIN;
     INSERT INTO t VALUES (4);
     SAVEPOINT s;
     CREATE TEMPORARY TABLE scratch (id INT);
     INSERT INTO t VALUES (5);
     ROLLBACK TO s;
     COMMIT;
     INSERT INTO t SELECT seq FROM seq_10_to_20000`,
  );
  await task.start();
  await expectMirrored(task, 'commits', 't');
  expect(await rowsOf(sql, 'SELECT id FROM commits_copy.t WHERE id < 10')).toEqual([[1], [3], [4]]);
});

test("the destination repeats the source's cascades, which are in no log", async () => {
  const task = await mirror(
    'family',
    `CREATE TABLE parent (id INT PRIMARY KEY);
     CREATE TABLE child (id INT PRIMARY KEY, parent INT,
       FOREIGN KEY (parent) REFERENCES parent (id) ON DELETE CASCADE ON UPDATE CASCADE);
     INSERT INTO parent SELECT seq FROM seq_1_to_40;
     INSERT INTO child SELECT seq, 41 - seq FROM seq_1_to_40`,
    {},
    { full: { chunkRows: 5, workers: 1 }, throttle: { full: { rowsPerSecond: 60 } } },
  );
  void task.run();
  await task.until(({ subtasks }) => subtasks[0].chunks.done >= 9);
  await task.stop();
  await runAll(sql, 'DELETE FROM parent WHERE id IN (1, 40);\nUPDATE parent SET id = id + 100 WHERE id IN (2, 39)');
  await task.edit({ throttle: {} }).start();
  await runAll(
    sql,
    'DELETE FROM parent WHERE id = 3;\nSET foreign_key_checks = 0;\nDELETE FROM parent WHERE id = 4;\nSET foreign_key_checks = 1',
  );
  await expectMirrored(task, 'family', 'parent', 'child');
  task.edit({ name: 'orphans', destination: { ...login('mysql', server), foreignKeys: 'drop' }, conflict: 'ignore' });
  expect(await task.objections()).toEqual([expect.stringMatching(/^warning cascades: rows of family.child/)]);
});

test('DDL in the middle of the full phase is followed, unless it moves the key that the chunks are cut by', async () => {
  const script = 'CREATE TABLE t (id INT PRIMARY KEY, x INT);\nINSERT INTO t SELECT seq, seq FROM seq_1_to_400';
  const task = await mirror(
    'midway',
    script,
    {},
    { full: { chunkRows: 10, workers: 2 }, throttle: { full: { rowsPerSecond: 100 } } },
  );
  void task.run();
  const { subtasks } = await task.until((status) => status.subtasks[0].chunks.done >= 2);
  await task.stop();
  await runAll(sql, 'ALTER TABLE t DROP x, ADD y INT DEFAULT 3;\nUPDATE t SET id = 1000 - id, y = 4 WHERE id % 7 = 0');
  void task.run();
  await task.until((status) => status.subtasks[0].chunks.done >= subtasks[0].chunks.done + 4);
  await task.stop();
  await sql.query('ALTER TABLE t RENAME COLUMN id TO k');
  void task.run();
  const message = await task.failure();
  expect(message).toContain('while it was being copied');
  await sql.query('ALTER TABLE t RENAME COLUMN k TO id');
  const skipStatements = (
    await rowsOf(sql, `SHOW BINLOG EVENTS IN '${(await rowsOf(sql, 'SHOW MASTER STATUS'))[0][0]}'`)
  )
    .filter((event) => /ALTER TABLE t RENAME COLUMN/.test(String(event[5])))
    .map((event) => `${event[0]}:${event[4]}`);
  await task.edit({ throttle: {}, source: { ...login('mysql', server), skipStatements } }).start();
  await expectMirrored(task, 'midway', 't');
});

test('a task may not write what it reads, nor number existing rows afresh', async () => {
  const task = await mirror(
    'own',
    'CREATE TABLE t (id INT);\nINSERT INTO t VALUES (1)',
    { to: 'own' },
    { conflict: 'clear' },
  );
  await expect(task.run()).rejects.toThrow('the task would write to own.t, which it reads');
  await task.edit({ databases: [{ name: 'own', to: 'own_copy' }] }).start();
  await sql.query('ALTER TABLE t ADD n SERIAL');
  expect(await task.failure()).toContain('only the source knows the new values of own_copy.t.n');
});

test('a purged log fails the task at once', async () => {
  const task = await mirror('purged', 'CREATE TABLE t (id INT PRIMARY KEY)', {}, { retry: {} });
  await task.start();
  await task.stop();
  await sql.query('FLUSH BINARY LOGS');
  const [[newest]] = await rowsOf(sql, 'SHOW MASTER STATUS');
  await expect
    .poll(
      async () => {
        await sql.query(`PURGE BINARY LOGS TO '${newest}'`);
        return (await rowsOf(sql, 'SHOW BINARY LOGS')).length;
      },
      { timeout: 20_000 },
    )
    .toBe(1);
  await expect(task.run()).rejects.toThrow(/no longer has its log.*release the task/);
});
