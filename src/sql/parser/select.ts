import { SqlError } from '../../errors/sql-error.js';
import type { Identifier, Span } from '../ast/expression.js';
import type { Into, Select, SelectItem, Star } from '../ast/query.js';
import { wordSet } from '../lexer/keywords.js';
import { parseGroupBy, parseInto, parseWhere } from './clause.js';
import type { Cursor } from './cursor.js';
import { parseExpression } from './expression.js';
import { parseTableReferences } from './from.js';
import { isName, isNameOrString, parseNameOrString, parseTableName, takeName } from './name.js';
import { atOffset } from './query.js';
import { parseNamedWindow } from './window.js';

/** Receives the one INTO clause of a statement. Queries that cannot have one get no slot. */
export interface IntoSlot {
  into?: Into;
}

const OPTIONS = wordSet(`
  ALL DISTINCT DISTINCTROW HIGH_PRIORITY STRAIGHT_JOIN SQL_SMALL_RESULT SQL_BIG_RESULT SQL_BUFFER_RESULT SQL_CACHE
  SQL_NO_CACHE SQL_CALC_FOUND_ROWS`);

export function acceptInto(cursor: Cursor, slot: IntoSlot | undefined): void {
  if (cursor.at('INTO') && slot && !slot.into) slot.into = parseInto(cursor);
}

export function parseSelect(cursor: Cursor, slot?: IntoSlot): Select {
  const outer = cursor.enter();
  const { start } = cursor.take();
  const options = parseOptions(cursor);
  const items = [cursor.at('*') ? takeStar(cursor, cursor.start) : parseItem(cursor)];
  while (cursor.accept(',')) items.push(parseItem(cursor));
  const itemsEnd = cursor.end;
  acceptInto(cursor, slot);
  const intoEnd = cursor.end;
  const from = cursor.accept('FROM') && !cursor.accept('DUAL') ? parseTableReferences(cursor) : undefined;
  const where = parseWhere(cursor);
  const groupBy = parseGroupBy(cursor);
  const having = cursor.accept('HAVING') ? parseExpression(cursor) : undefined;
  const windows = cursor.accept('WINDOW') ? cursor.list(parseNamedWindow) : [];
  cursor.leave(outer);
  const end = cursor.end === intoEnd ? itemsEnd : cursor.end;
  return { kind: 'select', ...options, items, from, where, groupBy, having, windows, start, end };
}

/** `TABLE t`. */
export function parseTableShorthand(cursor: Cursor): Select {
  const { start, end } = cursor.take();
  cursor.expansions.push({ start, end, text: 'SELECT * FROM' });
  const name = parseTableName(cursor);
  const from = { kind: 'table', name, start: name.start, end: name.end } as const;
  const items = [{ kind: 'star', start, end } as const];
  return { kind: 'select', distinct: false, items, from, windows: [], start, end: cursor.end };
}

function parseOptions(cursor: Cursor): Pick<Select, 'distinct' | 'distinctWord' | 'calcFoundRows'> {
  let distinctWord: Span | undefined;
  let all = false;
  let calcFoundRows: Span | undefined;
  while (OPTIONS.has(cursor.token.key)) {
    const { key, start, end } = cursor.take();
    if (key === 'SQL_CALC_FOUND_ROWS') calcFoundRows = calcFoundRows ? cursor.fail(start) : { start, end };
    if (key.startsWith('DISTINCT')) distinctWord = { start, end };
    all ||= key === 'ALL';
  }
  if (all && distinctWord) throw new SqlError(1221, 'HY000', 'Incorrect usage of ALL and DISTINCT');
  return { distinct: distinctWord !== undefined, distinctWord, calcFoundRows };
}

function parseItem(cursor: Cursor): SelectItem {
  const { start } = cursor;
  if (atQualifiedStar(cursor)) {
    const { database, table } = parseTableName(cursor);
    cursor.take();
    return { ...takeStar(cursor, start), database, table };
  }
  const expression = parseExpression(cursor);
  return { kind: 'item', expression, alias: parseAlias(cursor), start, end: cursor.end };
}

function atQualifiedStar(cursor: Cursor): boolean {
  if (!isName(cursor.token) || cursor.peek().key !== '.') return false;
  return cursor.peek(2).key === '*' || (cursor.peek(3).key === '.' && cursor.peek(4).key === '*');
}

function takeStar(cursor: Cursor, start: number): Star {
  cursor.expect('*');
  return { kind: 'star', start, end: cursor.end };
}

function parseAlias(cursor: Cursor): Identifier | undefined {
  if (cursor.accept('AS')) return parseNameOrString(cursor);
  return isNameOrString(cursor.token) && !atUnreservedClause(cursor) ? takeName(cursor) : undefined;
}

/** At a clause whose keyword could also be an alias, since one of the two servers does not reserve it. */
export function atUnreservedClause(cursor: Cursor): boolean {
  switch (cursor.token.key) {
    case 'WINDOW':
      return cursor.peek(2).key === 'AS';
    case 'RETURNING':
      return cursor.peek().key === '*' || isName(cursor.peek());
    case 'DBPARTITION':
    case 'TBPARTITION':
      return cursor.peek().key === 'BY';
    default:
      return atOffset(cursor);
  }
}
