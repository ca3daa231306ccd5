import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DATABASE, runScript, type Side } from './side.js';

const ROWS_PER_INSERT = 5000;

export interface Table {
  readonly name: string;
  readonly columns: string;
  readonly rows: number;
  /** The values of the row with this id, from 1. */
  row(id: number): string;
}

function digest(id: number): string {
  return createHash('md5').update(String(id)).digest('hex');
}

/** From 1 to `rows`, in no order. */
function scatter(id: number, rows: number): number {
  return ((Math.imul(id, 0x9e3779b1) >>> 0) % rows) + 1;
}

/** As `sysbench prepare` makes it, which cannot write a sharding clause. */
export function sysbenchTable(rows: number): Table {
  return {
    name: 'sbtest1',
    columns: `id INT NOT NULL AUTO_INCREMENT, k INT NOT NULL DEFAULT 0, c CHAR(120) NOT NULL DEFAULT '',
      pad CHAR(60) NOT NULL DEFAULT '', PRIMARY KEY (id), KEY k_1 (k)`,
    rows,
    row: (id) => `${id},${scatter(id, rows)},'${''.padEnd(119, digest(id))}','${''.padEnd(59, digest(-id))}'`,
  };
}

export function narrowTable(name: string, rows: number, indexes = ''): Table {
  return {
    name,
    columns: `id INT NOT NULL, k INT NOT NULL, c CHAR(32) NOT NULL, PRIMARY KEY (id)${indexes}`,
    rows,
    row: (id) => `${id},${scatter(id, rows)},'${digest(id)}'`,
  };
}

/** Writes the table's INSERT statements to a file, once. */
export async function insertScript(table: Table, folder: string): Promise<{ file: string }> {
  const file = join(folder, `${table.name}-${table.rows}.sql`);
  if (!existsSync(file)) await writeFile(file, inserts(table));
  return { file };
}

function* inserts({ name, rows, row }: Table): Generator<string> {
  for (let first = 1; first <= rows; first += ROWS_PER_INSERT) {
    const values = Array.from({ length: Math.min(ROWS_PER_INSERT, rows - first + 1) }, (_, index) =>
      row(first + index),
    );
    yield `INSERT INTO ${DATABASE}.${name} VALUES (${values.join('),(')});\n`;
  }
}

export async function load(side: Side, table: Table, folder: string): Promise<void> {
  await side.createTable(table.name, table.columns);
  await runScript(side.login, await insertScript(table, folder));
}
