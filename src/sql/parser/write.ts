import { unsupported } from '../../errors/sql-error.js';
import type { TableName, With } from '../ast/query.js';
import type { Assignment, Delete, Insert, Update } from '../ast/write.js';
import { parseCountLimit, parseOrderBy, parseWhere } from './clause.js';
import type { Cursor } from './cursor.js';
import { parseValue } from './expression.js';
import { finishTableReference, parseTableReferences, parseTargetTable } from './from.js';
import { parseColumnReference, parseName, parseNameList, parseTableName } from './name.js';
import { parseQuery } from './query.js';
import { parseValues } from './values.js';

export function parseAssignment(cursor: Cursor): Assignment {
  const column = parseColumnReference(cursor);
  cursor.expectOneOf('=', ':=');
  return { column, value: parseValue(cursor), start: column.start, end: cursor.end };
}

function refuseReturning(cursor: Cursor): void {
  if (cursor.at('RETURNING')) throw unsupported('RETURNING');
}

export function parseInsert(cursor: Cursor): Insert {
  const { key, start } = cursor.take();
  const replace = key === 'REPLACE';
  if (!cursor.acceptOneOf('LOW_PRIORITY', 'DELAYED') && !replace) cursor.accept('HIGH_PRIORITY');
  const ignore = !replace && cursor.accept('IGNORE');
  cursor.accept('INTO');
  const table = parseTargetTable(cursor);
  const columns = cursor.at('(') && !atParenthesizedQuery(cursor) ? parseInsertColumns(cursor) : undefined;
  if (columns && cursor.at('SET')) cursor.fail();
  const source = parseInsertSource(cursor);
  const rowAlias = replace || source.kind === 'insert-query' ? undefined : parseRowAlias(cursor);
  const onDuplicate = replace ? undefined : parseOnDuplicate(cursor);
  refuseReturning(cursor);
  return { kind: 'insert', replace, ignore, table, columns, source, rowAlias, onDuplicate, start, end: cursor.end };
}

/** Tells a query from a list of columns or of definitions. */
export function atParenthesizedQuery(cursor: Cursor): boolean {
  return cursor.at('(') && ['SELECT', 'WITH', 'VALUES', 'TABLE', '('].includes(cursor.peek().key);
}

function parseInsertColumns(cursor: Cursor): Insert['columns'] {
  const { start } = cursor;
  const names = cursor.acceptAll('(', ')') ? [] : cursor.parenthesizedList(parseColumnReference);
  return { names, start, end: cursor.end };
}

function parseInsertSource(cursor: Cursor): Insert['source'] {
  const { start } = cursor;
  if (cursor.atOneOf('VALUES', 'VALUE')) return parseValues(cursor);
  if (cursor.accept('SET')) return { kind: 'set', assignments: cursor.list(parseAssignment), start, end: cursor.end };
  return { kind: 'insert-query', query: parseQuery(cursor), start, end: cursor.end };
}

function parseRowAlias(cursor: Cursor): Insert['rowAlias'] {
  const { start } = cursor;
  if (!cursor.accept('AS')) return undefined;
  const name = parseName(cursor);
  return { name, columns: cursor.at('(') ? parseNameList(cursor) : undefined, start, end: cursor.end };
}

function parseOnDuplicate(cursor: Cursor): Insert['onDuplicate'] {
  const { start } = cursor;
  if (!cursor.accept('ON')) return undefined;
  cursor.expectAll('DUPLICATE', 'KEY', 'UPDATE');
  return { assignments: cursor.list(parseAssignment), start, end: cursor.end };
}

export function parseUpdate(cursor: Cursor, common?: With): Update {
  const { start } = cursor.take();
  cursor.accept('LOW_PRIORITY');
  const ignore = cursor.accept('IGNORE');
  const from = parseTableReferences(cursor);
  cursor.expect('SET');
  const assignments = cursor.list(parseAssignment);
  const where = parseWhere(cursor);
  const orderBy = parseOrderBy(cursor);
  const limit = parseCountLimit(cursor);
  const span = { start: common?.start ?? start, end: cursor.end };
  return { kind: 'update', with: common, ignore, from, assignments, where, orderBy, limit, ...span };
}

export function parseDelete(cursor: Cursor, common?: With): Delete {
  const { start } = cursor.take();
  if (cursor.atAll('HISTORY', 'FROM')) throw unsupported('DELETE HISTORY');
  let ignore = false;
  while (cursor.atOneOf('LOW_PRIORITY', 'QUICK', 'IGNORE')) ignore = cursor.take().key === 'IGNORE' || ignore;
  const { targets, from } = parseDeleteTables(cursor);
  const where = parseWhere(cursor);
  const orderBy = targets ? undefined : parseOrderBy(cursor);
  const limit = targets ? undefined : parseCountLimit(cursor);
  refuseReturning(cursor);
  const span = { start: common?.start ?? start, end: cursor.end };
  return { kind: 'delete', with: common, ignore, targets, from, where, orderBy, limit, ...span };
}

function parseDeleteTables(cursor: Cursor): Pick<Delete, 'targets' | 'from'> {
  const startsWithFrom = cursor.accept('FROM');
  const first = parseTableName(cursor);
  if (startsWithFrom && !cursor.atOneOf('.', ',', 'USING')) return { from: finishTableReference(cursor, first) };
  cursor.acceptAll('.', '*');
  const targets: TableName[] = [first];
  while (cursor.accept(',')) {
    targets.push(parseTableName(cursor));
    cursor.acceptAll('.', '*');
  }
  cursor.expect(startsWithFrom ? 'USING' : 'FROM');
  return { targets, from: parseTableReferences(cursor) };
}
