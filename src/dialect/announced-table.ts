import { announcedCollation } from './collations.js';
import type { DialectTarget } from './target.js';

/** A key's line of SHOW CREATE TABLE, as MySQL 8 would print it. */
export function announcedIndexSql(printed: string): string {
  return printed.replace(/ IGNORED$/, ' /*!80000 INVISIBLE */');
}

/** The same for a table's options. */
export function announcedOptionsSql(target: DialectTarget, printed: string): string {
  return printed.replace(/(?<=^[^']* COLLATE=)\w+/, (name) => announcedCollation(target, name));
}
