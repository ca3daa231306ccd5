import { readFile } from 'node:fs/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Cluster, startCluster } from '../support/cluster.js';
import { type PlainServer, startPlainServer } from '../support/mariadb.js';
import { useCluster } from './fixture.js';
import { mariadb, mariadbDump } from './programs.js';

const SHOP = `CREATE DATABASE shop COLLATE utf8mb4_0900_ai_ci; USE shop;
  SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO';
  CREATE TABLE regions (code CHAR(2) PRIMARY KEY, name VARCHAR(20) CHARACTER SET latin1) BROADCAST;
  CREATE TABLE users (email VARCHAR(40) PRIMARY KEY, region CHAR(2), FOREIGN KEY (region) REFERENCES regions (code))
    DBPARTITION BY HASH(email);
  CREATE TABLE orders (id BIGINT AUTO_INCREMENT PRIMARY KEY, email VARCHAR(40), at TIMESTAMP(3) DEFAULT (NOW(3)),
    doc JSON, kind VARCHAR(9) AS (doc->>'$.kind') STORED, raw VARBINARY(4) DEFAULT 0xFF00, flags BIT(9), price DECIMAL(8, 2),
    ratio DOUBLE, place POINT, secret INT INVISIBLE, FOREIGN KEY (email) REFERENCES users (email), CHECK (price > 0))
    DBPARTITION BY HASH(email) TBPARTITION BY MM(at) TBPARTITIONS 2;
  CREATE TABLE notes (id INT AUTO_INCREMENT PRIMARY KEY, body TEXT) COMMENT 'it''s 雪';
  CREATE VIEW totals AS SELECT email, SUM(price) AS total FROM orders GROUP BY email;
  CREATE VIEW big_totals (who) AS SELECT email FROM totals WHERE total > 2;
  SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO,ANSI';
  CREATE VIEW marked AS SELECT /* all */ *, "body" || '雪' FROM "notes" -- as they are now
    WHERE id > 0;
  ALTER TABLE notes ADD later INT;
  INSERT INTO regions VALUES ('is', 'Ísland'), ('jp', NULL);
  INSERT INTO users VALUES ('Ægir', 'is'), ('a', 'is'), ('b', NULL), ('雪', 'jp');
  INSERT INTO orders (email, at, doc, raw, flags, price, ratio, place, secret)
    SELECT email, '2024-03-31 01:30:00.125', JSON_OBJECT('kind', '🧊'), 0x27005CFE, 257, 1.5, 1e-300 / 3, POINT(1, 2), 7 FROM users;
  INSERT INTO orders (id, email, at, price) VALUES (0, 'a', '2024-02-01', 9);
  INSERT INTO notes (body) VALUES ('one\\n''line'''), (NULL), ('gone'); DELETE FROM notes WHERE body = 'gone'`;
const TABLES = ['regions', 'users', 'orders', 'notes'];
const CONTENTS = [
  ...[...TABLES, 'totals', 'big_totals', 'marked'].map((table) => `SELECT * FROM ${table} ORDER BY 1`),
  'SELECT id, secret FROM orders ORDER BY id',
];

const source = useCluster();
let copy: Cluster;
let plain: PlainServer;
beforeAll(async () => {
  [copy, plain] = await Promise.all([startCluster(), startPlainServer()]);
  await (await source.cluster.connect({ multipleStatements: true })).query(SHOP);
});
afterAll(() => Promise.all([copy?.stop(), plain?.stop()]));

/** Each cell as its bytes, one character each. */
async function answers(server: Pick<Cluster, 'connect'>, statements: string[], database = 'shop') {
  const client = await server.connect({
    database,
    rowsAsArray: true,
    typeCast: (field) => field.buffer()?.toString('latin1'),
  });
  const results = await Promise.all(statements.map((sql) => client.query(sql)));
  return results.map(([rows]) => rows);
}

test.each([[[]], [['--single-transaction', '--hex-blob', '--routines', '--events', '--add-drop-database']]])(
  'a dump with the options %j restores into a new Floe with the same sharding and data',
  async (options) => {
    await mariadb(copy, [], await mariadbDump(source.cluster, [...options, '--databases', 'shop']));
    const definitions = [...TABLES, 'big_totals'].map((table) => `SHOW CREATE TABLE ${table}`);
    const statements = [...CONTENTS, ...definitions, 'SHOW CREATE DATABASE shop', 'SHOW RULE'];
    const [restored, original] = await Promise.all([answers(copy, statements), answers(source.cluster, statements)]);
    expect(original[2]).toHaveLength(5);
    expect(restored).toEqual(original);
  },
);

test('the same dump restores into a plain server', async () => {
  await mariadb(plain, [], await mariadbDump(source.cluster, ['--all-databases']));
  expect(await answers(plain, CONTENTS)).toEqual(await answers(source.cluster, CONTENTS));
});

test("a dump in MySQL 8's format restores, and its replication settings only warn", async () => {
  const dump = await readFile(new URL('mysql-8-dump.sql', import.meta.url), 'latin1');
  expect((await mariadb(copy, ['--show-warnings'], dump)).match(/(?<=Setting )\w+/g)).toEqual([
    'sql_log_bin',
    'gtid_purged',
  ]);
  const [[[, definition]], rows] = await answers(copy, ['SHOW CREATE TABLE films', 'SELECT * FROM titles'], 'cinema');
  expect(dump).toContain(`${definition};`);
  expect(rows).toEqual([[Buffer.from('Amélie').toString('latin1'), 'fr']]);
  const [node] = copy.nodes;
  const [events] = await (await node.connect()).query('SHOW BINLOG EVENTS');
  expect(events.filter(({ Event_type, Info }) => Event_type === 'Table_map' && /films/.test(Info))).toHaveLength(1);
});
