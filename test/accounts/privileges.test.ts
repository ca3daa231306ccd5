import { Readable } from 'node:stream';
import type { Connection } from 'mysql2/promise';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { column, outcome, rows, run, Site, tried } from './fixture.js';

let site: Site;
beforeAll(async () => {
  site = await Site.start();
  await run(
    site.shop,
    'CREATE TABLE work (id INT PRIMARY KEY, n INT) DBPARTITION BY HASH(id)',
    'CREATE TABLE doomed (id INT)',
    'CREATE TABLE moving (id INT)',
    'CREATE VIEW inner_view AS SELECT code FROM secrets',
    'CREATE VIEW outer_view AS SELECT code FROM inner_view',
    'CREATE VIEW spare_view AS SELECT 1 AS one',
    'CREATE SEQUENCE counter',
  );
});
afterAll(() => site?.cluster.stop());

function send(session: Connection, sql: string): Promise<string> {
  return outcome(session.query({ sql, infileStreamFactory: () => Readable.from([Buffer.from('70\t1\n')]) }));
}

describe('a statement needs exactly its privileges', () => {
  it.each([
    ['SELECT * FROM work', ['SELECT ON work']],
    ['INSERT INTO work VALUES (1, 1)', ['INSERT ON work']],
    ['UPDATE work SET n = n + 1 WHERE id = 1', ['UPDATE ON work']],
    ['UPDATE work SET n = (@n := n) WHERE id = 1', ['UPDATE ON work', 'SELECT ON work']],
    ['DELETE FROM work WHERE id = 1', ['DELETE ON work']],
    ['REPLACE INTO work VALUES (1, 1)', ['INSERT ON work', 'DELETE ON work']],
    ['INSERT INTO work VALUES (1, 1) ON DUPLICATE KEY UPDATE n = n + 1', ['INSERT ON work', 'UPDATE ON work']],
    ['INSERT INTO work SELECT id + 10, n FROM work', ['INSERT ON work', 'SELECT ON work']],
    ["LOAD DATA LOCAL INFILE 'rows' INTO TABLE work", ['INSERT ON work']],
    ["LOAD DATA LOCAL INFILE 'rows' REPLACE INTO TABLE work", ['INSERT ON work', 'DELETE ON work']],
    ['UPDATE work w JOIN secrets s USING (id) SET n = code', ['UPDATE ON work', 'SELECT ON secrets']],
    [
      'UPDATE work secrets JOIN secrets work USING (id) SET secrets.n = work.code',
      ['UPDATE ON work', 'SELECT ON secrets'],
    ],
    ['DELETE w FROM work w JOIN secrets USING (id)', ['DELETE ON work', 'SELECT ON secrets']],
    ['DELETE FROM work USING work JOIN secrets USING (id)', ['DELETE ON work', 'SELECT ON secrets']],
    ['EXPLAIN DELETE FROM work WHERE id = 1', ['DELETE ON work']],
    ['LOCK TABLES work WRITE, secrets READ', ['INSERT ON work', 'SELECT ON secrets']],
    ['CREATE TEMPORARY TABLE scratch LIKE secrets', ['CREATE ON shop.*', 'SELECT ON secrets']],
    ['TRUNCATE work', ['DROP ON work']],
    ['CREATE INDEX by_n ON work (n)', ['INDEX ON work']],
    ['DROP INDEX by_n ON work', ['INDEX ON work']],
    ["ALTER TABLE work COMMENT 'altered'", ['ALTER ON work']],
    ['ALTER DATABASE shop CHARACTER SET utf8mb4', ['ALTER ON shop.*']],
    ['CHECK TABLE work', ['SELECT ON work']],
    ['ANALYZE TABLE work', ['SELECT ON work', 'INSERT ON work']],
    ['CREATE TABLE made (id INT PRIMARY KEY, up INT, FOREIGN KEY (up) REFERENCES made (id))', ['CREATE ON shop.*']],
    ['CREATE TABLE alike LIKE secrets', ['CREATE ON shop.*', 'SELECT ON secrets']],
    ['CREATE TABLE copied AS SELECT * FROM secrets', ['CREATE ON shop.*', 'INSERT ON shop.*', 'SELECT ON secrets']],
    ['CREATE TABLE child (id INT, FOREIGN KEY (id) REFERENCES made (id))', ['CREATE ON shop.*', 'SELECT ON made']],
    ['ALTER TABLE alike ADD FOREIGN KEY (code) REFERENCES made (id)', ['ALTER ON alike', 'SELECT ON made']],
    ['RENAME TABLE moving TO moved', ['ALTER ON moving', 'DROP ON moving', 'CREATE ON shop.*', 'INSERT ON shop.*']],
    ['ALTER TABLE moved RENAME settled', ['ALTER ON moved', 'DROP ON moved', 'CREATE ON shop.*', 'INSERT ON shop.*']],
    ['DROP TABLE doomed', ['DROP ON doomed']],
    ['CREATE VIEW made_view AS SELECT * FROM secrets', ['CREATE ON shop.*', 'SELECT ON secrets']],
    ['CREATE OR REPLACE VIEW spare_view AS SELECT 2 AS two', ['CREATE ON spare_view', 'DROP ON spare_view']],
    ['DROP VIEW spare_view', ['DROP ON spare_view']],
    ['SELECT * FROM outer_view', ['SELECT ON outer_view', 'SELECT ON inner_view', 'SELECT ON secrets']],
    ['CREATE SEQUENCE numbers', ['CREATE ON shop.*']],
    ['ALTER SEQUENCE numbers START WITH 900000', ['ALTER ON shop.*']],
    ['DROP SEQUENCE numbers', ['DROP ON shop.*']],
    ['SELECT counter.NEXTVAL', ['INSERT ON work']],
  ])('%s', async (sql, needed) => {
    // The grant on orders lets the account into the database.
    const { user, session } = await site.session('SELECT ON orders');
    const holdOnly = (grants: string[]) =>
      run(
        site.shop,
        `REVOKE ALL PRIVILEGES, GRANT OPTION FROM ${user}`,
        ...['SELECT ON orders', ...grants].map((grant) => `GRANT ${grant} TO ${user}`),
      );
    for (const missing of needed) {
      const privilege = missing.split(' ')[0];
      await holdOnly(needed.filter((grant) => grant !== missing));
      expect(await send(session, sql), missing).toMatch(new RegExp(`^(1142 ${privilege} command|1044 Access) denied`));
    }
    await holdOnly(needed);
    expect(await send(session, sql)).toBe('ok');
    await run(session, 'UNLOCK TABLES');
  });

  it('lets no temporary table disguise the target of a write', async () => {
    await run(site.shop, 'CREATE TABLE decoy (code INT)');
    const { session } = await site.session('ALL ON decoy', 'SELECT ON secrets');
    await run(session, 'CREATE TEMPORARY TABLE decoy (other INT)', 'INSERT INTO decoy VALUES (1)');
    expect(await tried(session, 'UPDATE decoy, secrets SET code = 0')).toMatch(/^1142 UPDATE .*'secrets'/);
  });

  it('takes no table grant for a sequence of the same name', async () => {
    const { session } = await site.session('ALL ON orders');
    expect(await tried(session, 'CREATE SEQUENCE orders')).toMatch(/^1044 /);
  });

  it('checks each target of a write to several tables', async () => {
    const { session } = await site.session('ALL ON work', 'SELECT ON secrets');
    for (const [sql, privilege] of [
      ['UPDATE work, secrets SET n = 1, code = 1', 'UPDATE'],
      ['UPDATE work secrets, secrets work SET work.code = 1', 'UPDATE'],
      ['DELETE work, secrets FROM work, secrets', 'DELETE'],
      ['WITH secrets AS (SELECT 1) DELETE FROM secrets', 'DELETE'],
    ] as const)
      expect(await tried(session, sql)).toMatch(new RegExp(`^1142 ${privilege} .* for table 'secrets'`));
    const { session: blind } = await site.session('ALL ON work', 'UPDATE ON secrets');
    expect(await tried(blind, 'UPDATE work, secrets SET n = code, code = code')).toMatch(/^1142 SELECT .*'secrets'/);
  });
});

describe('a table is found wherever it stands', () => {
  let refused: Connection;
  let permitted: Connection;
  beforeAll(async () => {
    refused = (await site.session('ALL ON work')).session;
    permitted = (await site.session('ALL ON work', 'SELECT ON secrets')).session;
  });

  const CODE = '(SELECT MAX(code) FROM secrets)';
  it.each([
    'SELECT * FROM SHOP.`Secrets`',
    'SELECT * FROM secrets AS work',
    'SELECT * FROM work LEFT JOIN (work w, secrets) ON 1',
    'SELECT * FROM (SELECT * FROM (SELECT * FROM secrets) a) b',
    'SELECT 1 UNION (SELECT 2 UNION SELECT code FROM secrets)',
    `SELECT ${CODE}`,
    `SELECT CASE WHEN 1 THEN CAST(-${CODE} AS CHAR) END`,
    `SELECT NOW() + INTERVAL ${CODE} DAY`,
    `SELECT * FROM work a JOIN work b ON a.n = ${CODE}`,
    'SELECT * FROM work WHERE n IN (SELECT code FROM secrets)',
    'SELECT * FROM work WHERE n > ALL (SELECT code FROM secrets)',
    'SELECT * FROM work WHERE NOT EXISTS (SELECT * FROM secrets)',
    `SELECT COUNT(*) FROM work GROUP BY ${CODE}`,
    `SELECT n FROM work HAVING n < ${CODE}`,
    `SELECT n FROM work ORDER BY ${CODE}`,
    `SELECT 1 UNION SELECT 2 ORDER BY ${CODE}`,
    `SELECT GROUP_CONCAT(n ORDER BY ${CODE}) FROM work`,
    `SELECT SUM(n) OVER (PARTITION BY ${CODE}) FROM work`,
    `SELECT SUM(n) OVER w FROM work WINDOW w AS (ORDER BY ${CODE})`,
    `SELECT * FROM JSON_TABLE(JSON_ARRAY(${CODE}), '$[*]' COLUMNS (a INT PATH '$')) j`,
    'SELECT code INTO @code FROM secrets',
    'WITH work AS (SELECT * FROM secrets) SELECT * FROM work',
    'WITH secrets AS (SELECT * FROM secrets) SELECT * FROM secrets',
    'WITH a AS (SELECT * FROM secrets), secrets AS (SELECT 1) SELECT * FROM a',
    'WITH secrets AS (SELECT 1) SELECT * FROM shop.secrets',
    'SELECT * FROM (WITH secrets AS (SELECT 1) SELECT * FROM secrets) a, secrets',
    `SELECT 1 /*!50000 , ${CODE} */`,
    '/*! SELECT * FROM secrets */',
    `SET @code = ${CODE}`,
    `SET SESSION div_precision_increment = LEAST(4, ${CODE})`,
    `DO ${CODE}`,
    `SHOW TABLES WHERE ${CODE} = 4711`,
    `SHOW VARIABLES WHERE Value = ${CODE}`,
    'EXPLAIN SELECT * FROM secrets',
    'EXPLAIN EXECUTE SELECT * FROM secrets',
    "PREPARE s FROM 'SELECT * FROM secrets'",
    `INSERT INTO work VALUES (101, ${CODE})`,
    `INSERT INTO work SET id = 102, n = ${CODE}`,
    `INSERT INTO work VALUES (101, 0) ON DUPLICATE KEY UPDATE n = ${CODE}`,
    `LOAD DATA LOCAL INFILE 'rows' INTO TABLE work (id, @n) SET n = ${CODE}`,
    `UPDATE work SET n = ${CODE}`,
    `UPDATE work SET n = 0 WHERE id = 101 ORDER BY ${CODE}`,
    `DELETE FROM work WHERE n = ${CODE}`,
    'DESCRIBE secrets',
    'SHOW CREATE TABLE secrets',
    'SHOW INDEX FROM secrets FROM shop',
    'SHOW TOPOLOGY FROM secrets',
    'SHOW RULE FROM secrets',
  ])('%s', async (sql) => {
    expect(await send(refused, sql)).toMatch(/^1142 SELECT command denied to user .* for table 'secrets'/i);
    expect(await send(permitted, sql)).toBe('ok');
  });

  it.each([
    ['WITH secrets AS (SELECT 7) SELECT * FROM secrets', [7]],
    ['WITH secrets AS (SELECT 7), a AS (SELECT * FROM secrets) SELECT (SELECT * FROM a)', [7]],
    [
      'WITH RECURSIVE secrets (n) AS (SELECT 1 UNION SELECT n + 1 FROM secrets WHERE n < 2) SELECT * FROM secrets',
      [1, 2],
    ],
    [`SELECT 7 /*!99999 + ${CODE} */`, [7]],
    [`SELECT 7 /*M! + ${CODE} */`, [7]],
  ])('but not in %s', async (sql, expected) => {
    expect(await column(refused, sql)).toEqual(expected);
  });

  it('answers alike for a table that does not exist', async () => {
    expect(await tried(refused, 'SELECT * FROM missing')).toMatch(/^1142 /);
    expect(await tried(site.shop, 'SELECT * FROM missing')).toMatch(/^1146 /);
  });

  it('does not let another SQL mode turn the text of a view into a read', async () => {
    const { user, session } = await site.session('CREATE ON shop.*');
    await run(session, `CREATE VIEW quoted AS SELECT 'a\\' AS a, ${CODE} AS b -- ' AS a`);
    await run(site.shop, `GRANT SELECT ON quoted TO ${user}`);
    expect(await column(session, 'SELECT * FROM quoted')).toEqual([`a' AS a, ${CODE} AS b -- `]);
    await run(session, "SET sql_mode = 'NO_BACKSLASH_ESCAPES'");
    expect(await rows(session, 'SELECT * FROM quoted').then(JSON.stringify, String)).not.toContain('4711');
  });
});

describe('another database', () => {
  it('is named only after USE, even with grants on both', async () => {
    const { user, session } = await site.session('SELECT ON orders');
    expect(await tried(session, 'SELECT * FROM bank.vault')).toMatch(/^1142 /);
    await run(site.bank, `GRANT ALL ON bank.* TO ${user}`);
    for (const sql of [
      'SELECT * FROM bank.vault',
      'SELECT * FROM orders WHERE id IN (SELECT id FROM bank.vault)',
      'DELETE FROM bank.vault',
      'CREATE TABLE bank.more (id INT)',
      'DESCRIBE bank.vault',
    ])
      expect(await tried(session, sql)).toMatch(/^5108 .*USE bank first/);
    await run(session, 'SELECT * FROM information_schema.tables', 'USE bank');
    expect(await column(session, 'SELECT gold FROM vault')).toEqual([99]);
    expect(await column(await site.login(user), 'SELECT gold FROM bank.vault')).toEqual([99]);
    expect(await column(site.root, 'SELECT gold FROM orders JOIN bank.vault USING (id)')).toEqual([99]);
  });

  it('is refused alike whether or not it exists', async () => {
    for (const database of ['bank', 'nowhere']) {
      for (const sql of [`USE ${database}`, `SHOW TABLES FROM ${database}`, `SHOW CREATE DATABASE ${database}`])
        expect(await tried(site.shop, sql)).toMatch(/^1044 /);
      expect(await outcome(site.login('shop', { database }))).toMatch(/^1044 /);
    }
  });
});

describe('listings', () => {
  it('show only what the account may see', async () => {
    await run(
      site.shop,
      'CREATE TABLE hidden (id BIGINT AUTO_INCREMENT PRIMARY KEY) BROADCAST',
      'CREATE VIEW hidden_view AS SELECT * FROM hidden',
    );
    const { session } = await site.session('INSERT ON orders');
    expect(await column(session, 'SHOW DATABASES')).toEqual(['information_schema', 'shop']);
    expect(await column(session, 'SHOW TABLES')).toEqual(['orders']);
    const catalogs = ['tables', 'columns', 'statistics', 'views', 'key_column_usage', 'table_constraints'];
    for (const sql of [
      'SHOW FULL TABLES',
      'SHOW TABLE STATUS',
      'SHOW RULE',
      'SHOW BROADCASTS',
      'SHOW SEQUENCES',
      ...catalogs.map((name) => `SELECT * FROM information_schema.${name}`),
    ]) {
      expect(JSON.stringify(await rows(site.shop, sql)), sql).toContain('hidden');
      expect(JSON.stringify(await rows(site.shop, sql)), sql).not.toMatch(/vault|floe_meta/);
      expect(JSON.stringify(await rows(session, sql)), sql).not.toMatch(/hidden|secrets/);
    }
    const schemata = 'SELECT schema_name FROM information_schema.schemata ORDER BY 1';
    expect(await column(session, schemata)).toEqual(['information_schema', 'shop']);
    expect(await column(site.root, schemata)).toEqual(['bank', 'information_schema', 'shop']);
  });
});
