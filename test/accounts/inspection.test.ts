import { afterAll, beforeAll, expect, it } from 'vitest';
import { rows, run, Site, tried } from './fixture.js';

let site: Site;
beforeAll(async () => {
  site = await Site.start({ nodes: 1 });
});
afterAll(() => site?.cluster.stop());

it.each([
  ['SHOW DATASOURCES', 'shop'],
  ['SHOW DB STATUS', 'shop'],
  ['SHOW SLOW', 'shop'],
  ['SHOW STATS', 'shop'],
  ['SHOW STORAGE', 'root'],
] as const)('%s takes %s', async (sql, least) => {
  const lesser = least === 'root' ? site.shop : (await site.session('ALL ON shop.*')).session;
  expect(await tried(lesser, sql)).toMatch(/^1227 /);
  expect(JSON.stringify(await rows(site[least], sql))).not.toMatch(/bank/i);
});

it.each(['TRACE', '/*+TDDL:scan()*/'])('%s needs what its statement needs', async (prefix) => {
  const { session } = await site.session('SELECT ON orders');
  expect(await tried(session, `${prefix} SELECT * FROM orders`)).toBe('ok');
  expect(await tried(session, `${prefix} SELECT * FROM secrets`)).toMatch(/^1142 SELECT/);
  expect(await tried(session, `${prefix} DELETE FROM orders`)).toMatch(/^1142 DELETE/);
});

it("keeps passwords, and other databases' statements, out of the slow log", async () => {
  await run(site.bank, "SELECT SLEEP(1.1), 'IDENTIFIED BY ''Hush4711''' FROM vault");
  await run(site.shop, 'CLEAR SLOW');
  for (const sql of ['SHOW FULL SLOW', 'SHOW PHYSICAL_SLOW']) {
    const own = JSON.stringify(await rows(site.bank, sql));
    expect(own, sql).toContain('SLEEP');
    expect(own, sql).not.toContain('Hush4711');
    expect(JSON.stringify(await rows(site.shop, sql)), sql).not.toContain('SLEEP');
  }
});
