import { SqlError, unsupported } from '../../errors/sql-error.js';
import type { Identifier, Span } from '../ast/expression.js';
import type { DerivedTable, Join, Query, TableExpression, TableName, TableReference } from '../ast/query.js';
import type { Cursor } from './cursor.js';
import { parseExpression } from './expression.js';
import { parseJsonTable } from './json-table.js';
import { isName, parseName, parseNameList, parseTableName, takeName } from './name.js';
import { atQuery, atQueryContinuation, continueQuery, parseQuery, parseSubquery } from './query.js';
import { atUnreservedClause } from './select.js';

type JoinOperator = Pick<Join, 'type' | 'natural'>;

/** A join's operand, with a span that includes any parentheses around it. */
interface Operand extends Span {
  readonly table: TableExpression;
}

export function parseTableReferences(cursor: Cursor): TableExpression {
  const outer = cursor.enter();
  const tables = continueReferences(cursor, parseOperand(cursor));
  cursor.leave(outer);
  return tables;
}

/** A comma binds more loosely than any JOIN. */
function continueReferences(cursor: Cursor, first: Operand): TableExpression {
  let left = continueJoins(cursor, first);
  while (cursor.accept(',')) {
    const right = continueJoins(cursor, parseOperand(cursor));
    left = { kind: 'join', type: 'inner', natural: false, left, right, start: first.start, end: cursor.end };
    cursor.link();
  }
  return left;
}

function continueJoins(cursor: Cursor, first: Operand): TableExpression {
  const { start } = first;
  let left = first.table;
  for (let operator = parseJoinOperator(cursor); operator; operator = parseJoinOperator(cursor)) {
    const next = parseOperand(cursor);
    // A condition further on may still belong to this join, as in `a LEFT JOIN b JOIN c ON x ON y`.
    const outer = cursor.enter();
    const right = operator.natural ? next.table : continueJoins(cursor, next);
    cursor.leave(outer);
    const condition = operator.natural ? {} : parseJoinCondition(cursor);
    if (condition) left = { kind: 'join', ...operator, left, right, ...condition, start, end: cursor.end };
    else left = operator.type === 'inner' ? crossJoin(left, start, right, next) : cursor.fail();
    cursor.link();
  }
  return left;
}

/** No condition came, so the joins read from left to right after all: `left` joins the first operand of `right`. */
function crossJoin(left: TableExpression, start: number, right: TableExpression, first: Operand): Join {
  return right !== first.table && right.kind === 'join'
    ? { ...right, left: crossJoin(left, start, right.left, first), start }
    : { kind: 'join', type: 'inner', natural: false, left, right, start, end: first.end };
}

function parseJoinOperator(cursor: Cursor): JoinOperator | undefined {
  if (!cursor.atOneOf('JOIN', 'INNER', 'CROSS', 'LEFT', 'RIGHT', 'NATURAL', 'STRAIGHT_JOIN')) return undefined;
  const natural = cursor.accept('NATURAL');
  if (cursor.accept('STRAIGHT_JOIN')) return { type: 'inner', natural };
  const side = cursor.acceptOneOf('LEFT', 'RIGHT');
  if (side) cursor.accept('OUTER');
  else if (natural || !cursor.accept('CROSS')) cursor.accept('INNER');
  cursor.expect('JOIN');
  return { type: side === 'LEFT' ? 'left' : side === 'RIGHT' ? 'right' : 'inner', natural };
}

function parseJoinCondition(cursor: Cursor): Pick<Join, 'on' | 'using'> | undefined {
  if (cursor.accept('ON')) return { on: parseExpression(cursor) };
  return cursor.accept('USING') ? { using: parseNameList(cursor) } : undefined;
}

function parseOperand(cursor: Cursor): Operand {
  const { start } = cursor;
  return toOperand(cursor, cursor.at('(') ? parseParenthesized(cursor) : parseUnparenthesized(cursor), start);
}

function toOperand(cursor: Cursor, content: TableExpression | Query, start: number): Operand {
  const table = content.kind === 'query' ? finishDerived(cursor, content, start, false) : content;
  return { table, start, end: cursor.end };
}

function parseUnparenthesized(cursor: Cursor): TableExpression {
  const { start } = cursor;
  if (cursor.atAll('JSON_TABLE', '(')) return parseJsonTable(cursor);
  if (cursor.atAll('LATERAL', '(')) {
    cursor.take();
    return finishDerived(cursor, parseSubquery(cursor), start, true);
  }
  if (!cursor.accept('{')) return finishTableReference(cursor, parseTableName(cursor));
  cursor.expect('OJ');
  const tables = parseTableReferences(cursor);
  cursor.expect('}');
  return tables.kind === 'join' ? { ...tables, start, end: cursor.end } : tables;
}

/** Whether `((SELECT 1) …` is a query or a join shows only after the inner parenthesis has closed. */
function parseParenthesized(cursor: Cursor): TableExpression | Query {
  const outer = cursor.enter();
  const { start } = cursor.take();
  const innerStart = cursor.start;
  let content: TableExpression | Query;
  if (atQuery(cursor) || cursor.at('VALUES')) {
    content = parseQuery(cursor);
  } else {
    content = cursor.at('(') ? parseParenthesized(cursor) : parseUnparenthesized(cursor);
    if (content.kind === 'query' && atQueryContinuation(cursor)) {
      content = continueQuery(cursor, content, innerStart);
    } else if (content.kind !== 'query' || !cursor.at(')')) {
      content = continueReferences(cursor, toOperand(cursor, content, innerStart));
    }
  }
  cursor.expect(')');
  cursor.leave(outer);
  return content.kind === 'join' ? { ...content, start, end: cursor.end } : content;
}

function finishDerived(cursor: Cursor, query: Query, start: number, lateral: boolean): DerivedTable {
  const alias = parseTableAlias(cursor);
  if (!alias) throw new SqlError(1248, '42000', 'Every derived table must have its own alias');
  const columns = cursor.at('(') ? parseNameList(cursor) : undefined;
  return { kind: 'derived', lateral, query, alias, columns, start, end: cursor.end };
}

export function finishTableReference(cursor: Cursor, name: TableName): TableReference {
  const partitions = parsePartitions(cursor);
  if (cursor.atAll('FOR', 'SYSTEM_TIME')) throw unsupported('FOR SYSTEM_TIME');
  if (cursor.atAll('FOR', 'PORTION')) throw unsupported('FOR PORTION OF');
  const alias = parseTableAlias(cursor);
  const indexHints = parseIndexHints(cursor);
  return { kind: 'table', name, partitions, alias, indexHints, start: name.start, end: cursor.end };
}

/** The table of INSERT or LOAD DATA, which takes no alias. */
export function parseTargetTable(cursor: Cursor): TableReference {
  const name = parseTableName(cursor);
  return { kind: 'table', name, partitions: parsePartitions(cursor), start: name.start, end: cursor.end };
}

function parsePartitions(cursor: Cursor): Span | undefined {
  const { start } = cursor;
  if (!cursor.atAll('PARTITION', '(')) return undefined;
  cursor.take();
  parseNameList(cursor);
  return { start, end: cursor.end };
}

export function parseTableAlias(cursor: Cursor): Identifier | undefined {
  if (cursor.acceptOneOf('AS', '=')) return parseName(cursor);
  return isName(cursor.token) && !atUnreservedClause(cursor) ? takeName(cursor) : undefined;
}

function parseIndexHints(cursor: Cursor): TableReference['indexHints'] {
  const { start } = cursor;
  const indexes: Identifier[] = [];
  while (cursor.atOneOf('USE', 'FORCE', 'IGNORE')) {
    const mayBeEmpty = cursor.take().key === 'USE';
    cursor.expectOneOf('INDEX', 'KEY');
    if (cursor.accept('FOR') && cursor.expectOneOf('JOIN', 'ORDER', 'GROUP') !== 'JOIN') cursor.expect('BY');
    if (mayBeEmpty && cursor.acceptAll('(', ')')) continue;
    for (const index of cursor.parenthesizedList(parseIndexName)) indexes.push(index);
  }
  return cursor.start > start ? { indexes, start, end: cursor.end } : undefined;
}

function parseIndexName(cursor: Cursor): Identifier {
  return cursor.at('PRIMARY') ? takeName(cursor) : parseName(cursor);
}
