import { DataSource, EntitySchema } from 'typeorm';
import { expect, onTestFinished, test } from 'vitest';
import { type Login, PLACEMENTS, TITLES, useCluster } from './fixture.js';

const floe = useCluster();

const Author = new EntitySchema({
  name: 'authors',
  columns: { id: { type: 'int', primary: true, generated: true }, name: { type: 'varchar', length: 40, unique: true } },
});

function bookSchema(table: string, more) {
  return new EntitySchema({
    name: table,
    columns: {
      id: { type: 'int', primary: true, generated: true },
      title: { type: 'varchar', length: 80, default: 'untitled', comment: "the book's" },
      code: { type: 'char', length: 8, nullable: true, collation: 'utf8mb4_0900_as_cs' },
      copies: { type: 'bigint', unsigned: true, default: 0 },
      inPrint: { type: Boolean, default: true },
      format: { type: 'enum', enum: ['paper', 'audio'], default: 'paper' },
      tags: { type: 'json', nullable: true },
      blurb: { type: 'text', nullable: true },
      size: { type: 'int', asExpression: 'char_length(title)', generatedType: 'STORED' },
      printed: { type: 'timestamp', default: () => 'CURRENT_TIMESTAMP', onUpdate: 'CURRENT_TIMESTAMP' },
      created: { type: 'datetime', createDate: true },
      updated: { type: 'datetime', updateDate: true },
      ...more,
    },
    indices: [{ columns: ['title', 'format'] }],
    relations: { author: { type: 'many-to-one', target: 'authors', onDelete: 'RESTRICT' } },
  });
}

async function open({ user, ...login }: Login, more = {}) {
  const entities = [Author, ...PLACEMENTS.map(({ table }) => bookSchema(table, more))];
  const source = await new DataSource({ ...login, type: 'mysql', username: user, entities }).initialize();
  onTestFinished(() => source.destroy());
  // `@Entity({ engine })` does this, and EntitySchema has no such option.
  for (const { table, clause } of [...PLACEMENTS, { table: 'authors', clause: 'BROADCAST' }])
    source.getMetadata(table).engine = `InnoDB ${clause}`;
  return source;
}

async function pendingChanges(source: DataSource) {
  return (await source.driver.createSchemaBuilder().log()).upQueries.map(({ query }) => query);
}

test('TypeORM synchronizes, reads the schema, writes in a transaction and reads back', async () => {
  const login = await floe.createDatabase('typeorm');
  await (await open(login)).synchronize();
  const source = await open(login, { price: { type: 'decimal', precision: 8, scale: 2, default: '1.50' } });
  expect(await pendingChanges(source)).toEqual(PLACEMENTS.map(() => expect.stringContaining('ADD `price`')));
  await source.synchronize();
  expect(await pendingChanges(source)).toEqual([]);

  const author = await source.getRepository(Author).save({ name: 'Ann' });
  for (const { table } of PLACEMENTS) {
    const rows = TITLES.map((title) => ({ title, tags: { title }, author }));
    const saved = await source.transaction((manager) => manager.save(table, rows));
    const undone = source.transaction('SERIALIZABLE', async (manager) => {
      await manager.delete(table, { inPrint: true });
      throw new Error('undo');
    });
    await expect(undone).rejects.toThrow('undo');

    const page = { relations: { author: true }, order: { id: 'ASC' }, skip: 1, take: 3 } as const;
    const [found, count] = await source.getRepository(table).findAndCount(page);
    expect(count).toBe(TITLES.length);
    expect(found).toMatchObject(
      saved
        .slice(1, 4)
        .map(({ id, title }) => ({ id, title, tags: { title }, price: '1.50', author: { name: 'Ann' } })),
    );
  }
  await floe.expectBooks(login);
});
