import { unsupported } from '../../errors/sql-error.js';
import type { CommonTable, Query, QueryBody, SetOperation, With } from '../ast/query.js';
import { parseLimit, parseLock, parseOrderBy } from './clause.js';
import type { Cursor } from './cursor.js';
import { lowerCase, parseName, parseNameList } from './name.js';
import { acceptInto, type IntoSlot, parseSelect, parseTableShorthand } from './select.js';
import { parseValues } from './values.js';

/** At a query that does not start with a parenthesis. `VALUES (name)` is taken for the function. */
export function atQuery(cursor: Cursor): boolean {
  if (cursor.at('SELECT') || cursor.at('WITH') || cursor.at('TABLE')) return true;
  if (!cursor.at('VALUES')) return false;
  return cursor.peek().key === 'ROW' || !['word', 'quoted-name'].includes(cursor.peek(2).type);
}

/** At something that can follow a query in parentheses only as part of a larger query. */
export function atQueryContinuation(cursor: Cursor): boolean {
  return cursor.atOneOf('UNION', 'INTERSECT', 'EXCEPT', 'ORDER', 'LIMIT', 'FETCH', 'FOR', 'LOCK') || atOffset(cursor);
}

/** MySQL lets a table or a column be called `offset`. */
export function atOffset(cursor: Cursor): boolean {
  return cursor.at('OFFSET') && ['ROW', 'ROWS'].includes(cursor.peek(2).key);
}

/** A query that is a whole statement, and so may have INTO. */
export function parseOutermostQuery(cursor: Cursor, common = parseWith(cursor)): Query {
  const slot: IntoSlot = {};
  const query = parseQuery(cursor, slot, common);
  return slot.into ? { ...query, into: slot.into } : query;
}

export function parseSubquery(cursor: Cursor): Query {
  return cursor.parenthesized(parseQuery);
}

export function parseQuery(cursor: Cursor, slot?: IntoSlot, parsedWith?: With): Query {
  const outer = cursor.enter();
  const common = parsedWith ?? parseWith(cursor);
  const bodyStart = cursor.start;
  const body = parseSetOperations(cursor, parseOperand(cursor, slot), bodyStart, slot);
  const query = finishQuery(cursor, common, body, common?.start ?? bodyStart, slot);
  cursor.leave(outer);
  return query;
}

/** The query whose first operand, in parentheses that open at `start`, has been parsed. */
export function continueQuery(cursor: Cursor, first: Query, start: number): Query {
  const query = finishQuery(cursor, undefined, parseSetOperations(cursor, first, start), start);
  cursor.link();
  return query;
}

function finishQuery(cursor: Cursor, common: With | undefined, body: QueryBody, start: number, slot?: IntoSlot): Query {
  const orderBy = parseOrderBy(cursor);
  const limit = parseLimit(cursor);
  if (cursor.at('PROCEDURE')) throw unsupported('SELECT with PROCEDURE');
  acceptInto(cursor, slot);
  const lock = parseLock(cursor);
  acceptInto(cursor, slot);
  return { kind: 'query', with: common, body, orderBy, limit, lock, start, end: cursor.end };
}

export function parseWith(cursor: Cursor): With | undefined {
  const { start } = cursor;
  if (!cursor.accept('WITH')) return undefined;
  const recursive = cursor.accept('RECURSIVE');
  return { recursive, tables: cursor.list(parseCommonTable), start, end: cursor.end };
}

function parseCommonTable(cursor: Cursor): CommonTable {
  const name = parseName(cursor);
  const columns = cursor.at('(') ? parseNameList(cursor) : undefined;
  cursor.expect('AS');
  const query = parseSubquery(cursor);
  if (cursor.at('CYCLE')) throw unsupported('CYCLE in a common table expression');
  // Each may read the one before it, so that following the names goes as deep as a chain does.
  cursor.link();
  return { name, columns, query, start: name.start, end: cursor.end };
}

function parseOperand(cursor: Cursor, slot?: IntoSlot): QueryBody {
  if (cursor.at('SELECT')) return parseSelect(cursor, slot);
  if (cursor.at('VALUES')) return parseValues(cursor);
  if (cursor.at('TABLE')) return parseTableShorthand(cursor);
  cursor.expect('(');
  const query = parseQuery(cursor, slot);
  cursor.expect(')');
  return query;
}

/** INTERSECT binds more tightly than UNION and EXCEPT, so a run of it becomes one operand of theirs. */
function parseSetOperations(cursor: Cursor, first: QueryBody, start: number, slot?: IntoSlot): QueryBody {
  const nextOperand = (): QueryBody => (slot?.into ? cursor.fail(slot.into.start) : parseOperand(cursor, slot));
  const intersection = (operand: QueryBody, operandStart: number): QueryBody =>
    parseRun(cursor, operand, operandStart, ['INTERSECT'], nextOperand);
  return parseRun(cursor, intersection(first, start), start, ['UNION', 'EXCEPT'], () => {
    const operandStart = cursor.start;
    return intersection(nextOperand(), operandStart);
  });
}

function parseRun(
  cursor: Cursor,
  first: QueryBody,
  start: number,
  keywords: readonly Uppercase<SetOperation['operators'][number]['name']>[],
  operand: () => QueryBody,
): QueryBody {
  if (!cursor.atOneOf(...keywords)) return first;
  const operands = [first];
  const operators: SetOperation['operators'][number][] = [];
  for (let keyword = cursor.acceptOneOf(...keywords); keyword; keyword = cursor.acceptOneOf(...keywords)) {
    operators.push({ name: lowerCase(keyword), all: cursor.acceptOneOf('ALL', 'DISTINCT', 'DISTINCTROW') === 'ALL' });
    operands.push(operand());
  }
  return { kind: 'set-operation', operands, operators, start, end: cursor.end };
}
