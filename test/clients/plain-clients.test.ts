import { readFileSync } from 'node:fs';
import { createPool } from 'mysql2/promise';
import { expect, onTestFinished, test } from 'vitest';
import { PLACEMENTS, TITLES, useCluster } from './fixture.js';
import { mariadb } from './programs.js';

const floe = useCluster();

function migration(table: string, clause: string) {
  return [
    `CREATE TABLE ${table} (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(80)) ${clause}`,
    `ALTER TABLE ${table} RENAME COLUMN name TO title, ADD tags JSON`,
  ];
}

test('the mariadb client runs a script', async () => {
  const login = await floe.createDatabase('script');
  const rows = TITLES.map((title) => `('${title.replace(/['\\]/g, '\\$&')}')`);
  const script = PLACEMENTS.flatMap(({ table, clause }) => [
    ...migration(table, clause),
    `DESCRIBE ${table} tags`,
    ...['BEGIN', `INSERT INTO ${table} (title) VALUES ${rows}`, 'COMMIT', 'BEGIN', `DELETE FROM ${table}`, 'ROLLBACK'],
    `SELECT COUNT(*) FROM ${table}`,
  ]);
  const input = Buffer.from(`use script\n${script.join(';\n')};\nstatus`).toString('latin1');
  const output = await mariadb(login, ['--skip-column-names'], input);
  expect(output).toContain(`tags\tjson\tYES\t\tNULL\t\n${TITLES.length}\n`.repeat(PLACEMENTS.length));
  expect(output).toMatch(/Current database:\s+script.*Server version:\s+8\.0\.32-TDDL.*Uptime:/s);
  await floe.expectBooks(login);
});

test('a mysql2 pool migrates, reads the schema, writes in a transaction and reads back', async () => {
  const login = await floe.createDatabase('pool');
  const pool = createPool(login);
  onTestFinished(() => pool.end());
  for (const { table, clause } of PLACEMENTS) {
    for (const sql of migration(table, clause)) await pool.query(sql);
    const [columns] = await pool.execute(`SHOW COLUMNS FROM ${table}`);
    expect(columns.map(({ Type }) => Type)).toEqual(['int', 'varchar(80)', 'json']);

    const connection = await pool.getConnection();
    await connection.beginTransaction();
    const books = [];
    for (const title of TITLES) {
      const [{ insertId }] = await connection.execute(`INSERT INTO ${table} (title, tags) VALUES (?, ?)`, [
        title,
        { title },
      ]);
      books.push({ id: insertId, title, tags: { title } });
    }
    expect((await pool.query(`SELECT * FROM ${table}`))[0]).toEqual([]);
    await connection.commit();
    connection.release();
    expect((await pool.execute(`SELECT * FROM ${table} ORDER BY id`))[0]).toEqual(books);
  }
  await floe.expectBooks(login);
});

const TOOLS = readFileSync(new URL('tool-statements.sql', import.meta.url), 'utf8')
  .split(/^## /m)
  .slice(1)
  .map((section) => section.trim().split(/\n(?! )/));

test.each(TOOLS)('statements of the kind that %s sends', async (tool, ...statements) => {
  const { database } = await floe.createDatabase(tool.replace(/\W/g, '').toLowerCase());
  const client = await floe.cluster.connect({ database, rowsAsArray: true, charset: 'utf8mb4_unicode_ci' });
  await client.query(`CREATE TABLE t (id INT PRIMARY KEY, parent INT, doc JSON, made DATETIME(3) DEFAULT CURRENT_TIMESTAMP(3),
    CONSTRAINT up FOREIGN KEY (parent) REFERENCES t (id) ON DELETE RESTRICT ON UPDATE CASCADE, CONSTRAINT positive CHECK (id > 0))`);
  for (const statement of statements) {
    const [sql, expected] = statement.replaceAll('$db', `'${database}'`).split(/\s+=> /);
    const [rows] = await client.query(sql);
    if (expected) expect(rows.map((row) => row.join()).join('; '), sql).toBe(expected);
  }
});
