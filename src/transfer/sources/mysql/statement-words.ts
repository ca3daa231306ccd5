import { type ByteString, UTF8MB4 } from '../../../charset/charset.js';

// A rough reading of statements that the parser may not take. It only decides whether to look closer, or to stop.

const COMMENTS = /\/\*(?![!M]).*?\*\/|^\s*(?:--|#).*?$/gms;
const VERSION_MARKS = /\/\*M?!\d*|\*\//g;
const NAME = /`((?:[^`]|``)+)`|"([^"]+)"|[\w$\u0080-\uffff]+/g;

/** The text of versioned comments stays. */
export function withoutComments(sql: ByteString): string {
  return UTF8MB4.decode(sql).replace(COMMENTS, ' ').replace(VERSION_MARKS, ' ');
}

/** Every word that could be a name, once. */
export function namesIn(sql: string): string[] {
  const names = Array.from(
    sql.matchAll(NAME),
    ([word, ticked, quoted]) => ticked?.replaceAll('``', '`') ?? quoted ?? word,
  );
  return [...new Set(names)];
}
