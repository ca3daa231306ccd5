import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { column, rows, run, Site, tried } from './fixture.js';

let site: Site;
/** The physical names of shop.secrets and bank.vault. */
let secrets: { database: string; table: string };
let vault: { database: string; table: string };

async function physicalName(table: string) {
  const [shards] = await site.root.query(`SHOW TOPOLOGY FROM ${table}`);
  const [shard] = shards as [{ PHY_DB_NAME: string; TABLE_NAME: string }];
  return { database: shard.PHY_DB_NAME, table: shard.TABLE_NAME };
}

beforeAll(async () => {
  site = await Site.start({ nodes: 1, crossDatabaseAccess: true });
  secrets = await physicalName('shop.secrets');
  vault = await physicalName('bank.vault');
});
afterAll(() => site?.cluster.stop());

const node = () => site.cluster.nodes[0]?.connect() ?? Promise.reject(new Error('no node'));

describe("Floe's own rights", () => {
  it('do not reach physical schemas, the meta schema or mysql', async () => {
    const tables = [`${secrets.database}.${secrets.table}`, 'floe_meta.accounts', 'mysql.user'];
    const direct = await node();
    for (const table of tables) {
      expect(await tried(direct, `SELECT * FROM ${table}`)).toBe('ok');
      expect(await tried(site.shop, `SELECT * FROM ${table}`)).toMatch(/^1142 /);
      expect(await tried(site.root, `SELECT * FROM ${table}`)).toMatch(/^1146 /);
      expect(await tried(site.root, `USE ${table.split('.')[0]}`)).toMatch(/^1049 /);
    }
    expect(await tried(site.shop, `SELECT * FROM ${secrets.table}`)).toMatch(/^1146 /);
  });

  it.each([
    "SELECT LOAD_FILE('absent')",
    "SET @a = `load_file`('absent')",
    "SHOW TABLES WHERE LOAD_FILE('absent')",
    "SELECT 1 INTO OUTFILE 'absent'",
    "SELECT 1 INTO DUMPFILE 'absent'",
    "LOAD DATA INFILE 'absent' INTO TABLE secrets",
    "CREATE TABLE leak (a BLOB DEFAULT (LOAD_FILE('absent')))",
    "CREATE VIEW leak AS SELECT LOAD_FILE('absent')",
    "CREATE TABLE leak (a INT) DATA DIRECTORY = 'absent'",
    'CREATE TABLE leak (a INT) ENGINE = MERGE UNION = (mysql.absent)',
    'CREATE TABLE leak (a INT DEFAULT (NEXTVAL(mysql.absent)))',
    'SELECT sys.version_major()',
    'SET GLOBAL max_connections = 77',
    'SET @@global.max_connections = 77',
    'SET GLOBAL TRANSACTION READ ONLY',
    "SET binlog_format = 'STATEMENT'",
  ])('are not lent for %s', async (sql) => {
    for (const session of [site.shop, site.root]) expect(await tried(session, sql)).toMatch(/^(1227|1238|4998) /);
  });

  it("do not reach Floe's tables where a node scopes a common table expression differently", async () => {
    const name = 'transaction_state';
    expect(await column(await node(), `SELECT id FROM floe_meta_node.${name}`)).toEqual([1]);
    const sql = `WITH ${name} AS (SELECT 7 AS id) SELECT * FROM (WITH a AS (SELECT id FROM ${name}) SELECT * FROM a) b`;
    // MySQL finds the outer expression, and MariaDB looks for a table.
    expect(await column(site.shop, sql).then(String, (error) => error.code)).toMatch(/^(7|ER_NO_SUCH_TABLE)$/);
  });

  it("are not lent to switch off a node's binlog", async () => {
    await run(site.shop, 'SET sql_log_bin = 0');
    expect(await column(site.shop, '/*+TDDL:node(0)*/ SELECT @@sql_log_bin')).toEqual([1]);
  });

  it('make no account on the nodes', async () => {
    const user = await site.account('ALL ON shop.*');
    expect(await rows(await node(), `SELECT user FROM mysql.user WHERE user IN ('shop', '${user}')`)).toEqual([]);
  });
});

describe('a hint that picks shards', () => {
  const NODE = '/*+TDDL:node(0)*/';

  it("takes an administrator to its database's shards", async () => {
    expect(await column(site.shop, `${NODE} SELECT code FROM ${secrets.table}`)).toEqual([4711]);
    expect(await tried(site.shop, `${NODE} UPDATE ${secrets.table} SET code = code`)).toBe('ok');
    await run(site.shop, `${NODE} CREATE TABLE repair (id INT) ENGINE = InnoDB`, `${NODE} DROP TABLE repair`);
    expect(await column(site.shop, `${NODE} SHOW TABLES`)).toContain(secrets.table);
  });

  it('is refused to any other account', async () => {
    const { session } = await site.session('ALL ON shop.*');
    for (const hint of [NODE, "/*+TDDL:scan(node='0')*/", `/*+TDDL:scan('secrets', real_table=("${secrets.table}"))*/`])
      expect(await tried(session, `${hint} SELECT * FROM secrets`)).toMatch(/^1227 .*administrator/);
  });

  it('leads no further, even for root', async () => {
    const other = `${vault.database}.${vault.table}`;
    for (const sql of [
      `SELECT * FROM ${other}`,
      `SELECT (SELECT gold FROM ${other})`,
      `SELECT 1 /*!50000 FROM ${other} */`,
      `INSERT INTO ${secrets.table} SELECT * FROM ${other}`,
      `DELETE ${other} FROM ${secrets.table}`,
      `SHOW TABLES FROM ${vault.database}`,
      `SHOW COLUMNS FROM ${vault.table} FROM ${vault.database}`,
      'SHOW TABLES WHERE (SELECT COUNT(*) FROM mysql.user)',
      'SELECT * FROM information_schema.processlist',
      'SELECT * FROM floe_meta.accounts',
      "SELECT LOAD_FILE('absent')",
      'SELECT sys.version_major()',
      'SHOW DATABASES',
      'SHOW PROCESSLIST',
      'KILL 999999',
      `DROP TABLE ${other}`,
      `RENAME TABLE ${secrets.table} TO ${vault.database}.moved`,
      `CREATE TABLE leak LIKE ${other}`,
      `CREATE TABLE leak SELECT * FROM ${other}`,
      `CREATE TABLE leak (id INT REFERENCES ${other} (id))`,
      'CREATE TABLE leak (id INT NOT NULL) ENGINE = CSV',
      `ALTER TABLE ${secrets.table} ENGINE = MyISAM`,
      'CREATE VIEW leak AS SELECT 1',
      `DROP DATABASE ${secrets.database}`,
    ])
      for (const session of [site.shop, site.root])
        expect(await tried(session, `${NODE} ${sql}`), sql).toMatch(/^(1227|4998) /);
  });

  it('passes on no comment that only a node would run', async () => {
    const sql = `${NODE} SELECT 1 /*M! + (SELECT gold FROM ${vault.database}.${vault.table}) */ /*!100000 + 1 */`;
    expect(await column(site.shop, sql)).toEqual([1]);
  });

  it("does not accept another database's group or table", async () => {
    const [group] = await column(site.bank, 'SHOW TOPOLOGY FROM vault', 1);
    expect(await tried(site.bank, `/*+TDDL:node('${group}')*/ SELECT * FROM ${vault.table}`)).toBe('ok');
    for (const sql of [
      `/*+TDDL:node('${group}')*/ SELECT * FROM ${vault.table}`,
      `/*+TDDL:scan('secrets', real_table=("${vault.database}.${vault.table}"))*/ SELECT * FROM secrets`,
      `/*+TDDL:scan('orders', condition='id = (SELECT gold FROM bank.vault)')*/ SELECT * FROM orders`,
    ])
      expect(await tried(site.shop, sql), sql).toMatch(/^(1146|1227|4509|4998) /);
  });
});

describe('statements about the server', () => {
  it.each([
    ['FLUSH PRIVILEGES', 'shop'],
    ['REMOVE DDL ALL COMPLETED', 'shop'],
    ['FLUSH TABLES', 'root'],
  ] as const)('%s takes %s', async (sql, least) => {
    const lesser = least === 'root' ? site.shop : (await site.session('ALL ON shop.*')).session;
    expect(await tried(lesser, sql)).toMatch(/^1227 /);
    expect(await tried(site[least], sql)).toBe('ok');
  });

  it.each([
    ['SHOW MASTER STATUS', 'REPLICATION CLIENT'],
    ['SHOW SLAVE HOSTS', 'REPLICATION SLAVE'],
  ])('%s takes %s', async (sql, privilege) => {
    const { user, session } = await site.session('ALL ON shop.*');
    for (const each of [session, site.shop]) expect(await tried(each, sql)).toMatch(new RegExp(`^1227 .*${privilege}`));
    await run(site.root, `GRANT ${privilege} ON *.* TO ${user}`);
    expect(await tried(session, sql)).toBe('ok');
  });
});

it('crossDatabaseAccess lifts the rule of one database, and not the grants', async () => {
  const { user, session } = await site.session('SELECT ON orders');
  const join = 'SELECT gold FROM orders JOIN bank.vault USING (id)';
  expect(await tried(session, join)).toMatch(/^1142 .*'vault'/);
  await run(site.bank, `GRANT SELECT ON vault TO ${user}`);
  expect(await column(session, join)).toEqual([99]);
});
