import knex from 'knex';
import { expect, onTestFinished, test } from 'vitest';
import { PLACEMENTS, TITLES, useCluster } from './fixture.js';

const floe = useCluster();

const MIGRATIONS = {
  async '1-create'({ schema }) {
    schema.createTable('authors', (authors) => {
      authors.engine('InnoDB BROADCAST');
      authors.increments();
      authors.string('name', 40).notNullable().unique();
    });
    for (const { table, clause } of PLACEMENTS) {
      schema.createTable(table, (books) => {
        books.engine(`InnoDB ${clause}`);
        books.comment('on the shelf');
        books.bigIncrements();
        books.integer('author_id').unsigned().references('authors.id').onDelete('CASCADE');
        books.string('name', 80).notNullable().defaultTo('untitled').index();
        books.json('tags');
        books.timestamps(true, true);
      });
    }
    await schema;
  },
  async '2-alter'(db) {
    for (const { table } of PLACEMENTS) {
      await db.schema.alterTable(table, (books) => {
        books.renameColumn('name', 'title');
        books.renameColumn('author_id', 'writer_id');
        books.decimal('price', 8, 2).defaultTo(1.5);
      });
    }
  },
};

const migrationSource = {
  getMigrations: async () => Object.keys(MIGRATIONS),
  getMigrationName: (name) => name,
  getMigration: async (name) => ({ up: MIGRATIONS[name], down: async () => {} }),
};

test('Knex migrates, reads the schema, writes in a transaction and reads back', async () => {
  const login = await floe.createDatabase('knex');
  const db = knex({ client: 'mysql2', connection: { ...login }, migrations: { migrationSource } });
  onTestFinished(() => db.destroy());
  expect((await db.migrate.latest())[1]).toEqual(['1-create', '2-alter']);
  expect((await db.migrate.latest())[1]).toEqual([]);

  const [author] = await db('authors').insert({ name: 'Ann' });
  for (const { table } of PLACEMENTS) {
    expect(await db.schema.hasColumn(table, 'price')).toBe(true);
    expect(await db(table).columnInfo()).toMatchObject({
      title: { type: 'varchar', maxLength: 80, nullable: false, defaultValue: 'untitled' },
      tags: { type: 'json', defaultValue: null },
      created_at: { type: 'timestamp', defaultValue: 'CURRENT_TIMESTAMP' },
    });

    const rows = TITLES.map((title) => ({ title, writer_id: author, tags: JSON.stringify({ title }) }));
    await db.transaction(async (work) => {
      await work(table).insert(rows);
      const nested = work.transaction(async (inner) => {
        await inner(table).del();
        throw new Error('undo');
      });
      await expect(nested).rejects.toThrow('undo');
    });
    const [first] = await db(table).orderBy('id');
    await db(table).insert({ id: first.id, price: 9 }).onConflict().merge(['price']);
    const read = await db(`${table} as b`)
      .join('authors as a', 'a.id', 'b.writer_id')
      .orderBy('b.id')
      .select('b.*', 'a.name');
    expect(read).toMatchObject(
      TITLES.map((title, index) => ({ title, tags: { title }, name: 'Ann', price: index === 0 ? '9.00' : '1.50' })),
    );
  }
  await floe.expectBooks(login);
});
