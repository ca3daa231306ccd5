import { sql } from 'drizzle-orm';
import {
  bigint,
  boolean,
  check,
  decimal,
  index,
  int,
  json,
  mysqlEnum,
  mysqlTable,
  text,
  timestamp,
  varchar,
} from 'drizzle-orm/mysql-core';

export const authors = mysqlTable('authors', {
  id: int().autoincrement().primaryKey(),
  name: varchar({ length: 40 }).notNull().unique(),
});

function books(name: string) {
  const columns = {
    id: bigint({ mode: 'number', unsigned: true }).autoincrement().primaryKey(),
    author: int().references(() => authors.id, { onDelete: 'restrict' }),
    title: varchar({ length: 80 }).notNull().default('untitled'),
    blurb: text().default('none'),
    tags: json().default({}),
    format: mysqlEnum(['paper', 'audio']).default('paper'),
    inPrint: boolean().default(true),
    price: decimal({ precision: 8, scale: 2 }).default('1.50'),
    code: varchar({ length: 36 }).default(sql`(uuid())`),
    updated: timestamp().notNull().defaultNow().onUpdateNow(),
  };
  return mysqlTable(name, columns, ({ title }) => [
    index(`${name}_title`).on(title),
    check(`${name}_priced`, sql`price > 0`),
  ]);
}

export const sharded = books('sharded_books');
export const broadcast = books('broadcast_books');
export const single = books('single_books');
