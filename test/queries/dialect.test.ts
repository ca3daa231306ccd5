import type { Connection } from 'mysql2/promise';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Cluster, startCluster } from '../support/cluster.js';

const UUID = '6ccd780c-baba-1026-9564-5b8c656024db';

let cluster: Cluster;
let client: Connection;
beforeAll(async () => {
  cluster = await startCluster();
  client = await cluster.connect({ multipleStatements: true });
  await client.query(`CREATE DATABASE m CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_ai_ci; USE m;
    CREATE TABLE t (id INT PRIMARY KEY, doc JSON, name VARCHAR(20), kind VARCHAR(9) AS (doc->>'$.kind'),
      token BINARY(16) DEFAULT (UUID_TO_BIN(UUID()))) DBPARTITION BY HASH(id);
    INSERT INTO t (id, doc, name) VALUES (1, '{"kind": "a", "n": [1, 2]}', 'Élan'), (2, CAST('{"kind": "b"}' AS JSON), 'elan')`);
});
afterAll(() => cluster?.stop());

describe.each(['query', 'execute'] as const)('MySQL 8 through %s', (method) => {
  const rowsOf = async (sql: string, values?) => (await client[method]({ sql, rowsAsArray: true }, values))[0];

  test.each([
    ['SELECT doc FROM t WHERE id = 2', [[{ kind: 'b' }]]],
    [
      "SELECT doc->'$.n', doc->>'$.kind', kind FROM t ORDER BY doc->>'$.kind'",
      [
        [[1, 2], 'a', 'a'],
        [null, 'b', 'b'],
      ],
    ],
    ['SELECT b.* FROM (SELECT doc FROM t WHERE id = 2) b JOIN t a ON a.id = 1', [[{ kind: 'b' }]]],
    ["SELECT CAST('[1]' AS JSON), JSON_OBJECT('a', CAST('true' AS JSON))", [[[1], { a: true }]]],
    ["SELECT id FROM t WHERE 2 MEMBER OF (doc->'$.n')", [[1]]],
    ["SELECT id FROM t WHERE name = 'ELAN' ORDER BY id FOR SHARE", [[1], [2]]],
    ["SELECT id FROM t WHERE name COLLATE utf8mb4_0900_as_cs = 'elan' FOR UPDATE OF t NOWAIT", [[2]]],
    [
      "SELECT REGEXP_LIKE('Abc', '^a'), REGEXP_LIKE('Abc', '^a', 'c'), NOT REGEXP_LIKE(name, 'x') FROM t WHERE id = 1",
      [[1, 0, 1]],
    ],
    [
      'SELECT ANY_VALUE(kind), COUNT(*) FROM t GROUP BY id ORDER BY id',
      [
        ['a', 1],
        ['b', 1],
      ],
    ],
    [
      `SELECT HEX(UUID_TO_BIN('${UUID}')), HEX(UUID_TO_BIN('${UUID}', 1)), BIN_TO_UUID(UUID_TO_BIN('${UUID}', TRUE), 1)`,
      [['6CCD780CBABA102695645B8C656024DB', '1026BABA6CCD780C95645B8C656024DB', UUID]],
    ],
    ["SELECT IS_UUID(BIN_TO_UUID(token)), IS_UUID('no') FROM t WHERE id = 1", [[1, 0]]],
    ['SELECT @@transaction_isolation, @@transaction_read_only', [['REPEATABLE-READ', 0]]],
  ])('%s', async (sql, rows) => {
    expect(await rowsOf(sql)).toEqual(rows);
  });

  test('a respelled item keeps its label and its parameters', async () => {
    const [rows] = await client[method](
      "SELECT doc->>'$.kind', ( ANY_VALUE(id) ) + 1 FROM t WHERE REGEXP_LIKE(kind, ?) AND id = ?",
      ['b', 2],
    );
    expect(rows).toEqual([{ "doc->>'$.kind'": 'b', '( ANY_VALUE(id) ) + 1': 3 }]);
  });

  test('a row alias names the values that were to be inserted', async () => {
    await client.query('BEGIN');
    await rowsOf(
      "INSERT INTO t (id, name) VALUES (1, ?), (7, 'new') AS new ON DUPLICATE KEY UPDATE id = new.id, name = CONCAT(t.name, new.name)",
      ['!'],
    );
    await rowsOf(
      "INSERT INTO t (id, name) VALUES (2, 'x') AS new (a, b) ON DUPLICATE KEY UPDATE name = CONCAT(b, new.a)",
    );
    expect(await rowsOf('SELECT name FROM t ORDER BY id')).toEqual([['Élan!'], ['x2'], ['new']]);
    await client.query('ROLLBACK');
  });
});

test('ANY_VALUE passes ONLY_FULL_GROUP_BY, and SET NAMES takes a collation of MySQL 8', async () => {
  const other = await cluster.connect({ database: 'm' });
  await other.query("SET NAMES utf8mb4 COLLATE utf8mb4_0900_as_cs, sql_mode = 'ONLY_FULL_GROUP_BY'");
  const [rows] = await other.query("SELECT ANY_VALUE(LENGTH(kind)) AS n, 'a' = 'A' AS same FROM t GROUP BY name");
  expect(rows).toEqual([{ n: 1, same: 0 }]);
});
