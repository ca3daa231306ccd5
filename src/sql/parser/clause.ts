import { unsupported } from '../../errors/sql-error.js';
import type { Expression, Literal, Parameter } from '../ast/expression.js';
import type { GroupBy, Into, Limit, Lock, OrderBy, OrderItem } from '../ast/query.js';
import type { Cursor } from './cursor.js';
import { parseExpression } from './expression.js';
import { parseLiteral, parseParameter } from './literal.js';
import { parseTableName } from './name.js';
import { parseUserVariable } from './variable.js';

const EVERY_ROW = '18446744073709551615';

// Each clause's rule gives undefined when the clause is absent.

export function parseWhere(cursor: Cursor): Expression | undefined {
  return cursor.accept('WHERE') ? parseExpression(cursor) : undefined;
}

export function parseGroupBy(cursor: Cursor): GroupBy | undefined {
  const { start } = cursor;
  if (!cursor.accept('GROUP')) return undefined;
  cursor.expect('BY');
  const items = cursor.list(parseOrderItem);
  if (cursor.atAll('WITH', 'CUBE')) throw unsupported('WITH CUBE');
  return { items, rollup: cursor.acceptAll('WITH', 'ROLLUP'), start, end: cursor.end };
}

export function parseOrderBy(cursor: Cursor): OrderBy | undefined {
  const { start } = cursor;
  if (!cursor.accept('ORDER')) return undefined;
  cursor.expect('BY');
  return { items: cursor.list(parseOrderItem), start, end: cursor.end };
}

export function parseOrderItem(cursor: Cursor): OrderItem {
  const expression = parseExpression(cursor);
  const descending = cursor.acceptOneOf('ASC', 'DESC') === 'DESC';
  return { expression, descending, start: expression.start, end: cursor.end };
}

export function parseLimit(cursor: Cursor): Limit | undefined {
  const { start } = cursor;
  if (cursor.at('OFFSET') || cursor.at('FETCH')) return parseFetch(cursor);
  if (!cursor.accept('LIMIT')) return undefined;
  refuseRowsExamined(cursor);
  let count = parseRowCount(cursor);
  let offset: Limit['offset'];
  if (cursor.accept(',')) [offset, count] = [count, parseRowCount(cursor)];
  else if (cursor.accept('OFFSET')) offset = parseRowCount(cursor);
  refuseRowsExamined(cursor);
  return { count, offset, start, end: cursor.end };
}

/** The LIMIT of UPDATE and DELETE, which has no offset. */
export function parseCountLimit(cursor: Cursor): Limit | undefined {
  const { start } = cursor;
  if (!cursor.accept('LIMIT')) return undefined;
  return { count: parseRowCount(cursor), start, end: cursor.end };
}

function refuseRowsExamined(cursor: Cursor): void {
  if (cursor.atAll('ROWS', 'EXAMINED')) throw unsupported('LIMIT ROWS EXAMINED');
}

function parseFetch(cursor: Cursor): Limit {
  const { start } = cursor;
  const offset = cursor.accept('OFFSET') ? parseRowCount(cursor) : undefined;
  if (offset) cursor.expectOneOf('ROW', 'ROWS');
  if (!cursor.accept('FETCH')) {
    const count = impliedCount(cursor, EVERY_ROW, ` FETCH FIRST ${EVERY_ROW} ROWS ONLY `);
    return { count, offset, start, end: cursor.end };
  }
  cursor.expectOneOf('FIRST', 'NEXT');
  const count = cursor.atOneOf('ROW', 'ROWS') ? impliedCount(cursor, '1', ' 1') : parseRowCount(cursor);
  cursor.expectOneOf('ROW', 'ROWS');
  if (cursor.atAll('WITH', 'TIES')) throw unsupported('FETCH WITH TIES');
  cursor.expect('ONLY');
  return { count, offset, start, end: cursor.end };
}

function impliedCount(cursor: Cursor, value: string, text: string): Literal {
  const here = { start: cursor.end, end: cursor.end };
  cursor.expansions.push({ ...here, text });
  return { kind: 'literal', type: 'integer', value, ...here };
}

function parseRowCount(cursor: Cursor): Literal | Parameter {
  if (cursor.at('?')) return parseParameter(cursor);
  return cursor.token.type === 'integer' ? parseLiteral(cursor) : cursor.fail();
}

export function parseLock(cursor: Cursor): Lock | undefined {
  const { start } = cursor;
  let mode: Lock['mode'] = 'share';
  let of: Lock['of'] = [];
  if (cursor.accept('LOCK')) {
    cursor.expectAll('IN', 'SHARE', 'MODE');
  } else if (cursor.accept('FOR')) {
    if (cursor.expectOneOf('UPDATE', 'SHARE') === 'UPDATE') mode = 'update';
    if (cursor.accept('OF')) of = cursor.list(parseTableName);
  } else {
    return undefined;
  }
  if (cursor.at('WAIT')) throw unsupported('WAIT in a locking clause');
  let wait: Lock['wait'];
  if (cursor.accept('NOWAIT')) wait = 'nowait';
  else if (cursor.acceptAll('SKIP', 'LOCKED')) wait = 'skip locked';
  if (of.length > 0 && cursor.at('FOR')) throw unsupported('more than one locking clause');
  return { mode, of, wait, start, end: cursor.end };
}

export function parseInto(cursor: Cursor): Into {
  const { start } = cursor.take();
  if (cursor.atOneOf('OUTFILE', 'DUMPFILE')) throw unsupported(`SELECT INTO ${cursor.token.key}`);
  return { variables: cursor.list(parseUserVariable), start, end: cursor.end };
}
