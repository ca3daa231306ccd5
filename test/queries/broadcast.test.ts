import type { Connection } from 'mysql2/promise';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Cluster, startCluster } from '../support/cluster.js';

let cluster: Cluster;
let client: Connection;
beforeAll(async () => {
  cluster = await startCluster();
  client = await cluster.connect({ dateStrings: true });
  await client.query('CREATE DATABASE b');
  await client.query('USE b');
  await client.query(`CREATE TABLE copied (
    id INT AUTO_INCREMENT PRIMARY KEY, value VARCHAR(60), token CHAR(36) DEFAULT (UUID()),
    made DATETIME(6) DEFAULT NOW(6), changed TIMESTAMP(6) DEFAULT NOW(6) ON UPDATE NOW(6)) BROADCAST`);
  await client.query(
    'CREATE TABLE stamped (id INT PRIMARY KEY, at TIMESTAMP(6) DEFAULT NOW(6) ON UPDATE NOW(6), n INT) BROADCAST',
  );
  await client.query('CREATE TABLE spread (id INT PRIMARY KEY, at DATETIME(6) DEFAULT NOW(6)) DBPARTITION BY HASH(id)');
  await client.query('INSERT INTO spread (id) VALUES (1), (2), (3), (4)');
});
afterAll(() => cluster?.stop());

async function copiesOf(table: string) {
  const [topology] = await client.query(`SHOW TOPOLOGY FROM ${table}`);
  const copies = [];
  for (const { ID, TABLE_NAME } of topology) {
    copies.push((await client.query(`/*+TDDL:node(${ID})*/ SELECT * FROM ${TABLE_NAME} ORDER BY id`))[0]);
  }
  return copies;
}

test.each([
  ['copied', 'INSERT INTO copied (value) VALUES (RAND()), (UUID()), (NOW(6)), (SYSDATE(6)), (@@server_id)'],
  ['copied', "INSERT INTO copied (value) VALUES ('plain')"],
  ['copied', 'INSERT INTO copied (value) SELECT UUID_SHORT() FROM spread'],
  ['copied', 'INSERT INTO copied (id) SELECT MIN(id) FROM copied ON DUPLICATE KEY UPDATE value = RAND()'],
  ['copied', 'UPDATE copied SET value = UUID()'],
  ['copied', 'UPDATE copied SET token = DEFAULT'],
  ['copied', "UPDATE copied SET value = 'any' LIMIT 2"],
  ['copied', 'DELETE FROM copied ORDER BY RAND() LIMIT 3'],
  ['stamped', 'INSERT INTO stamped (id) VALUES (1), (2)'],
  ['stamped', 'INSERT INTO stamped (id) VALUES (2), (3) ON DUPLICATE KEY UPDATE n = 5'],
  ['stamped', 'UPDATE stamped SET n = 6'],
  ['stamped', 'REPLACE INTO stamped (id) VALUES (1)'],
])('every copy of %s is the same after %s', async (table, sql) => {
  const [before] = await copiesOf(table);
  await client.query(sql);
  const [first, ...others] = await copiesOf(table);
  expect(first).not.toEqual(before);
  expect(others).toEqual([first, first, first]);
});

test('the rows of one INSERT get one time on all shards', async () => {
  const [[{ times }]] = await client.query('SELECT COUNT(DISTINCT at) AS times FROM spread');
  expect(times).toBe(1);
});
