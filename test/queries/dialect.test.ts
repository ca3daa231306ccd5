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
    ['SELECT CAST(1 AS REAL) / 4, @@cte_max_recursion_depth', [[0.25, 1000]]],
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
      "INSERT INTO t (id, name) VALUES ROW(1, ?), ROW(7, 'new') AS new ON DUPLICATE KEY UPDATE id = new.id, name = CONCAT(t.name, new.name)",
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

describe('a definition reads back as on MySQL 8', () => {
  const rowsOf = async (sql: string) => (await client.query({ sql, rowsAsArray: true }))[0];
  const definitionOf = async (table: string) => (await rowsOf(`SHOW CREATE TABLE ${table}`))[0][1];
  const GENERATED = 'DEFAULT_GENERATED';
  /** As printed, then Type, Null, Default and Extra. */
  const COLUMNS = [
    ['bigint unsigned NOT NULL', 'bigint unsigned', 'NO', null, ''],
    ["int DEFAULT '-1' COMMENT 'it''s é'", 'int', 'YES', '-1', ''],
    ["int(5) unsigned zerofill DEFAULT '00003'", 'int(5) unsigned zerofill', 'YES', '00003', ''],
    ["tinyint(1) NOT NULL DEFAULT '1'", 'tinyint(1)', 'NO', '1', ''],
    ["bit(3) DEFAULT b'101'", 'bit(3)', 'YES', "b'101'", ''],
    ['varbinary(4) DEFAULT 0xFF00', 'varbinary(4)', 'YES', '0xFF00', ''],
    ["enum('int(1)','b') DEFAULT 'int(1)'", "enum('int(1)','b')", 'YES', 'int(1)', ''],
    ["char(4) CHARACTER SET utf8mb4 COLLATE utf8mb4_sv_0900_as_cs DEFAULT 'NULL'", 'char(4)', 'YES', 'NULL', ''],
    ['longtext', 'longtext', 'YES', null, ''],
    ["text DEFAULT (_utf8mb4'é')", 'text', 'YES', "_utf8mb4\\'é\\'", GENERATED],
    ['json NOT NULL DEFAULT (json_array())', 'json', 'NO', 'json_array()', GENERATED],
    ['datetime(3) DEFAULT (now(3))', 'datetime(3)', 'YES', 'now(3)', GENERATED],
    [
      'timestamp NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP',
      ...['timestamp', 'NO', 'CURRENT_TIMESTAMP', `${GENERATED} on update CURRENT_TIMESTAMP`],
    ],
    ['int GENERATED ALWAYS AS (`c0` + 1) STORED NOT NULL', 'int', 'NO', null, 'STORED GENERATED'],
    ['year DEFAULT NULL /*!80023 INVISIBLE */', 'year', 'YES', null, 'INVISIBLE'],
  ];

  test('in SHOW CREATE TABLE, SHOW COLUMNS and information_schema', async () => {
    const lines = COLUMNS.map(([sql], index) => `  \`c${index}\` ${sql}`);
    const options = 'ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci broadcast';
    const definition = `CREATE TABLE \`spelled\` (\n${lines.join(',\n')}\n) ${options}`;
    await client.query(definition);
    expect(await definitionOf('spelled')).toBe(definition);
    const expected = COLUMNS.map(([, ...described]) => described);
    expect((await rowsOf('DESCRIBE spelled')).map((row) => [row[1], row[2], row[4], row[5]])).toEqual(expected);
    expect(
      await rowsOf(`SELECT column_type, is_nullable, column_default, extra FROM information_schema.columns
        WHERE table_name = 'spelled' ORDER BY ordinal_position`),
    ).toEqual(expected);
  });

  test("a column's CHECK keeps its name, and a column stays JSON beside one", async () => {
    await client.query(`CREATE TABLE checked (a INT CONSTRAINT small CHECK (a < 9) CHECK (a > 0) DEFAULT 1);
      ALTER TABLE checked ADD doc JSON CHECK (JSON_LENGTH(doc) > 0) FIRST, DROP CHECK small`);
    expect((await rowsOf('DESCRIBE checked doc'))[0][1]).toBe('json');
    await client.query("INSERT INTO checked VALUES ('[1]', 10)");
    for (const row of ["('[]', 1)", "('[1]', 0)", "('[', 1)"])
      await expect(client.query(`INSERT INTO checked VALUES ${row}`)).rejects.toMatchObject({ errno: 4025 });
  });

  test('a stored expression keeps its strings', async () => {
    await client.query(`CREATE TABLE strings (a TEXT DEFAULT (_utf8mb4'é''s'), b TEXT DEFAULT (_latin1 X'E9'),
      c CHAR(2) AS (IF(a = _utf8mb4'é''s', _utf8mb4'雪', NULL)), d BINARY(16) DEFAULT (UUID_TO_BIN('${UUID}', 1)));
      INSERT INTO strings () VALUES ()`);
    expect(await rowsOf('SELECT a, b, c, BIN_TO_UUID(d, 1) FROM strings')).toEqual([["é's", 'é', '雪', UUID]]);
  });

  test('JSON stays JSON in a view and in a copy', async () => {
    await client.query(
      "CREATE VIEW docs AS SELECT doc, doc->'$.n', name FROM t; CREATE TABLE copied SELECT doc, doc->'$.n', name FROM t",
    );
    for (const table of ['docs', 'copied'])
      expect((await rowsOf(`DESCRIBE ${table}`)).map(([, type]) => type)).toEqual(['json', 'json', 'varchar(20)']);
  });

  test('under ANSI_QUOTES, names are in double quotes', async () => {
    const other = await cluster.connect({ database: 'm', multipleStatements: true, rowsAsArray: true });
    await other.query("CREATE TABLE quoted (`a\"``b` INT COMMENT '`c`'); SET sql_mode = 'ANSI_QUOTES'");
    const [[[, definition]]] = await other.query('SHOW CREATE TABLE quoted');
    expect(definition).toContain('"quoted" (\n  "a""`b" int DEFAULT NULL COMMENT \'`c`\'\n');
  });
});

test("unconverted results carry a collation id that MySQL's drivers know", async () => {
  const other = await cluster.connect({ database: 'm' });
  await other.query('SET character_set_results = NULL');
  const [, fields] = await other.query(
    'SELECT name COLLATE utf8mb4_0900_bin, name COLLATE utf8mb4_general_nopad_ci FROM t',
  );
  expect(fields.map(({ characterSet }) => characterSet)).toEqual([309, 45]);
});

test('a setting that Floe ignores warns only of another value', async () => {
  await client.query('SET default_storage_engine = innodb, sql_log_bin = 1, sql_require_primary_key = ON');
  expect((await client.query('SHOW WARNINGS'))[0]).toMatchObject([{ Message: expect.stringContaining('primary_key') }]);
  expect((await client.query('SELECT @@sql_require_primary_key AS value'))[0]).toEqual([{ value: 0 }]);
});
