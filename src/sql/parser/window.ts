import type { Expression } from '../ast/expression.js';
import type { Select, WindowSpec } from '../ast/query.js';
import { parseOrderBy, parseOrderItem } from './clause.js';
import type { Cursor } from './cursor.js';
import { Level, parseExpression } from './expression.js';
import { parseIntervalOrFunction } from './interval.js';
import { parseName, parseOptionalName } from './name.js';

/** What follows OVER. */
export function parseOver(cursor: Cursor): WindowSpec {
  if (cursor.at('(')) return parseWindowSpec(cursor);
  const base = parseName(cursor);
  return { base, partitionBy: [], orderBy: [], frameBounds: [], start: base.start, end: base.end };
}

export function parseNamedWindow(cursor: Cursor): Select['windows'][number] {
  const name = parseName(cursor);
  cursor.expect('AS');
  return { name, spec: parseWindowSpec(cursor) };
}

function parseWindowSpec(cursor: Cursor): WindowSpec {
  const outer = cursor.enter();
  const { start } = cursor;
  cursor.expect('(');
  const base = cursor.at('GROUPS') ? undefined : parseOptionalName(cursor);
  const partitions = cursor.acceptAll('PARTITION', 'BY') ? cursor.list(parseOrderItem) : [];
  const orderBy = parseOrderBy(cursor)?.items ?? [];
  const frameBounds = cursor.acceptOneOf('ROWS', 'RANGE', 'GROUPS') ? parseFrame(cursor) : [];
  cursor.expect(')');
  cursor.leave(outer);
  const partitionBy = partitions.map(({ expression }) => expression);
  return { base, partitionBy, orderBy, frameBounds, start, end: cursor.end };
}

function parseFrame(cursor: Cursor): Expression[] {
  const isRange = cursor.accept('BETWEEN');
  const bounds = parseBound(cursor);
  if (isRange) {
    cursor.expect('AND');
    bounds.push(...parseBound(cursor));
  }
  if (cursor.accept('EXCLUDE') && !cursor.acceptAll('CURRENT', 'ROW') && !cursor.acceptAll('NO', 'OTHERS')) {
    cursor.expectOneOf('GROUP', 'TIES');
  }
  return bounds;
}

function parseBound(cursor: Cursor): Expression[] {
  if (cursor.acceptAll('CURRENT', 'ROW')) return [];
  const offsets: Expression[] = [];
  if (cursor.at('INTERVAL')) offsets.push(parseIntervalOrFunction(cursor, Level.UNARY));
  else if (!cursor.accept('UNBOUNDED')) offsets.push(parseExpression(cursor, Level.UNARY));
  cursor.expectOneOf('PRECEDING', 'FOLLOWING');
  return offsets;
}
