import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Connection } from 'mysql2/promise';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Cluster, startCluster } from '../support/cluster.js';

const PLANS = new URL('plans/', import.meta.url);
const SCHEMA = [
  'CREATE DATABASE p',
  'USE p',
  // Physical names without a random part can be pinned.
  'SET ENABLE_RANDOM_PHY_TABLE_NAME = FALSE',
  'CREATE TABLE account (id INT PRIMARY KEY, name VARCHAR(20), region INT, balance DECIMAL(9,2)) DBPARTITION BY HASH(id)',
  'CREATE TABLE entry (account INT, no INT, amount DECIMAL(9,2), PRIMARY KEY (account, no)) DBPARTITION BY HASH(account)',
  'CREATE TABLE login (name VARCHAR(20) PRIMARY KEY, bio TEXT, FULLTEXT (bio)) DBPARTITION BY HASH(name)',
  'CREATE TABLE event (day DATE, kind INT) DBPARTITION BY YYYYMM(day)',
  'CREATE TABLE ticket (id INT AUTO_INCREMENT PRIMARY KEY, seat INT) DBPARTITION BY HASH(id)',
  'CREATE TABLE region (id INT PRIMARY KEY, label VARCHAR(40)) BROADCAST',
  'CREATE TABLE setting (id INT PRIMARY KEY, value INT)',
  'CREATE VIEW rich AS SELECT id, balance FROM account WHERE balance > 100',
];

let cluster: Cluster;
let client: Connection;
beforeAll(async () => {
  cluster = await startCluster();
  client = await cluster.connect();
  for (const sql of SCHEMA) await client.query(sql);
});
afterAll(() => cluster?.stop());

function planOf(sql: string) {
  return client.query({ sql: `EXPLAIN ${sql}`, rowsAsArray: true }).then(
    ([rows]) => (rows as string[][]).map(([line]) => line.replace(/P_0+(\d)_GROUP/g, 'G$1')),
    (error) => [`ERROR ${error.errno} ${error.sqlMessage.replace(/^.*ERR-CODE: /, '')}`],
  );
}

// Each file holds statements, one a line, with their plans indented below. `vitest -u` rewrites the plans.
test.each(readdirSync(PLANS))('the plans in %s are unchanged', async (file) => {
  const path = fileURLToPath(new URL(file, PLANS));
  const entries: string[] = [];
  for (const sql of readFileSync(path, 'utf8').match(/^\S.*/gm) ?? []) {
    entries.push([sql, ...(await planOf(sql))].join('\n  '));
  }
  await expect(`${entries.join('\n\n')}\n`).toMatchFileSnapshot(path);
});
