import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { eq, getTableName } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/mysql2';
import { migrate } from 'drizzle-orm/mysql2/migrator';
import { expect, test } from 'vitest';
import { runProgram } from '../../src/local/programs.js';
import { testFolder } from '../support/scratch.js';
import { authors, broadcast, sharded, single } from './drizzle/schema.js';
import { PLACEMENTS, TITLES, useCluster } from './fixture.js';

const floe = useCluster();

const pathOf = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

function drizzleKit(cwd: string, ...args: string[]) {
  const common = ['--dialect=mysql', `--schema=${pathOf('drizzle/schema.ts')}`];
  const program = [pathOf('../../node_modules/drizzle-kit/bin.cjs'), ...args, ...common];
  return runProgram({ path: process.execPath, env: {} }, program, { cwd });
}

/** Drizzle has no table options, so the clauses go into the migration that it generates. */
async function addClauses(file: string) {
  let sql = await readFile(file, 'utf8');
  for (const { table, clause } of [...PLACEMENTS, { table: 'authors', clause: 'BROADCAST' }])
    sql = sql.replace(new RegExp(`(CREATE TABLE \`${table}\`.*?\\n\\));`, 's'), `$1 ${clause};`);
  await writeFile(file, sql);
}

test('Drizzle migrates, finds nothing to push, writes in a transaction and reads back', async () => {
  const login = await floe.createDatabase('drizzle');
  const { user, password, host, port, database } = login;
  const folder = testFolder();
  const migrationsFolder = join(folder, 'out');
  await drizzleKit(folder, 'generate', '--out=out', '--name=books');
  await addClauses(join(migrationsFolder, '0000_books.sql'));
  const db = drizzle(await floe.cluster.connect({ database }));
  await migrate(db, { migrationsFolder });
  await migrate(db, { migrationsFolder });
  const url = `mysql://${user}:${password}@${host}:${port}/${database}`;
  expect(await drizzleKit(folder, 'push', `--url=${url}`, '--verbose')).toContain('No changes detected');

  const [{ id: author }] = await db.insert(authors).values({ name: 'Ann' }).$returningId();
  for (const books of [sharded, broadcast, single]) {
    const table = getTableName(books);
    const rows = TITLES.map((title) => ({ title, author, tags: { title } }));
    const ids = await db.transaction((work) => work.insert(books).values(rows).$returningId());
    const undone = db.transaction(async (work) => {
      await work.delete(books);
      work.rollback();
    });
    await expect(undone).rejects.toThrow('Rollback');

    const read = await db.select().from(books).innerJoin(authors, eq(books.author, authors.id)).orderBy(books.id);
    expect(read).toMatchObject(
      rows.map((row, index) => ({ [table]: { ...row, ...ids[index], blurb: 'none' }, authors: { name: 'Ann' } })),
    );
  }
  await floe.expectBooks(login);
});
