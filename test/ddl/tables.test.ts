import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { type Cluster, startCluster } from '../support/cluster.js';
import { Client, valuesOf } from './client.js';

let cluster: Cluster;
let db: Client;
beforeAll(async () => {
  cluster = await startCluster();
});
afterAll(() => cluster.stop());
beforeEach(async () => {
  db = await Client.open(cluster);
});

const HASHED = 'DBPARTITION BY HASH(id)';

describe('databases', () => {
  it('keep their case, match without it, and pass their character set on', async () => {
    await db.run('CREATE DATABASE Shop CHARSET latin1', 'CREATE TABLE SHOP.Item (a CHAR(1))');
    expect(await db.column("SHOW DATABASES LIKE 'sh%'")).toEqual(['Shop']);
    expect(await db.records('SHOW TABLES FROM shop')).toEqual([{ Tables_in_Shop: 'Item' }]);
    expect(await db.definition('shop.ITEM')).toContain('CHARSET=latin1');
    await db.run('ALTER DATABASE shop COLLATE utf8mb4_bin', 'CREATE TABLE shop.b (a CHAR(1))');
    expect(await db.definition('shop.b')).toContain('COLLATE=utf8mb4_bin');
    expect((await db.run('DROP DATABASE shop')).affectedRows).toBe(2);
    expect(await db.failure('DROP DATABASE shop')).toMatch(/^1008/);
  });

  it.each([
    ['CREATE DATABASE mysql', 1007],
    ['CREATE DATABASE `a `', 1102],
    ['CREATE DATABASE x CHARSET nope', 1115],
    ['CREATE DATABASE x COLLATE nope', 1273],
    ['CREATE DATABASE x CHARSET latin1 COLLATE utf8mb4_bin', 1253],
    ["CREATE DATABASE x MODE='auto'", 4998],
  ])('refuse %s', async (sql, code) => expect(await db.failure(sql)).toMatch(new RegExp(`^${code} `)));

  it('leave alone a physical database that was there before', async () => {
    const node = await cluster.nodes[0].connect();
    await node.query('CREATE DATABASE mine_000000');
    await db.run('CREATE DATABASE mine', 'CREATE TABLE mine.t (a INT)', 'DROP DATABASE mine');
    expect((await node.query("SHOW DATABASES LIKE 'mine%'"))[0]).toHaveLength(1);
  });
});

describe('CREATE TABLE', () => {
  it('lays out single, broadcast and sharded tables', async () => {
    await db.run(
      'CREATE TABLE s (a INT)',
      'CREATE TABLE b (a INT) BROADCAST',
      `CREATE TABLE t (id INT, d DATE) ${HASHED} TBPARTITION BY WEEK(d) TBPARTITIONS 3`,
    );
    expect(await db.rows('SHOW RULE')).toEqual([
      [0, 'b', 1, '', null, 1, '', null, 1],
      [1, 's', 0, '', null, 1, '', null, 1],
      [2, 't', 0, 'id', 'hash', 4, 'd', 'week', 3],
    ]);
    expect(await db.physicalTables()).toHaveLength(1 + 4 + 12);
    expect(await db.rows('SHOW PARTITIONS FROM t')).toEqual([['id,d']]);
    expect(await db.column('SHOW INDEX FROM t', 2)).toEqual(['auto_shard_key_id', 'auto_shard_key_d']);
  });

  it.each([
    ['CREATE TABLE t (a INT, a INT)', "1060 Duplicate column name 'a'"],
    ['CREATE TABLE t (a INT, KEY (b))', "1072 Key column 'b' doesn't exist in table"],
    ["CREATE TABLE t (a INT DEFAULT 'x')", "1067 Invalid default value for 'a'"],
    ['CREATE TABLE t (a INT) DBPARTITION BY HASH(b)', 'not found partition column:b'],
    ['CREATE TABLE t (a INT, id INT AS (a) STORED) DBPARTITION BY HASH(id)', '4998'],
    ['CREATE TABLE t (a INT NOT NULL) ENGINE=CSV', 'The storage engine CSV'],
    ['CREATE TABLE t (a INT AUTO_INCREMENT BY TIME KEY)', 'needs a BIGINT'],
    ['CREATE TABLE nowhere.t (a INT)', "1049 Unknown database 'nowhere'"],
  ])('refuses %s and leaves nothing', async (sql, error) => {
    expect(await db.failure(sql)).toContain(error);
    expect([await db.rows('SHOW DDL'), await db.physicalTables()]).toEqual([[], []]);
  });

  it('limits the tables in a physical database', async () => {
    const sql = 'CREATE TABLE t (id INT) TBPARTITION BY HASH(id) TBPARTITIONS 129';
    expect(await db.failure(sql)).toMatch(
      /^4647 \[\w+\]\[[\d.:]+\]\[db\d+\]ERR-CODE: \[TDDL-4647\]\[ERR_TABLE_PARTITIONS_EXCEED_LIMIT\] The number of table partitions '129' exceeds the upper limit '128'\. Please/,
    );
    await db.run(`/*+TDDL:cmd_extra(MAX_TABLE_PARTITIONS_PER_DB=400)*/ ${sql}`);
    expect(await db.shards('t')).toHaveLength(129);
  });

  it('warns of a unique key without the shard key', async () => {
    await db.run(`CREATE TABLE t (id INT PRIMARY KEY, a INT, b INT, UNIQUE (a), UNIQUE (b, id)) ${HASHED}`);
    expect(await db.column('SHOW WARNINGS', 2)).toEqual([expect.stringContaining("Unique key 'a'")]);
  });

  it('prints a definition that makes the same table again', async () => {
    await db.run(
      `CREATE TABLE \`a b\` (id BIGINT AUTO_INCREMENT BY SIMPLE COMMENT ' AUTO_INCREMENT', k VARCHAR(900) NOT NULL,
        e ENUM('😀', 'it''s?') DEFAULT '😀', raw VARBINARY(2) DEFAULT X'FF00', ts TIMESTAMP(3) DEFAULT NOW(3), j JSON,
        g INT AS (id2 + 1), id2 INT INVISIBLE, FULLTEXT (k), KEY (id), CHECK (id2 > 0)) AUTO_INCREMENT=7 COMMENT 'x'
        DBPARTITION BY STR_HASH(k, 0, 2) TBPARTITION BY STR_HASH(k, 0, 2) TBPARTITIONS 2`,
    );
    const other = await Client.open(cluster);
    await other.run(await db.definition('`a b`'), 'CREATE TABLE copy LIKE `a b`');
    expect(await other.definition('`a b`')).toBe(await db.definition('`a b`'));
    await other.run("INSERT INTO `a b` (k) VALUES ('k')", "INSERT INTO copy (k) VALUES (CONCAT('k'))");
    expect(await other.rows('SELECT id, e, HEX(raw) FROM `a b` UNION ALL SELECT id, e, HEX(raw) FROM copy')).toEqual([
      [7, '😀', 'FF00'],
      [1, '😀', 'FF00'],
    ]);
    expect(await other.check('`a b`, copy')).toEqual(['OK', 'OK']);
  });

  it('takes the DDL of MySQL 8', async () => {
    await db.run(
      "CREATE DATABASE m8 /*!40100 DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_ai_ci */ /*!80016 DEFAULT ENCRYPTION='N' */",
      `CREATE TABLE m8.t0 (id VARCHAR(9) COLLATE utf8mb4_0900_as_ci PRIMARY KEY, j JSON, p POINT /*!80003 SRID 0 */,
        n INT CONSTRAINT positive CHECK (n > 0) ENFORCED NOT NULL DEFAULT 1 VISIBLE,
        g VARCHAR(9) GENERATED ALWAYS AS (j->>'$.a') STORED NOT NULL, KEY k (n) /*!80000 INVISIBLE */,
        CONSTRAINT t0_chk_1 CHECK (n < 9)) ENGINE=MyISAM DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_0900_ai_ci ${HASHED}`,
      'RENAME TABLE m8.t0 TO m8.t',
      'ALTER TABLE m8.t ALTER INDEX k VISIBLE, DROP CHECK t0_chk_1',
      '/*!40000 ALTER TABLE m8.t DISABLE KEYS */',
      `INSERT INTO m8.t (id, j, n) VALUES ('a', '{"a": "é"}', 10)`,
    );
    expect(await db.rows("SELECT g FROM m8.t WHERE id = 'A' AND g = 'E'")).toEqual([['é']]);
    expect(await db.failure("INSERT INTO m8.t (id, j) VALUES ('b', '{}')")).toMatch(/^4025/);
    expect(await db.failure('UPDATE m8.t SET n = 0')).toMatch(/^4025/);
  });

  it('fills a table from a query, and drops it if that fails', async () => {
    await db.run(`CREATE TABLE t (id INT PRIMARY KEY, a INT) ${HASHED}`, 'INSERT INTO t VALUES (1, 5), (2, 5)');
    const reply = await db.run(`CREATE TABLE c (x INT DEFAULT 9, id BIGINT) ${HASHED} SELECT a * 2 AS b, id FROM t`);
    expect(reply.affectedRows).toBe(2);
    expect(await db.records('SELECT * FROM c WHERE id = 2')).toEqual([{ x: 9, b: 10, id: 2 }]);
    expect((await db.run('CREATE TABLE IF NOT EXISTS c SELECT 1 AS id')).affectedRows).toBe(0);
    expect(await db.failure('CREATE TABLE u (UNIQUE (a)) AS SELECT a FROM t')).toMatch(/^1062/);
    expect(await db.column('SHOW TABLES')).toEqual(['c', 't']);
  });
});

describe('ALTER TABLE', () => {
  it.each([
    'DROP COLUMN id',
    'MODIFY id BIGINT',
    'RENAME COLUMN id TO di',
    'DROP id, ADD id INT',
    'CHANGE id a INT, CHANGE a id INT',
  ])('refuses %s of the shard key', async (action) => {
    await db.run(`CREATE TABLE t (id INT, a INT) ${HASHED}`);
    expect(await db.failure(`ALTER TABLE t ${action}`)).toMatch(/^4669/);
  });

  it('refuses IGNORE', async () => {
    await db.run('CREATE TABLE t (id INT)');
    expect(await db.failure('ALTER IGNORE TABLE t ADD UNIQUE (id)')).toMatch(/^4998 .*ALTER IGNORE/);
  });

  it('keeps broadcast copies identical', async () => {
    await db.run(
      'CREATE TABLE b (a FLOAT, s VARCHAR(5)) BROADCAST',
      `INSERT INTO b VALUES ${valuesOf(1500, (id) => `${id / 7}, 'é\\\\'`)}`,
      'ALTER TABLE b ADD t DATETIME(6) DEFAULT NOW(6)',
      'ALTER TABLE b ADD u CHAR(36) DEFAULT (UUID()), ADD id INT AUTO_INCREMENT PRIMARY KEY',
    );
    expect(await db.check('b')).toEqual(['OK']);
    await db.run('INSERT INTO b (a) VALUES (0)');
    expect(await db.rows('SELECT COUNT(DISTINCT u), COUNT(DISTINCT id) FROM b')).toEqual([[1501, 1501]]);
  });

  it('numbers the rows of a sharded table once across all shards', async () => {
    await db.run(
      `CREATE TABLE t (id INT) ${HASHED}`,
      `INSERT INTO t VALUES ${valuesOf(40, String)}`,
      'ALTER TABLE t ADD n SMALLINT AUTO_INCREMENT, ADD KEY (n)',
      `INSERT INTO t (id) VALUES ${valuesOf(40, String)}`,
    );
    expect(await db.rows('SELECT COUNT(DISTINCT n) FROM t')).toEqual([[80]]);
  });

  it('renames, also in a swap and across databases, with rows and sequences', async () => {
    const other = await Client.open(cluster);
    await db.run(
      `CREATE TABLE a (id INT AUTO_INCREMENT KEY) AUTO_INCREMENT=10 ${HASHED}`,
      'CREATE TABLE b (id INT AUTO_INCREMENT BY SIMPLE KEY) AUTO_INCREMENT=20 BROADCAST',
      'RENAME TABLE a TO tmp, b TO a, tmp TO b',
      'INSERT INTO a VALUES (NULL)',
      'INSERT INTO b VALUES (NULL)',
      `ALTER TABLE a ADD x INT, RENAME TO ${other.database}.C`,
    );
    await other.run('INSERT INTO c (x) VALUES (1)');
    expect([await other.column('SELECT id FROM c'), await db.column('SELECT id FROM b')]).toEqual([[20, 21], [10]]);
    expect(await db.column('SHOW SEQUENCES')).toEqual(['AUTO_SEQ_b']);
    expect(await db.failure('RENAME TABLE b TO x, nope TO y')).toMatch(/^1146/);
    expect(await db.column('SHOW TABLES')).toEqual(['b']);
  });

  it('is followed by prepared statements', async () => {
    await db.run(`CREATE TABLE t (id INT) ${HASHED}`, 'INSERT INTO t VALUES (1)');
    const read = async () => (await db.connection.execute('SELECT * FROM t WHERE id = ?', [1]))[0];
    expect(await read()).toEqual([{ id: 1 }]);
    await db.run('ALTER TABLE t ADD a INT DEFAULT 2 FIRST');
    expect(await read()).toEqual([{ a: 2, id: 1 }]);
    await db.run('DROP TABLE t', 'CREATE TABLE t (id INT)');
    expect(await read()).toEqual([]);
  });

  it('loses no write and mixes no shapes under load', async () => {
    await db.run(`CREATE TABLE t (id INT PRIMARY KEY, n INT) ${HASHED} TBPARTITION BY HASH(id) TBPARTITIONS 2`);
    let [written, altering] = [0, true];
    const keepUp = async (step: (client: Client) => Promise<unknown>) => {
      const client = await Client.open(cluster, db.database);
      while (altering) await step(client);
    };
    const insert = () => `INSERT INTO t (id, n) VALUES (${++written}, ${written})`;
    const load = Promise.all([
      keepUp((client) => client.run(insert())),
      keepUp((client) => client.run('BEGIN', insert(), insert(), 'COMMIT')),
      keepUp(async (client) => {
        const rows = await client.records('SELECT * FROM t');
        expect(rows.filter(({ id, n, c = 7, d = 'x' }) => n !== id || c !== 7 || d !== 'x')).toEqual([]);
      }),
    ]);
    const actions = [
      'ADD c INT DEFAULT 7 FIRST',
      'ADD INDEX (n)',
      'MODIFY n BIGINT',
      "ADD d CHAR(1) DEFAULT 'x' AFTER id",
      'DROP c',
    ];
    await Promise.all([
      db.run(...actions.map((action) => `ALTER TABLE t ${action}`)).finally(() => (altering = false)),
      load,
    ]);
    expect(written).toBeGreaterThan(0);
    expect(await db.rows('SELECT COUNT(*) FROM t WHERE n = id')).toEqual([[written]]);
    expect(await db.check('t')).toEqual(['OK']);
  });
});

describe('foreign keys', () => {
  const TABLED = `${HASHED} TBPARTITION BY HASH(id) TBPARTITIONS 2`;

  it.each([
    ['', ''],
    ['BROADCAST', ''],
    ['BROADCAST', 'BROADCAST'],
    ['BROADCAST', TABLED],
    [HASHED, HASHED],
    [TABLED, TABLED],
    [HASHED, `${HASHED} TBPARTITION BY HASH(x) TBPARTITIONS 2`],
  ])('are enforced from a parent "%s" to a child "%s"', async (parent, child) => {
    await db.run(
      `CREATE TABLE p (id INT PRIMARY KEY) ${parent}`,
      `CREATE TABLE c (id INT, x INT, CONSTRAINT fk FOREIGN KEY (id) REFERENCES p (id) ON DELETE CASCADE) ${child}`,
      `INSERT INTO p VALUES ${valuesOf(9, String)}`,
      `INSERT INTO c VALUES ${valuesOf(9, (id) => `${id}, ${id % 2}`)}`,
      'RENAME TABLE p TO q',
      'DELETE FROM q WHERE id > 2',
    );
    expect(await db.column('SELECT id FROM c ORDER BY id')).toEqual([1, 2]);
    expect(await db.failure('INSERT INTO c VALUES (5, 0)')).toMatch(/^1452/);
    expect([await db.failure('DROP TABLE q'), await db.failure('TRUNCATE q')]).toEqual([
      expect.stringMatching(/^1451/),
      expect.stringMatching(/^1701/),
    ]);
    expect(await db.definition('c')).toContain(
      'CONSTRAINT `fk` FOREIGN KEY (`id`) REFERENCES `q` (`id`) ON DELETE CASCADE',
    );
    await db.run('ALTER TABLE c DROP FOREIGN KEY fk', 'ALTER TABLE c ADD FOREIGN KEY (id) REFERENCES q (id)');
    await db.run('RENAME TABLE c TO d');
    expect(await db.check('d, q')).toEqual(['OK', 'OK']);
    await db.run('ALTER TABLE d DROP FOREIGN KEY d_ibfk_1', 'DROP TABLE q');
  });

  it.each([
    ['', 'BROADCAST', ''],
    ['', HASHED, ''],
    [HASHED, '', ''],
    [HASHED, 'DBPARTITION BY HASH(x)', ''],
    [HASHED, TABLED, ''],
    ['BROADCAST', HASHED, 'ON UPDATE CASCADE'],
    [HASHED, HASHED, 'ON DELETE SET NULL'],
  ])('are refused from a parent "%s" to a child "%s" %s', async (parent, child, action) => {
    await db.run(`CREATE TABLE p (id INT PRIMARY KEY) ${parent}`);
    const sql = `CREATE TABLE c (id INT, x INT, CONSTRAINT fk FOREIGN KEY (id) REFERENCES p (id) ${action}) ${child}`;
    expect(await db.failure(sql)).toMatch(/^4998 .*Foreign key 'fk'/);
  });

  it('may come before their parent, as in a dump', async () => {
    await db.run(
      'SET FOREIGN_KEY_CHECKS = 0',
      `CREATE TABLE c (id INT, p INT, FOREIGN KEY (p) REFERENCES p (id)) ${TABLED}`,
      'CREATE TABLE p (id INT PRIMARY KEY) BROADCAST',
      'DROP TABLE p',
      'CREATE TABLE p (id INT PRIMARY KEY) BROADCAST',
      'SET FOREIGN_KEY_CHECKS = 1',
      'INSERT INTO p VALUES (1)',
      'ALTER TABLE p RENAME COLUMN id TO pk',
      `INSERT INTO c VALUES ${valuesOf(8, (id) => `${id}, 1`)}`,
    );
    expect(await db.failure('INSERT INTO c VALUES (1, 2)')).toMatch(/^1452/);
    expect(await db.check('c')).toEqual(['OK']);
  });

  it('report a missing parent with logical names', async () => {
    const error = await db.failure(`CREATE TABLE c (id INT, FOREIGN KEY (id) REFERENCES p (id)) ${HASHED}`);
    expect(error).toContain(`1005 Can't create table \`${db.database}\`.\`c\``);
    expect(await db.rows('SHOW DDL')).toEqual([]);
  });
});

describe('views', () => {
  beforeEach(() => db.run(`CREATE TABLE t (id INT, a INT) ${HASHED}`, 'INSERT INTO t VALUES (1, 10), (2, 20)'));

  it('mean the same from any session and after the table has grown', async () => {
    await db.run(
      "SET sql_mode = 'ANSI'",
      `CREATE VIEW v AS WITH c AS (SELECT "id" FROM t) SELECT *, (SELECT MAX(a) FROM t), a || 'x' AS "s" FROM t JOIN c USING (id)`,
      'CREATE VIEW w (x, y) AS SELECT id AS k, s FROM v WHERE id = 2 ORDER BY k',
      'ALTER TABLE t ADD b INT FIRST',
    );
    const other = await Client.open(cluster);
    expect(await other.records(`SELECT * FROM ${db.database}.v WHERE id = 1`)).toEqual([
      { id: 1, a: 10, '(SELECT MAX(a) FROM t)': 20, s: '10x' },
    ]);
    expect(await other.records(`SELECT * FROM ${db.database}.w`)).toEqual([{ x: 2, y: '20x' }]);
    expect(await db.column('DESCRIBE w')).toEqual(['x', 'y']);
    expect(await db.column("SHOW FULL TABLES WHERE Table_type = 'VIEW'")).toEqual(['v', 'w']);
  });

  it('keep their order', async () => {
    await db.run('INSERT INTO t VALUES (3, 15)', 'CREATE VIEW v AS SELECT id FROM t ORDER BY a DESC');
    expect(await db.column('SELECT * FROM v')).toEqual([2, 3, 1]);
  });

  it.each([
    ['CREATE VIEW t AS SELECT 1', 1050],
    ['CREATE OR REPLACE VIEW t AS SELECT 1', 1347],
    ['CREATE VIEW x AS SELECT nope FROM t', 1054],
    ['CREATE VIEW x AS SELECT id, id FROM t', 1060],
    ['CREATE VIEW x (a, b) AS SELECT 1', 1353],
    ['CREATE VIEW x AS SELECT @a', 1351],
    ['ALTER VIEW v AS SELECT * FROM w', 1462],
    ['DROP VIEW t', 1347],
    ['DROP TABLE v', 1051],
  ])('refuse %s', async (sql, code) => {
    await db.run('CREATE VIEW v AS SELECT id FROM t', 'CREATE VIEW w AS SELECT * FROM v');
    expect(await db.failure(sql)).toMatch(new RegExp(`^${code} `));
  });
});

describe('sequences', () => {
  it('are created, drawn, altered and listed', async () => {
    await db.run(
      'CREATE SEQUENCE g',
      'CREATE SIMPLE SEQUENCE s START WITH 5 INCREMENT BY 2 MAXVALUE 8',
      'CREATE TIME SEQUENCE t',
    );
    expect(await db.rows('SHOW SEQUENCES')).toEqual([
      ['g', '100000', 'N/A', 'N/A', 'N/A', 'N/A', 'GROUP'],
      ['s', '5', '2', '5', '8', 'N', 'SIMPLE'],
      ['t', 'N/A', 'N/A', 'N/A', 'N/A', 'N/A', 'TIME'],
    ]);
    expect(await db.column('SELECT g.NEXTVAL')).toEqual([100001]);
    expect(await db.column('SELECT s.NEXTVAL FROM DUAL WHERE COUNT = 2')).toEqual([5, 7]);
    expect(await db.failure('SELECT s.NEXTVAL')).toMatch(/^4408/);
    await db.run('ALTER SEQUENCE s CYCLE', 'ALTER SEQUENCE g CHANGE TO SIMPLE START WITH 3', 'DROP SEQUENCE t');
    expect([await db.column('SELECT s.NEXTVAL'), await db.column('SELECT g.NEXTVAL')]).toEqual([[5], [3]]);
    expect(await db.failure('SELECT t.NEXTVAL')).toMatch(/^4401/);
  });

  it('give a table ids that never repeat', async () => {
    const nextId = async (table: string) => (await db.run(`INSERT INTO ${table} VALUES (NULL)`)).insertId;
    await db.run(
      `CREATE TABLE t (id INT AUTO_INCREMENT KEY) ${HASHED}`,
      `CREATE TABLE n (id TINYINT AUTO_INCREMENT KEY) ${HASHED}`,
    );
    expect([await nextId('t'), await nextId('n')]).toEqual([100001, 1]);
    await db.run('INSERT INTO t VALUES (500000)');
    expect(await nextId('t')).toBe(500001);
    await db.run('ALTER TABLE t AUTO_INCREMENT = 1');
    expect(await nextId('t')).toBe(500002);
    await db.run('ALTER SEQUENCE AUTO_SEQ_t CHANGE TO SIMPLE START WITH 1');
    expect(await nextId('t')).toBe(500003);
    expect(await db.failure('DROP SEQUENCE AUTO_SEQ_t')).toMatch(/^4400/);
    await cluster.restartProxy();
    db = await Client.open(cluster, db.database);
    expect([await nextId('t'), await nextId('n')]).toEqual([500004, 2]);
    await db.run('TRUNCATE n');
    expect(await nextId('n')).toBe(1);
  });
});
