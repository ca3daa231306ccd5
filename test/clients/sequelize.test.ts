import { DataTypes, Op, Sequelize } from 'sequelize';
import { expect, onTestFinished, test } from 'vitest';
import { PLACEMENTS, TITLES, useCluster } from './fixture.js';

const floe = useCluster();

function defineBooks(sequelize: Sequelize, more = {}) {
  const Author = sequelize.define('author', { name: DataTypes.STRING(40) }, { engine: 'InnoDB BROADCAST' });
  const books = PLACEMENTS.map(({ table, clause }) => {
    const attributes = {
      title: { type: DataTypes.STRING(80), allowNull: false, defaultValue: 'untitled' },
      tags: DataTypes.JSON,
      inPrint: { type: DataTypes.BOOLEAN, defaultValue: true },
      format: { type: DataTypes.ENUM('paper', 'audio'), defaultValue: 'paper' },
      ...more,
    };
    const options = {
      tableName: table,
      engine: `InnoDB ${clause}`,
      charset: 'utf8mb4',
      indexes: [{ fields: ['title'] }],
    };
    const Book = sequelize.define(table, attributes, options);
    Book.belongsTo(Author, { onDelete: 'CASCADE' });
    return Book;
  });
  return { Author, books };
}

test('Sequelize syncs, reads the schema, writes in a transaction and reads back', async () => {
  const login = await floe.createDatabase('sequelize');
  const sent: string[] = [];
  const sequelize = new Sequelize({
    ...login,
    username: login.user,
    dialect: 'mysql',
    logging: (sql) => sent.push(sql),
  });
  onTestFinished(() => sequelize.close());
  defineBooks(sequelize);
  await sequelize.sync();
  const { Author, books } = defineBooks(sequelize, { price: { type: DataTypes.DECIMAL(8, 2), defaultValue: 1.5 } });
  await sequelize.sync({ alter: true });
  expect(sent.splice(0).join()).toContain('ADD `price`');
  await sequelize.sync();
  expect(sent.filter((sql) => /: (CREATE|ALTER|DROP)/.test(sql))).toEqual([]);

  const schema = sequelize.getQueryInterface();
  const author = await Author.create({ name: 'Ann' });
  for (const Book of books) {
    expect(await schema.describeTable(Book.tableName)).toMatchObject({
      id: { type: 'INT', primaryKey: true, autoIncrement: true },
      tags: { type: 'JSON' },
      inPrint: { type: 'TINYINT(1)', defaultValue: '1' },
      price: { type: 'DECIMAL(8,2)', defaultValue: '1.50' },
    });
    expect(await schema.getForeignKeyReferencesForTable(Book.tableName)).toMatchObject([
      { columnName: 'authorId', referencedTableName: 'authors' },
    ]);

    const rows = TITLES.map((title, rank) => ({ title, tags: { rank }, authorId: author.id }));
    const created = await sequelize.transaction((transaction) => Book.bulkCreate(rows, { transaction }));
    const undone = await sequelize.transaction({ isolationLevel: 'READ COMMITTED' });
    await Book.destroy({ where: {}, transaction: undone });
    await undone.rollback();

    const found = await Book.findAndCountAll({
      where: { 'tags.rank': { [Op.gte]: 1 } },
      include: Author,
      order: ['id'],
      limit: 3,
    });
    expect(found.count).toBe(4);
    expect(found.rows.map((book) => book.toJSON())).toMatchObject(
      created.slice(1, 4).map(({ id, title, tags }) => ({ id, title, tags, inPrint: true, author: { name: 'Ann' } })),
    );
  }
  await floe.expectBooks(login);
});
