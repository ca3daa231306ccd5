import { pino } from 'pino';
import { expect, it } from 'vitest';
import type { Account, Grant } from '../../src/accounts/account.js';
import { Directory } from '../../src/accounts/directory.js';
import { Rights } from '../../src/accounts/rights.js';
import { schemaHooks } from '../../src/accounts/schema-hooks.js';

// What only a crash or a race brings about.

function ordinary(user: string, ...grants: Grant[]): Account {
  return { id: user, user, host: '%', role: 'ordinary', grants };
}

function setUp(...accounts: Account[]) {
  const directory = new Directory(accounts);
  return { directory, hooks: schemaHooks(async (edit) => edit(directory), pino({ level: 'silent' })) };
}

it('moves grants once when a swap of tables is announced twice', async () => {
  const on = (table: string): Grant => ({ database: 'shop', table, privileges: ['SELECT'] });
  const { directory, hooks } = setUp(ordinary('first', on('a')), ordinary('second', on('b')));
  const swap = async (job: string) => {
    for (const [index, [from = '', to = '']] of ['at', 'ba', 'tb'].entries())
      await hooks.tableRenamed?.({ database: 'shop', name: from }, { database: 'shop', name: to }, { job, index });
    return ['first', 'second'].map((id) => directory.withId(id)?.grants[0]?.table);
  };
  expect(await swap('1')).toEqual(['b', 'a']);
  expect(await swap('1')).toEqual(['b', 'a']);
  expect(await swap('2')).toEqual(['a', 'b']);
});

it('keeps the built-in accounts when a creation is announced twice', async () => {
  const { directory, hooks } = setUp();
  await hooks.databaseCreated?.('shop');
  const first = directory.all();
  await hooks.databaseCreated?.('shop');
  expect(first.map(({ user }) => user)).toEqual(['shop', 'shop_RO']);
  expect(directory.all()).toEqual(first);
});

it('does not raise an account that took the name while the database was being created', async () => {
  const { directory, hooks } = setUp();
  await hooks.beforeCreateDatabase?.('shop');
  directory.put(ordinary('shop'));
  await hooks.databaseCreated?.('shop');
  expect(directory.withUser('shop').map((account) => new Rights(account, 'any-database').canSee('shop'))).toEqual([
    false,
  ]);
});

it('gives a new database nothing of one whose drop was never announced', async () => {
  const { directory, hooks } = setUp(ordinary('lily', { database: 'shop', privileges: ['SELECT'] }));
  await hooks.databaseCreated?.('shop');
  await hooks.beforeCreateDatabase?.('SHOP');
  expect(directory.all()).toEqual([ordinary('lily')]);
});
