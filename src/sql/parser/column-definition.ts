import { unsupported } from '../../errors/sql-error.js';
import type { Expression, Span } from '../ast/expression.js';
import type { ColumnAttribute, ColumnDefinition } from '../ast/table-definition.js';
import { parseCheck, parseConstraintName, parseReference } from './constraint.js';
import type { Cursor } from './cursor.js';
import { parseDataType } from './data-type.js';
import { Level, parseExpression } from './expression.js';
import { parseInteger, parseText } from './literal.js';
import { parseCharsetNameOrDefault, parseName } from './name.js';
import { parsePrimary } from './primary.js';
import { parseSequenceType } from './sequence.js';

/** Each member of a union of nodes, without its span. */
export type Unplaced<Node> = Node extends unknown ? Omit<Node, keyof Span> : never;

export function parseColumnDefinition(cursor: Cursor): ColumnDefinition {
  const name = parseName(cursor);
  const type = parseDataType(cursor);
  const attributes: ColumnAttribute[] = [];
  for (;;) {
    const { start } = cursor;
    const attribute = parseAttribute(cursor);
    if (!attribute) return { kind: 'column', name, type, attributes, start: name.start, end: cursor.end };
    attributes.push({ ...attribute, start, end: cursor.end });
  }
}

/** An operand with an optional sign, so that the NOT NULL or COLLATE after it is left to the column. */
export function parseDefaultValue(cursor: Cursor): Expression {
  return cursor.atOneOf('-', '+') ? parseExpression(cursor, Level.UNARY) : parsePrimary(cursor);
}

function parseAttribute(cursor: Cursor): Unplaced<ColumnAttribute> | undefined {
  if (cursor.accept('NULL')) return { kind: 'null' };
  if (cursor.acceptAll('NOT', 'SECONDARY')) return { kind: 'storage' };
  if (cursor.accept('NOT')) {
    cursor.expect('NULL');
    cursor.accept('ENABLE');
    return { kind: 'not-null' };
  }
  if (cursor.accept('DEFAULT')) return { kind: 'default', value: parseDefaultValue(cursor) };
  if (cursor.acceptAll('ON', 'UPDATE')) return { kind: 'on-update', value: parsePrimary(cursor) };
  if (cursor.accept('AUTO_INCREMENT')) return parseAutoIncrement(cursor);
  if (cursor.acceptAll('SERIAL', 'DEFAULT', 'VALUE')) return { kind: 'serial-default' };
  if (cursor.acceptAll('PRIMARY', 'KEY') || cursor.accept('KEY')) return { kind: 'primary-key' };
  if (cursor.acceptAll('UNIQUE', 'KEY') || cursor.accept('UNIQUE')) return { kind: 'unique' };
  if (cursor.accept('COMMENT')) return { kind: 'comment', text: parseText(cursor) };
  if (cursor.accept('COLLATE')) return { kind: 'collate', collation: parseCharsetNameOrDefault(cursor) };
  if (cursor.accept('VISIBLE')) return { kind: 'visible' };
  if (cursor.accept('INVISIBLE')) return { kind: 'invisible' };
  if (cursor.acceptAll('GENERATED', 'ALWAYS', 'AS') || cursor.accept('AS')) return parseGenerated(cursor);
  if (cursor.atOneOf('CONSTRAINT', 'CHECK', 'REFERENCES')) {
    const { start } = cursor;
    const constraintName = parseConstraintName(cursor);
    return cursor.at('REFERENCES') ? parseReference(cursor) : parseCheck(cursor, constraintName, start);
  }
  if (cursor.atOneOf('WITH', 'WITHOUT') && cursor.peek().key === 'SYSTEM') throw unsupported('system-versioned tables');
  return acceptStorageAttribute(cursor) ? { kind: 'storage' } : undefined;
}

function parseAutoIncrement(cursor: Cursor): Unplaced<ColumnAttribute> {
  const { start } = cursor;
  if (cursor.atAll('UNIT', 'COUNT')) throw unsupported('AUTO_INCREMENT with UNIT COUNT');
  if (!cursor.accept('BY')) return { kind: 'auto-increment' };
  return { kind: 'auto-increment', by: { type: parseSequenceType(cursor), start, end: cursor.end } };
}

function parseGenerated(cursor: Cursor): Unplaced<ColumnAttribute> {
  if (cursor.at('ROW')) throw unsupported('system-versioned tables');
  const expression = cursor.parenthesized(parseExpression);
  const storage = cursor.acceptOneOf('VIRTUAL', 'STORED', 'PERSISTENT') ?? 'VIRTUAL';
  return { kind: 'generated', expression, stored: storage !== 'VIRTUAL' };
}

function acceptStorageAttribute(cursor: Cursor): boolean {
  if (cursor.accept('COLUMN_FORMAT')) {
    cursor.expectOneOf('FIXED', 'DYNAMIC', 'DEFAULT');
  } else if (cursor.accept('STORAGE')) {
    cursor.expectOneOf('DISK', 'MEMORY', 'DEFAULT');
  } else if (cursor.acceptOneOf('SRID', 'REF_SYSTEM_ID')) {
    cursor.accept('=');
    parseInteger(cursor);
  } else if (cursor.accept('COMPRESSED')) {
    if (cursor.accept('=')) parseName(cursor);
  } else if (cursor.acceptOneOf('ENGINE_ATTRIBUTE', 'SECONDARY_ENGINE_ATTRIBUTE')) {
    cursor.accept('=');
    parseText(cursor);
  } else {
    return false;
  }
  return true;
}
