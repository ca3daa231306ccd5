import { unsupported } from '../../errors/sql-error.js';
import type { CreateIndex, DropIndex } from '../ast/ddl.js';
import type { Identifier } from '../ast/expression.js';
import type { IndexDefinition, KeyPart } from '../ast/table-definition.js';
import type { Cursor } from './cursor.js';
import { parseExpression } from './expression.js';
import { parseInteger, parseText } from './literal.js';
import { acceptIfExists, acceptIfNotExists, lowerCase, parseName, parseOptionalName, parseTableName } from './name.js';
import { skipLockWait } from './session.js';

export function atIndex(cursor: Cursor): boolean {
  return cursor.atOneOf('PRIMARY', 'UNIQUE', 'INDEX', 'KEY', 'FULLTEXT', 'SPATIAL') || atGlobalIndex(cursor);
}

function atGlobalIndex(cursor: Cursor): boolean {
  return cursor.atOneOf('GLOBAL', 'CLUSTERED') && ['INDEX', 'KEY', 'UNIQUE'].includes(cursor.peek().key);
}

function parseIndexType(cursor: Cursor): IndexDefinition['type'] {
  const keyword = cursor.acceptOneOf('UNIQUE', 'FULLTEXT', 'SPATIAL');
  if (atGlobalIndex(cursor)) throw unsupported('global secondary indexes');
  return keyword ? lowerCase(keyword) : 'plain';
}

/** An index inside CREATE TABLE or ALTER TABLE. */
export function parseIndex(cursor: Cursor, constraintName: Identifier | undefined, start: number): IndexDefinition {
  const type = cursor.accept('PRIMARY') ? 'primary' : parseIndexType(cursor);
  if (type === 'primary') cursor.expect('KEY');
  else if (!cursor.acceptOneOf('INDEX', 'KEY') && type === 'plain') cursor.fail();
  const ifNotExists = acceptIfNotExists(cursor);
  const name = parseOptionalName(cursor);
  acceptAlgorithm(cursor);
  const parts = cursor.parenthesizedList(parseKeyPart);
  skipIndexOptions(cursor);
  return { kind: 'index', type, constraintName, name, ifNotExists, parts, start, end: cursor.end };
}

export function finishCreateIndex(cursor: Cursor, start: number): CreateIndex {
  const indexStart = cursor.start;
  const type = parseIndexType(cursor);
  cursor.expect('INDEX');
  const ifNotExists = acceptIfNotExists(cursor);
  const name = parseName(cursor);
  acceptAlgorithm(cursor);
  cursor.expect('ON');
  const table = parseTableName(cursor);
  const parts = cursor.parenthesizedList(parseKeyPart);
  skipLockWait(cursor);
  skipIndexOptions(cursor);
  const index = { kind: 'index', type, name, ifNotExists, parts, start: indexStart, end: cursor.end } as const;
  while (acceptAlterMethod(cursor));
  return { kind: 'create-index', table, index, start, end: cursor.end };
}

export function finishDropIndex(cursor: Cursor, start: number): DropIndex {
  const ifExists = acceptIfExists(cursor);
  const name = parseName(cursor);
  cursor.expect('ON');
  const table = parseTableName(cursor);
  skipLockWait(cursor);
  while (acceptAlterMethod(cursor));
  return { kind: 'drop-index', ifExists, name, table, start, end: cursor.end };
}

/** ALGORITHM or LOCK, with its value. */
export function acceptAlterMethod(cursor: Cursor): boolean {
  if (!cursor.acceptOneOf('ALGORITHM', 'LOCK')) return false;
  cursor.accept('=');
  if (!cursor.accept('DEFAULT')) parseName(cursor);
  return true;
}

function parseKeyPart(cursor: Cursor): KeyPart {
  const { start } = cursor;
  const expression = cursor.at('(') ? cursor.parenthesized(parseExpression) : undefined;
  const column = expression ? undefined : parseName(cursor);
  const prefix = column && cursor.at('(') ? cursor.parenthesized(parseInteger) : undefined;
  if (cursor.atAll('WITHOUT', 'OVERLAPS')) throw unsupported('WITHOUT OVERLAPS');
  const descending = cursor.acceptOneOf('ASC', 'DESC') === 'DESC';
  return { column, expression, prefix, descending, start, end: cursor.end };
}

function acceptAlgorithm(cursor: Cursor): boolean {
  if (!cursor.acceptOneOf('USING', 'TYPE')) return false;
  cursor.expectOneOf('BTREE', 'HASH', 'RTREE');
  return true;
}

function skipIndexOptions(cursor: Cursor): void {
  for (;;) {
    if (cursor.accept('KEY_BLOCK_SIZE')) {
      cursor.accept('=');
      parseInteger(cursor);
    } else if (cursor.acceptOneOf('COMMENT', 'ENGINE_ATTRIBUTE', 'SECONDARY_ENGINE_ATTRIBUTE')) {
      cursor.accept('=');
      parseText(cursor);
    } else if (cursor.acceptAll('WITH', 'PARSER')) {
      parseName(cursor);
    } else if (cursor.atOneOf('COVERING', 'DBPARTITION')) {
      throw unsupported('global secondary indexes');
    } else if (!acceptAlgorithm(cursor) && parseIndexVisibility(cursor) === undefined) {
      return;
    }
  }
}

/** MariaDB says IGNORED for MySQL's INVISIBLE. */
export function parseIndexVisibility(cursor: Cursor): boolean | undefined {
  if (cursor.accept('VISIBLE') || cursor.acceptAll('NOT', 'IGNORED')) return true;
  return cursor.acceptOneOf('INVISIBLE', 'IGNORED') ? false : undefined;
}
