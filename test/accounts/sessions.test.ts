import type { Connection } from 'mysql2/promise';
import { pino } from 'pino';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { withoutSecrets } from '../../src/accounts/secrets.js';
import { hashPassword } from '../../src/protocol/authentication.js';
import { column, outcome, PASSWORD, rows, run, Site, tried } from './fixture.js';

let site: Site;
const log: string[] = [];
beforeAll(async () => {
  const logger = pino({ level: 'trace' }, { write: (line) => void log.push(line) });
  // On a mapped address, the listener sees its IPv4 clients as mapped too.
  site = await Site.start({ nodes: 1, logger, host: '::ffff:127.0.0.1' });
});
afterAll(() => site?.cluster.stop());

const PATIENCE = { timeout: 30_000, interval: 100 };
const metaNode = () => site.cluster.nodes[0] ?? expect.fail('no node');

it('matches an IPv4-mapped address as IPv4', async () => {
  await run(site.shop, 'CREATE USER mapped@127.0.0.9');
  expect(await outcome(site.login('mapped', { from: '127.0.0.9', password: '' }))).toBe('ok');
  expect(await outcome(site.login('mapped', { from: '127.0.0.8', password: '' }))).toMatch(/^1045 /);
});

describe('a change reaches an open session at its next statement', () => {
  const POINT = 'SELECT total FROM orders WHERE id =';

  it.each<[string, (session: Connection) => Promise<() => Promise<unknown>>]>([
    ['a cached plan', async (session) => () => session.query(`${POINT} 1`)],
    ['a prepared statement', async (session) => () => session.execute(`${POINT} ?`, [1])],
    ['PREPARE', (session) => run(session, `PREPARE s FROM '${POINT} 1'`).then(() => () => session.query('EXECUTE s'))],
    ['a transaction', (session) => run(session, 'BEGIN').then(() => () => session.query(`${POINT} 1`))],
  ])('in %s', async (_, setUp) => {
    const { user, session } = await site.session('SELECT, INSERT ON orders');
    const read = await setUp(session);
    for (let round = 0; round < 3; round++) expect(await outcome(read())).toBe('ok');
    await run(site.shop, `REVOKE SELECT ON orders FROM ${user}`);
    expect(await outcome(read())).toMatch(/^1142 SELECT/);
    await run(site.shop, `GRANT SELECT ON shop.* TO ${user}`);
    expect(await outcome(read())).toBe('ok');
    await session.end();
  });

  it("gives no account another's cached plan", async () => {
    const { session } = await site.session('SELECT ON secrets');
    for (let round = 0; round < 3; round++) await run(site.shop, `${POINT} 1`);
    expect(await tried(session, `${POINT} 1`)).toMatch(/^1142 /);
    expect(await outcome(session.prepare(`${POINT} ?`))).toMatch(/^1142 /);
  });

  it('when a view under a prepared statement changes', async () => {
    await run(site.shop, 'CREATE VIEW changing AS SELECT id FROM orders');
    const { session } = await site.session('SELECT ON orders', 'SELECT ON changing');
    expect(await outcome(session.execute('SELECT * FROM changing'))).toBe('ok');
    await run(site.shop, 'ALTER VIEW changing AS SELECT code AS id FROM secrets');
    expect(await outcome(session.execute('SELECT * FROM changing'))).toMatch(/^1142 .*'secrets'/);
  });

  it('when the account is dropped, even if its name comes back', async () => {
    const { user, session } = await site.session('SELECT ON orders');
    await run(session, `${POINT} 1`, `${POINT} 1`);
    await run(site.shop, `DROP USER ${user}`, `GRANT ALL ON shop.* TO ${user} IDENTIFIED BY 'another1'`);
    for (const sql of [`${POINT} 1`, 'SELECT 1', "SET PASSWORD = PASSWORD('another2')"])
      expect(await tried(session, sql)).toMatch(/^1045 .*dropped/);
  });

  it('when the connection changes its user', async () => {
    const user = await site.account('SELECT ON secrets');
    const session = await site.login('shop', { database: 'shop' });
    await run(session, `${POINT} 1`, `${POINT} 1`);
    await session.changeUser({ user, password: PASSWORD, database: 'shop' });
    expect(await tried(session, `${POINT} 1`)).toMatch(/^1142 /);
    expect(await column(session, 'SELECT code FROM secrets')).toEqual([4711]);
  });

  it('and each statement of a batch is checked', async () => {
    const session = await site.login(await site.account('SELECT ON orders'), { multipleStatements: true });
    expect(await tried(session, `USE shop; ${POINT} 1`)).toBe('ok');
    expect(await tried(session, `${POINT} 1; DELETE FROM secrets`)).toMatch(/^1142 DELETE/);
  });
});

describe('sessions of other accounts', () => {
  it('are listed to root alone', async () => {
    const { user, session } = await site.session('SELECT ON orders');
    await site.login(user);
    for (const sql of ['SHOW PROCESSLIST', 'SELECT id, user FROM information_schema.processlist']) {
      expect(await column(session, sql, 1)).toEqual([user, user]);
      expect(await column(site.shop, sql, 1)).not.toContain(user);
      expect(await column(site.root, sql, 1)).toEqual(expect.arrayContaining([user, 'shop', 'bank']));
    }
  });

  it('are killed by root alone', async () => {
    const { user, session } = await site.session('SELECT ON orders');
    const second = await site.login(user);
    for (const kill of ['KILL', 'KILL QUERY']) {
      expect(await tried(session, `${kill} ${site.shop.threadId}`)).toMatch(/^1095 /);
      expect(await tried(site.shop, `${kill} ${session.threadId}`)).toMatch(/^1095 /);
    }
    await run(session, `KILL ${second.threadId}`);
    await expect(second.query('SELECT 1')).rejects.toThrow();
    await run(site.root, `KILL ${session.threadId}`);
    await expect(session.query('SELECT 1')).rejects.toThrow();
  });
});

describe('passwords', () => {
  const SECRET = 'Hush4711';

  it.each([
    [`CREATE USER a IDENTIFIED BY '${SECRET}', b`, 'CREATE USER a IDENTIFIED <secret>'],
    [`set password for a=password("${SECRET}")`, 'set password <secret>'],
    [`GRANT ALL ON t TO a /*!50000identified by '${SECRET}'*/`, 'GRANT ALL ON t TO a /*!50000identified <secret>'],
    [`PREPARE s FROM 'SET PASSWORD = ''${SECRET}'''`, "PREPARE s FROM 'SET PASSWORD <secret>"],
    ['SELECT password FROM t WHERE id = 1', 'SELECT password FROM t WHERE id = 1'],
    ["SELECT * FROM password_resets WHERE a = 'b'", "SELECT * FROM password_resets WHERE a = 'b'"],
  ])('are cut from %s', (sql, shown) => expect(withoutSecrets(sql)).toBe(shown));

  it('reach neither the process list, the log nor the node', async () => {
    const node = await metaNode().connect();
    await run(node, "SET GLOBAL log_output = 'TABLE', general_log = 1", 'LOCK TABLES floe_meta.accounts WRITE');
    const creating = site.shop.query(`CREATE USER hushed IDENTIFIED BY '${SECRET}'`);
    await vi.waitFor(async () => {
      const [own] = (await rows(site.root, 'SHOW FULL PROCESSLIST')).filter(([id]) => id === site.shop.threadId);
      expect(own?.[7]).toBe('CREATE USER hushed IDENTIFIED <secret>');
    }, PATIENCE);
    await run(node, 'UNLOCK TABLES');
    await creating;
    expect(await tried(site.shop, `CREATE USER broken IDENTIFIED BY BY '${SECRET}'`)).toMatch(/^1064 /);
    expect(await outcome(site.login('shop', { password: SECRET }))).toMatch(/^1045 /);
    await run(site.shop, `SET PASSWORD FOR hushed = PASSWORD('${SECRET}')`);
    await run(node, 'SET GLOBAL general_log = 0');

    const onNode = JSON.stringify(await rows(node, 'SELECT argument FROM mysql.general_log'));
    expect(onNode).toContain(hashPassword(SECRET).native);
    expect(log.join('')).toContain('Accounts changed');
    for (const text of [onNode, log.join('')]) expect(text).not.toMatch(new RegExp(`${SECRET}|${PASSWORD}`));
  });

  it('stay out of the log as hashes when they cannot be stored', async () => {
    const node = await metaNode().connect();
    await run(node, 'RENAME TABLE floe_meta.accounts TO floe_meta.away');
    expect(await tried(site.shop, `CREATE USER unsaved IDENTIFIED BY '${SECRET}'`)).not.toBe('ok');
    await run(node, 'RENAME TABLE floe_meta.away TO floe_meta.accounts');
    expect(log.join('')).not.toContain(hashPassword(SECRET).native);
    expect(await outcome(site.login('unsaved', { password: SECRET }))).toMatch(/^1045 /);
    expect(await tried(site.shop, 'CREATE USER unsaved')).toBe('ok');
  });
});

it('keeps accounts, grants and their owners over a restart', async () => {
  const user = await site.account('SELECT ON orders', 'DELETE ON secrets');
  const dropped = await site.account();
  await run(site.shop, `REVOKE DELETE ON secrets FROM ${user}`, `DROP USER ${dropped}`);
  await site.restart();
  const session = await site.login(user, { database: 'shop' });
  expect(await column(session, 'SELECT COUNT(*) FROM orders')).toEqual([2]);
  expect(await tried(session, 'DELETE FROM secrets')).toMatch(/^1142 /);
  expect(await outcome(site.login(dropped))).toMatch(/^1045 /);
  expect(await outcome(site.login('bank_RO', { password: '' }))).toMatch(/^1045 /);
  expect(await tried(site.bank, `DROP USER ${user}`)).toMatch(/^1227 /);
  expect(await tried(site.shop, `DROP USER ${user}`)).toBe('ok');
});
