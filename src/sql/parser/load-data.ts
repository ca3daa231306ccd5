import { unsupported } from '../../errors/sql-error.js';
import type { ColumnReference, UserVariable } from '../ast/expression.js';
import type { LoadData } from '../ast/write.js';
import type { Cursor } from './cursor.js';
import { parseTargetTable } from './from.js';
import { parseInteger, parseLiteral, parseStringLiteral } from './literal.js';
import { acceptCharsetKeyword, lowerCase, parseCharsetName, parseColumnReference } from './name.js';
import { parseUserVariable } from './variable.js';
import { parseAssignment } from './write.js';

export function parseLoadData(cursor: Cursor): LoadData {
  const { start } = cursor.take();
  if (cursor.atOneOf('XML', 'INDEX')) throw unsupported(`LOAD ${cursor.token.key}`);
  cursor.expect('DATA');
  cursor.acceptOneOf('LOW_PRIORITY', 'CONCURRENT');
  const local = cursor.accept('LOCAL');
  cursor.expect('INFILE');
  const file = cursor.token.type === 'string' ? parseLiteral(cursor) : cursor.fail();
  const duplicates = parseDuplicates(cursor);
  cursor.expectAll('INTO', 'TABLE');
  const table = parseTargetTable(cursor);
  const charset = acceptCharsetKeyword(cursor) && !cursor.accept('DEFAULT') ? parseCharsetName(cursor) : undefined;
  skipFormat(cursor);
  const columns = cursor.acceptAll('(', ')') || !cursor.at('(') ? undefined : cursor.parenthesizedList(parseTarget);
  const assignments = cursor.accept('SET') ? cursor.list(parseAssignment) : [];
  return { kind: 'load-data', local, file, duplicates, table, charset, columns, assignments, start, end: cursor.end };
}

function parseDuplicates(cursor: Cursor): LoadData['duplicates'] {
  const { start } = cursor;
  const action = cursor.acceptOneOf('REPLACE', 'IGNORE');
  return action && { action: lowerCase(action), start, end: cursor.end };
}

/** The node reads the file, so the format stays text. */
function skipFormat(cursor: Cursor): void {
  if (cursor.acceptOneOf('FIELDS', 'COLUMNS'))
    skipDelimiters(cursor, 'TERMINATED', 'OPTIONALLY', 'ENCLOSED', 'ESCAPED');
  if (cursor.accept('LINES')) skipDelimiters(cursor, 'TERMINATED', 'STARTING');
  if (cursor.accept('IGNORE')) {
    parseInteger(cursor);
    cursor.expectOneOf('LINES', 'ROWS');
  }
}

function skipDelimiters(cursor: Cursor, ...keywords: string[]): void {
  do {
    if (cursor.expectOneOf(...keywords) === 'OPTIONALLY') cursor.expect('ENCLOSED');
    cursor.expect('BY');
    parseStringLiteral(cursor);
  } while (cursor.atOneOf(...keywords));
}

function parseTarget(cursor: Cursor): ColumnReference | UserVariable {
  return cursor.token.type === 'at-name' ? parseUserVariable(cursor) : parseColumnReference(cursor);
}
