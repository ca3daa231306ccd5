import { type ByteString, isAscii } from '../../charset/charset.js';
import { SqlError } from '../../errors/sql-error.js';
import type { ColumnReference, Identifier, Span } from '../ast/expression.js';
import type { TableName } from '../ast/query.js';
import { isQuote } from '../lexer/characters.js';
import { unquote } from '../lexer/quoted.js';
import type { Token } from '../lexer/token.js';
import type { Cursor } from './cursor.js';

const QUOTED_BYTES_IN_ERROR = 64;

export function isName({ type }: Token): boolean {
  return type === 'word' || type === 'quoted-name';
}

export function isNameOrString(token: Token): boolean {
  return isName(token) || token.type === 'string';
}

export function isKeyword({ type, key }: Token): boolean {
  return type === 'reserved' || (type === 'word' && key !== '');
}

/** The decoded name under a span, quoted or not. */
export function nameAt(cursor: Cursor, span: Span): string {
  const { text, options } = cursor;
  const bytes = isQuote(text.charCodeAt(span.start)) ? unquote(text, span, options) : cursor.textOf(span);
  if (isAscii(bytes)) return bytes;
  const name = options.charset.decode(bytes);
  if (name.includes('\ufffd') && options.charset.encode(name) !== bytes) throw invalidName(bytes, options.charset.name);
  return name;
}

function invalidName(bytes: ByteString, charset: string): SqlError {
  const shown = bytes
    .slice(0, QUOTED_BYTES_IN_ERROR)
    .replace(/[\x80-\xff]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  return new SqlError(1300, 'HY000', `Invalid ${charset} character string: '${shown}'`);
}

/** Takes the current token as a name, whatever its type. */
export function takeName(cursor: Cursor): Identifier {
  const token = cursor.token;
  // A server stops reading a quoted name at a zero byte.
  if (token.type === 'quoted-name' && cursor.textOf(token).includes('\0')) cursor.fail();
  cursor.take();
  return { name: nameAt(cursor, token), start: token.start, end: token.end };
}

export function parseName(cursor: Cursor): Identifier {
  return isName(cursor.token) ? takeName(cursor) : cursor.fail();
}

export function parseOptionalName(cursor: Cursor): Identifier | undefined {
  return isName(cursor.token) ? takeName(cursor) : undefined;
}

export function parseNameOrString(cursor: Cursor): Identifier {
  return isNameOrString(cursor.token) ? takeName(cursor) : cursor.fail();
}

export function parseNameList(cursor: Cursor): Identifier[] {
  return cursor.parenthesizedList(parseName);
}

/** The name of a character set or a collation. */
export function parseCharsetName(cursor: Cursor): Identifier {
  return cursor.at('BINARY') ? takeName(cursor) : parseNameOrString(cursor);
}

export function parseCharsetNameOrDefault(cursor: Cursor): Identifier {
  return cursor.at('DEFAULT') ? takeName(cursor) : parseCharsetName(cursor);
}

export function acceptCharsetKeyword(cursor: Cursor): boolean {
  return cursor.accept('CHARSET') || cursor.acceptAll('CHARACTER', 'SET') || cursor.acceptAll('CHAR', 'SET');
}

export function parseTableName(cursor: Cursor): TableName {
  const { start } = cursor;
  if (cursor.accept('.')) return { table: parseName(cursor), start, end: cursor.end };
  const first = parseName(cursor);
  if (!cursor.at('.') || cursor.peek().key === '*') return { table: first, start, end: cursor.end };
  cursor.take();
  return { database: first, table: parseName(cursor), start, end: cursor.end };
}

export function parseColumnReference(cursor: Cursor): ColumnReference {
  const { start } = cursor;
  let database: Identifier | undefined;
  let table: Identifier | undefined;
  let column = parseName(cursor);
  while (!database && cursor.accept('.')) {
    database = table;
    table = column;
    column = parseName(cursor);
  }
  return { kind: 'column', database, table, column, start, end: cursor.end };
}

export function acceptIfExists(cursor: Cursor): boolean {
  if (!cursor.accept('IF')) return false;
  cursor.expect('EXISTS');
  return true;
}

export function acceptIfNotExists(cursor: Cursor): boolean {
  if (!cursor.accept('IF')) return false;
  cursor.expectAll('NOT', 'EXISTS');
  return true;
}

export function lowerCase<Key extends string>(key: Key): Lowercase<Key> {
  return key.toLowerCase() as Lowercase<Key>;
}
