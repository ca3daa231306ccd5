import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { column, type Login, outcome, PASSWORD, run, Site, tried } from './fixture.js';

let site: Site;
beforeAll(async () => {
  site = await Site.start({ nodes: 1 });
});
afterAll(() => site?.cluster.stop());

const logsIn = (user: string, login?: Login) => outcome(site.login(user, login));
const DENIED = /^1045 /;

describe('names and passwords', () => {
  it.each(['abcd', 'A234567890123456789z'])('accepts the name %s', async (user) => {
    await run(site.shop, `CREATE USER ${user} IDENTIFIED BY '${PASSWORD}'`);
    expect(await logsIn(user)).toBe('ok');
  });

  it.each(['', 'abc', 'A234567890123456789zz', '1abc', 'ab_cd', 'ab cd', 'émile'])(
    'refuses the name %j',
    async (user) => expect(await tried(site.root, `CREATE USER '${user}'`)).toMatch(/^1396 .*4 to 20 letters/),
  );

  it.each(['abc123', '@#$%^&+=', '12345678901234567890'])('accepts the password %s', async (password) => {
    const user = await site.account();
    await run(site.shop, `SET PASSWORD FOR ${user} = PASSWORD('${password}')`);
    expect(await logsIn(user, { password })).toBe('ok');
    expect(await logsIn(user)).toMatch(DENIED);
  });

  it.each(['abc12', '123456789012345678901', 'abc 123', 'abc123!', 'pässwort'])(
    'refuses the password %j, without repeating it',
    async (password) => {
      const refusal = await tried(site.shop, `CREATE USER weak IDENTIFIED BY '${password}'`);
      expect(refusal).toMatch(/^1819 .*6 to 20/);
      expect(refusal).not.toContain(password);
    },
  );

  it('lets an account have no password', async () => {
    await run(site.shop, 'CREATE USER open1');
    expect(await logsIn('open1', { password: '' })).toBe('ok');
    expect(await logsIn('open1')).toMatch(DENIED);
  });

  it('tells names apart by case', async () => {
    await run(site.shop, "CREATE USER Mary IDENTIFIED BY 'upper1', mary IDENTIFIED BY 'lower1'");
    expect(await logsIn('Mary', { password: 'upper1' })).toBe('ok');
    expect(await logsIn('mary', { password: 'upper1' })).toMatch(DENIED);
    expect(await logsIn('MARY', { password: 'upper1' })).toMatch(DENIED);
  });

  it('refuses hashes and unknown plugins by name', async () => {
    const hash = `*${'A'.repeat(40)}`;
    expect(await tried(site.shop, `CREATE USER hashed IDENTIFIED BY PASSWORD '${hash}'`)).toMatch(/^4998 .*hash/);
    expect(await tried(site.shop, 'CREATE USER plugged IDENTIFIED WITH unix_socket')).toMatch(/^4998 .*unix_socket/);
    await run(site.shop, `CREATE USER plugged IDENTIFIED WITH mysql_native_password BY '${PASSWORD}'`);
    expect(await logsIn('plugged')).toBe('ok');
  });
});

describe('hosts', () => {
  it('admits only the addresses of the pattern, quoted or not', async () => {
    await run(site.shop, `CREATE USER lily@127.0.0.2, 'lily'@'127.0.1._', \`lily\`@"::ffff:127.0.2.1"`);
    const from = (address: string) => logsIn('lily', { from: address, password: '' });
    for (const address of ['127.0.0.2', '127.0.1.7', '127.0.2.1']) expect(await from(address)).toBe('ok');
    for (const address of ['127.0.0.3', '127.0.0.22', '127.0.1.77']) expect(await from(address)).toMatch(DENIED);
  });

  it('takes the longest prefix, and only its password and grants', async () => {
    await run(
      site.shop,
      "CREATE USER david@'%' IDENTIFIED BY 'anywhere', david@'127.%.0.5' IDENTIFIED BY 'shorter'",
      "CREATE USER david@'127.0.0.%' IDENTIFIED BY 'longer'",
      "GRANT SELECT ON orders TO david@'%'",
    );
    const david = await site.login('david', { from: '127.0.0.5', password: 'longer' });
    expect(await column(david, 'SELECT CURRENT_USER()')).toEqual(['david@127.0.0.%']);
    expect(await tried(david, 'SELECT * FROM shop.orders')).toMatch(/^1142 /);
    expect(await logsIn('david', { from: '127.0.0.5', password: 'shorter' })).toMatch(DENIED);
    expect(await logsIn('david', { from: '127.0.0.5', password: 'anywhere' })).toMatch(DENIED);
    expect(await logsIn('david', { from: '127.1.0.5', password: 'shorter' })).toBe('ok');
    expect(await logsIn('david', { from: '127.1.0.6', password: 'anywhere', database: 'shop' })).toBe('ok');
  });

  it('refuses a host name', async () => {
    expect(await tried(site.shop, 'CREATE USER named@localhost')).toMatch(/^1396 .*IP address/);
  });
});

describe('built-in accounts', () => {
  it('cannot log in until root sets a password, and go with the database', async () => {
    await run(site.root, 'CREATE DATABASE d_1');
    for (const user of ['d_1', 'd_1_RO']) {
      expect(await logsIn(user, { password: '' })).toMatch(DENIED);
      expect(await tried(site.shop, `SET PASSWORD FOR ${user} = PASSWORD('${PASSWORD}')`)).toMatch(/^1227 /);
      expect(await tried(site.root, `SET PASSWORD FOR ${user} = PASSWORD('')`)).toMatch(/^1819 /);
      await run(site.root, `SET PASSWORD FOR ${user}@'%' = PASSWORD('${PASSWORD}')`);
      expect(await logsIn(user, { database: 'd_1' })).toBe('ok');
    }
    const former = await site.login('d_1');
    await run(former, `GRANT SELECT ON d_1.* TO orphan IDENTIFIED BY '${PASSWORD}'`);

    await run(site.root, 'DROP DATABASE d_1');
    expect(await tried(site.root, 'SHOW GRANTS FOR d_1_RO')).toMatch(/^1141 /);
    await run(site.root, 'CREATE DATABASE d_1');
    expect(await logsIn('d_1')).toMatch(DENIED);
    expect(await tried(former, 'USE d_1')).toMatch(DENIED);
    expect(await logsIn('orphan', { database: 'd_1' })).toMatch(/^1044 /);
    await run(site.root, `SET PASSWORD FOR d_1 = PASSWORD('${PASSWORD}')`);
    expect(await tried(await site.login('d_1'), 'DROP USER orphan')).toMatch(/^1227 /);
  });

  it('gives the reader SELECT alone', async () => {
    expect(await tried(site.shop, `SET PASSWORD FOR shop_RO = PASSWORD('${PASSWORD}')`)).toMatch(/^1227 /);
    await run(site.root, `SET PASSWORD FOR shop_RO = PASSWORD('${PASSWORD}')`);
    const reader = await site.login('shop_RO', { database: 'shop' });
    expect(await column(reader, 'SELECT code FROM secrets')).toEqual([4711]);
    expect(await tried(reader, 'DELETE FROM secrets')).toMatch(/^1142 DELETE/);
    expect(await tried(reader, 'CREATE USER extra')).toMatch(/^1227 /);
    expect(await column(reader, 'SHOW GRANTS')).toEqual(["GRANT SELECT ON `shop`.* TO 'shop_RO'@'%'"]);
  });

  it.each(['shop', 'shop_RO', 'polardbx_root'])('keeps %s and its grants, even against root', async (user) => {
    for (const sql of [
      `DROP USER ${user}`,
      `GRANT INSERT ON bank.* TO ${user}`,
      `GRANT REPLICATION SLAVE ON *.* TO ${user}`,
      `REVOKE SELECT ON shop.* FROM ${user}`,
      `REVOKE ALL PRIVILEGES, GRANT OPTION FROM ${user}`,
    ])
      expect(await tried(site.root, sql)).toMatch(/^1396 .*built-in/);
  });

  it('cannot be shadowed from a narrower host', async () => {
    expect(await tried(site.bank, 'CREATE USER shop@127.0.0.1')).toMatch(/^1396 .*built-in/);
  });

  it("keeps root's password to the configuration", async () => {
    expect(await tried(site.root, "SET PASSWORD = PASSWORD('another1')")).toMatch(/^1396 .*configuration/);
    expect(await tried(site.shop, "SET PASSWORD FOR polardbx_root = PASSWORD('another1')")).toMatch(/^1227 /);
  });

  it('refuses a database that would take the name of an account', async () => {
    const user = await site.account();
    for (const name of [user, 'shop_RO', 'polardbx_root'])
      expect(await tried(site.root, `CREATE DATABASE ${name}`)).toMatch(/^1006 .*built-in accounts/);
    expect(await column(await site.login(user), 'SHOW GRANTS')).toEqual([]);
    await run(site.root, 'CREATE DATABASE IF NOT EXISTS shop', `DROP USER ${user}`, `CREATE DATABASE ${user}`);
    expect(await logsIn('shop')).toBe('ok');
    expect(await logsIn(user)).toMatch(DENIED);
  });
});

describe('administrators', () => {
  it('alone manage accounts, whatever another account holds', async () => {
    const other = await site.account();
    const user = await site.account();
    await run(site.shop, `GRANT ALL ON shop.* TO ${user} WITH GRANT OPTION`);
    const session = await site.login(user, { database: 'shop' });
    for (const sql of [
      'CREATE USER extra',
      `DROP USER ${other}`,
      `GRANT SELECT ON orders TO ${other}`,
      `REVOKE SELECT ON shop.* FROM ${user}`,
      `REVOKE ALL PRIVILEGES, GRANT OPTION FROM ${other}`,
      `SET PASSWORD FOR ${other} = PASSWORD('another1')`,
      'SET PASSWORD FOR nobody = PASSWORD("another1")',
      "ALTER USER IF EXISTS nobody IDENTIFIED BY 'another1'",
      `SHOW GRANTS FOR ${other}`,
      'SHOW GRANTS FOR nobody',
      `SHOW CREATE USER ${other}`,
    ])
      expect(await tried(session, sql), sql).toMatch(/^1227 /);
    await run(session, "SET PASSWORD = PASSWORD('another1')", "ALTER USER CURRENT_USER() IDENTIFIED BY 'another2'");
    expect(await logsIn(user, { password: 'another2' })).toBe('ok');
  });

  it('grant only on their own database', async () => {
    const user = await site.account();
    for (const level of ['bank.*', 'bank.vault', 'bank.missing', 'nowhere.*'])
      expect(await tried(site.shop, `GRANT SELECT ON ${level} TO ${user}`)).toMatch(/^1044 /);
    await run(site.bank, `GRANT SELECT ON vault TO ${user}`);
    expect(await tried(site.shop, `REVOKE SELECT ON bank.vault FROM ${user}`)).toMatch(/^1044 /);
  });

  it('leave databases to root', async () => {
    for (const sql of ['CREATE DATABASE more', 'DROP DATABASE shop', 'DROP DATABASE bank'])
      expect(await tried(site.shop, sql)).toMatch(/^1044 /);
  });

  it("neither see nor revoke each other's grants", async () => {
    const user = await site.account('INSERT ON orders');
    await run(site.bank, `GRANT SELECT ON bank.* TO ${user}`);
    const onBank = `GRANT SELECT ON \`bank\`.* TO '${user}'@'%'`;
    const onShop = `GRANT INSERT ON \`shop\`.\`orders\` TO '${user}'@'%'`;
    expect(await column(site.shop, `SHOW GRANTS FOR ${user}`)).toEqual([onShop]);
    expect(await column(site.bank, `SHOW GRANTS FOR ${user}`)).toEqual([onBank]);
    expect(await column(site.root, `SHOW GRANTS FOR ${user}`)).toEqual([onBank, onShop]);
    expect(await column(await site.login(user), 'SHOW GRANTS')).toEqual([onBank, onShop]);
    await run(site.shop, `REVOKE ALL PRIVILEGES, GRANT OPTION FROM ${user}`);
    expect(await column(site.root, `SHOW GRANTS FOR ${user}`)).toEqual([onBank]);
    await run(site.root, `REVOKE ALL PRIVILEGES, GRANT OPTION FROM ${user}`);
    expect(await column(site.root, `SHOW GRANTS FOR ${user}`)).toEqual([]);
  });

  it('cannot take over an account that they share or did not create', async () => {
    const user = await site.account('SELECT ON orders');
    const takeovers = (database: string) => [
      `SET PASSWORD FOR ${user} = PASSWORD('another1')`,
      `ALTER USER ${user} IDENTIFIED BY 'another1'`,
      `GRANT SELECT ON ${database}.* TO ${user} IDENTIFIED BY 'another1'`,
      `CREATE USER ${user}@127.0.0.1`,
      `DROP USER ${user}`,
    ];
    for (const sql of takeovers('bank')) expect(await tried(site.bank, sql), sql).toMatch(/^(1227|1396) /);
    await run(site.bank, `GRANT SELECT ON vault TO ${user}`);
    for (const sql of takeovers('shop')) expect(await tried(site.shop, sql), sql).toMatch(/^(1227|1396) /);
    await run(site.bank, `REVOKE SELECT ON vault FROM ${user}`);
    await run(site.root, `GRANT REPLICATION SLAVE ON *.* TO ${user}`);
    for (const sql of takeovers('shop')) expect(await tried(site.shop, sql), sql).toMatch(/^(1227|1396) /);
    expect(await logsIn(user)).toBe('ok');
    await run(site.root, `REVOKE REPLICATION SLAVE ON *.* FROM ${user}`);
    for (const sql of takeovers('shop')) expect(await tried(site.shop, sql), sql).toBe('ok');
  });
});

describe('lists of accounts', () => {
  it('change together or not at all', async () => {
    await run(site.shop, 'CREATE USER list1, list2');
    expect(await tried(site.shop, 'CREATE USER list3, list1')).toMatch(/^1396 .*'list1'@'%'.*already exists/);
    expect(await tried(site.shop, 'DROP USER list1, list3')).toMatch(/^1396 .*'list3'@'%'.*no such account/);
    expect(await tried(site.shop, 'GRANT SELECT ON orders TO list1, list3')).toMatch(/^1133 /);
    expect(await column(site.shop, 'SHOW GRANTS FOR list1')).toEqual([]);
    await run(site.shop, 'DROP USER list1, list2');
    expect(await logsIn('list2', { password: '' })).toMatch(DENIED);
  });

  it('note what IF EXISTS and IF NOT EXISTS skip', async () => {
    const user = await site.account();
    await run(site.shop, `CREATE USER IF NOT EXISTS ${user} IDENTIFIED BY 'another1'`);
    expect(await column(site.shop, 'SHOW WARNINGS', 1)).toEqual([3163]);
    expect(await logsIn(user)).toBe('ok');
    await run(site.shop, `DROP USER IF EXISTS nobody, ${user}`);
    expect(await column(site.shop, 'SHOW WARNINGS', 1)).toEqual([3162]);
    expect(await logsIn(user)).toMatch(DENIED);
  });

  it('stop at the limits', async () => {
    const list = (count: number, name: (n: number) => string) =>
      Array.from({ length: count }, (_, n) => name(n)).join();
    await run(site.shop, `CREATE USER ${list(256, (n) => `many@10.0.0.${n}`)}`);
    expect(await tried(site.shop, 'CREATE USER many@10.0.1.0')).toMatch(/^1396 .*at most 256 hosts/);
    expect(await tried(site.shop, `CREATE USER ${list(10_000, (n) => `bulk${n}`)}`)).toMatch(/^1396 .*10000 accounts/);
  });

  it('let one of several simultaneous creations win', async () => {
    const results = await Promise.all(
      [site.root, site.shop, site.bank].map((each) => tried(each, 'CREATE USER raced')),
    );
    expect(results.map((result) => result.split(' ')[0]).sort()).toEqual(['1396', '1396', 'ok']);
  });
});

describe('grants', () => {
  const grantsOf = async (user: string) =>
    (await column(site.root, `SHOW GRANTS FOR ${user}`)).map((sql) => String(sql).replace(` TO '${user}'@'%'`, ''));

  it('create an unknown account only with IDENTIFIED BY', async () => {
    expect(await tried(site.shop, 'GRANT SELECT ON orders TO fresh')).toMatch(/^1133 .*'fresh'@'%'/);
    await run(site.shop, `GRANT ALL PRIVILEGES ON orders TO fresh IDENTIFIED BY '${PASSWORD}' WITH GRANT OPTION`);
    expect(await logsIn('fresh', { database: 'shop' })).toBe('ok');
    expect(await grantsOf('fresh')).toEqual(['GRANT ALL PRIVILEGES ON `shop`.`orders` WITH GRANT OPTION']);
    await run(site.shop, 'REVOKE GRANT OPTION, DROP, ALTER, INDEX, CREATE ON SHOP.Orders FROM fresh');
    expect(await grantsOf('fresh')).toEqual(['GRANT SELECT, INSERT, UPDATE, DELETE ON `shop`.`orders`']);
  });

  it.each([
    ['SELECT ON missing', /^1146 .*shop\.missing/],
    ['SELECT ON nowhere.*', /^1049 /],
    ['SELECT ON mysql.user', /^1146 /],
    ['SELECT ON *.*', /^4998 .*global/],
    ['ALL ON *.*', /^4998 .*global/],
    ['SELECT (total) ON orders', /^4998 .*column/],
    ['EXECUTE ON PROCEDURE shop.p', /^4998 .*(routine|procedure)/i],
    ['USAGE ON *.*', /^4998 .*USAGE/],
    ['FILE ON *.*', /^4998 .*FILE/],
    ['TRIGGER ON shop.*', /^4998 .*TRIGGER/],
    ['REPLICATION SLAVE ON shop.*', /^1221 /],
  ])('refuse %s', async (grant, refusal) => {
    const user = await site.account();
    expect(await tried(site.root, `GRANT ${grant} TO ${user}`)).toMatch(refusal);
    expect(await grantsOf(user)).toEqual([]);
  });

  it('are listed by SHOW PRIVILEGES, each of which can be granted', async () => {
    const user = await site.account();
    const listed = await column(site.shop, 'SHOW PRIVILEGES');
    expect(listed).toHaveLength(10);
    for (const name of listed.map(String))
      await run(site.root, `GRANT ${name} ON ${name.startsWith('Replication') ? '*' : 'shop'}.* TO ${user}`);
    expect(await grantsOf(user)).toContain('GRANT ALL PRIVILEGES ON `shop`.*');
    expect(await column(site.shop, `SHOW CREATE USER ${user}`)).toEqual([`CREATE USER '${user}'@'%'`]);
  });

  it('of replication come from root alone', async () => {
    const user = await site.account();
    const sql = `GRANT REPLICATION SLAVE, REPLICATION CLIENT ON *.* TO ${user}`;
    expect(await tried(site.shop, sql)).toMatch(/^1227 /);
    await run(site.root, sql);
    expect(await grantsOf(user)).toEqual(['GRANT REPLICATION SLAVE, REPLICATION CLIENT ON *.*']);
    expect(await column(site.shop, `SHOW GRANTS FOR ${user}`)).toEqual([]);
  });

  it('on a database replace and remove the same ones on its tables', async () => {
    const user = await site.account('SELECT, INSERT ON orders', 'SELECT ON secrets', 'SELECT ON shop.*');
    expect(await grantsOf(user)).toEqual(['GRANT SELECT ON `shop`.*', 'GRANT INSERT ON `shop`.`orders`']);
    await run(site.shop, `GRANT SELECT ON secrets TO ${user}`, `REVOKE SELECT ON shop.* FROM ${user}`);
    expect(await grantsOf(user)).toEqual(['GRANT INSERT ON `shop`.`orders`']);
    expect(await tried(site.shop, `REVOKE INSERT ON secrets FROM ${user}`)).toMatch(/^1147 /);
    await run(site.shop, `REVOKE ALL ON shop.* FROM ${user}`);
    expect(await grantsOf(user)).toEqual([]);
    expect(await tried(site.shop, `REVOKE ALL ON shop.* FROM ${user}`)).toMatch(/^1141 /);
  });

  it('follow a renamed table, and go with a dropped table or view', async () => {
    await run(site.shop, 'CREATE TABLE first (id INT)', 'CREATE VIEW seen AS SELECT 1 AS one');
    const user = await site.account('SELECT ON first', 'SELECT ON seen');
    await run(site.shop, 'RENAME TABLE first TO second', 'ALTER TABLE second RENAME TO third', 'DROP VIEW seen');
    expect(await grantsOf(user)).toEqual(['GRANT SELECT ON `shop`.`third`']);
    await run(site.shop, 'TRUNCATE third');
    expect(await grantsOf(user)).toHaveLength(1);
    await run(site.shop, 'DROP TABLE third', 'CREATE TABLE third (id INT)');
    expect(await grantsOf(user)).toEqual([]);
  });
});
