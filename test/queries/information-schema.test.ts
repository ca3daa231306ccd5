import type { Connection } from 'mysql2/promise';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Comparison } from '../differential/comparison.js';
import { type Cluster, startCluster } from '../support/cluster.js';
import { type PlainServer, startPlainServer } from '../support/mariadb.js';

const SCHEMA = [
  `CREATE TABLE parent (id BIGINT UNSIGNED PRIMARY KEY, name VARCHAR(20) NOT NULL COMMENT 'it''s é', price DECIMAL(8,2),
    body MEDIUMTEXT CHARACTER SET latin1, raw VARBINARY(9), at DATETIME(3), size ENUM('s','it''s'), tags SET('a','bc'),
    f FLOAT, d DOUBLE(9,3), b BIT(5), KEY by_name (name(5), price DESC) COMMENT 'why', CONSTRAINT cheap CHECK (price < 9)
  ) COMMENT 'first' DBPARTITION BY HASH(id) TBPARTITION BY HASH(id) TBPARTITIONS 2`,
  'CREATE TABLE kind (id INT PRIMARY KEY, code CHAR(2), UNIQUE KEY code (code))',
  'CREATE TABLE child (id INT PRIMARY KEY, kind INT, CONSTRAINT of_kind FOREIGN KEY (kind) REFERENCES kind (id) ON DELETE CASCADE)',
  'CREATE TABLE copied (id INT PRIMARY KEY) BROADCAST',
  'CREATE VIEW names AS SELECT id, name FROM parent',
];

let floe: Cluster;
let plain: PlainServer;
let comparison: Comparison;
let client: Connection;
beforeAll(async () => {
  [floe, plain] = await Promise.all([startCluster(), startPlainServer()]);
  comparison = await Comparison.open({ floe, plain }, 'meta', 'binary');
  client = comparison.floe;
  for (const sql of SCHEMA) expect(await comparison.difference({ sql })).toBeUndefined();
});
afterAll(() => Promise.all([floe?.stop(), plain?.stop()]));

/** MySQL 8 no longer prints an integer's display width. */
const TYPE_WITHOUT_WIDTH = "REGEXP_REPLACE(column_type, 'int[(][0-9]+[)]', 'int')";

test.each([
  "SELECT SCHEMA_NAME, DEFAULT_COLLATION_NAME FROM information_schema.schemata WHERE schema_name = 'meta'",
  'SELECT TABLE_NAME, TABLE_TYPE, ENGINE, TABLE_COLLATION, TABLE_COMMENT FROM information_schema.tables WHERE table_schema = DATABASE()',
  `SELECT TABLE_NAME, COLUMN_NAME, ORDINAL_POSITION, IS_NULLABLE, DATA_TYPE, CHARACTER_MAXIMUM_LENGTH, CHARACTER_OCTET_LENGTH,
    NUMERIC_PRECISION, NUMERIC_SCALE, DATETIME_PRECISION, CHARACTER_SET_NAME, COLLATION_NAME, ${TYPE_WITHOUT_WIDTH}, COLUMN_COMMENT
    FROM INFORMATION_SCHEMA.COLUMNS WHERE table_schema = 'meta' AND table_name <> 'names'`,
  `SELECT COLUMN_NAME, ${TYPE_WITHOUT_WIDTH} FROM information_schema.columns WHERE table_schema = 'meta' AND table_name = 'names'`,
  `SELECT TABLE_NAME, NON_UNIQUE, INDEX_NAME, SEQ_IN_INDEX, COLUMN_NAME, COLLATION, SUB_PART, NULLABLE, INDEX_TYPE, INDEX_COMMENT
    FROM information_schema.statistics WHERE table_schema = 'meta'`,
  "SELECT TABLE_NAME, CONSTRAINT_NAME, CONSTRAINT_TYPE FROM information_schema.table_constraints WHERE constraint_schema = 'meta'",
  `SELECT k.TABLE_NAME, k.COLUMN_NAME, k.REFERENCED_TABLE_NAME, k.REFERENCED_COLUMN_NAME, r.DELETE_RULE, r.UNIQUE_CONSTRAINT_NAME
    FROM information_schema.key_column_usage k LEFT JOIN information_schema.referential_constraints r USING (constraint_schema, constraint_name)
    WHERE k.table_schema = 'meta'`,
  `SELECT TABLES.TABLE_NAME, (SELECT COUNT(*) FROM information_schema.columns c WHERE c.table_schema = 'meta' AND c.table_name = TABLES.table_name)
    FROM information_schema.TABLES WHERE information_schema.TABLES.table_schema = 'meta' ORDER BY 2 DESC, 1`,
  "SELECT TABLE_NAME FROM information_schema.views WHERE table_schema = 'meta' UNION SELECT routine_name FROM information_schema.routines WHERE routine_schema = 'meta'",
  "SELECT MAXLEN, DEFAULT_COLLATE_NAME FROM information_schema.character_sets WHERE character_set_name = 'gbk'",
])('as on a plain server: %s', async (sql) => {
  expect(await comparison.difference({ sql })).toBeUndefined();
});

test('only logical objects are listed', async () => {
  const [rows] = await client.query({
    sql: 'SELECT schema_name FROM information_schema.schemata ORDER BY 1',
    rowsAsArray: true,
  });
  expect(rows).toEqual([['information_schema'], ['meta']]);
  await expect(client.query('SELECT * FROM information_schema.innodb_trx')).rejects.toMatchObject({ errno: 1109 });
});

test('every table can be described and read whole, and joined with a sharded one', async () => {
  const [tables] = await client.query({ sql: 'SHOW TABLES FROM information_schema', rowsAsArray: true });
  expect(tables.length).toBeGreaterThan(20);
  for (const [name] of tables) {
    const [described] = await client.query(`DESCRIBE information_schema.${name}`);
    const [, fields] = await client.query(`SELECT * FROM information_schema.${name}`);
    expect(fields.map((field) => field.name)).toEqual(described.map(({ Field }) => Field));
  }
  await client.query("INSERT INTO parent (id, name) VALUES (1, 'kind'), (2, 'none')");
  const sql =
    'SELECT p.id FROM parent p JOIN information_schema.tables t ON t.table_name = p.name WHERE t.table_schema = ?';
  expect((await client.execute(sql, ['meta']))[0]).toEqual([{ id: '1' }]);
});

test("a dictionary column's label is in upper case, as on MySQL 8", async () => {
  const labelsOf = async (sql: string) => (await client.query(sql))[1].map(({ name }) => name);
  expect(
    await labelsOf(`SELECT table_name, K.column_name, constraint_type AS kind, ordinal_position + 1
      FROM information_schema.table_constraints JOIN information_schema.key_column_usage k USING (table_name)`),
  ).toEqual(['TABLE_NAME', 'COLUMN_NAME', 'kind', 'ordinal_position + 1']);
  expect(await labelsOf('SELECT id FROM information_schema.processlist')).toEqual(['id']);
});

test('an account sees what views use only where it may see both', async () => {
  const sql = 'SELECT view_name, table_name FROM information_schema.view_table_usage';
  expect((await client.query({ sql, rowsAsArray: true }))[0]).toEqual([['names', 'parent']]);
  await client.query("CREATE USER reader IDENTIFIED BY 'secret12'");
  await client.query('GRANT SELECT ON meta.names TO reader');
  const reader = await floe.connect({ user: 'reader', password: 'secret12' });
  expect((await reader.query(sql))[0]).toEqual([]);
});
