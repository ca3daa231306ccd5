import type { Identifier } from '../ast/expression.js';
import type { TableFunction } from '../ast/query.js';
import type { Cursor } from './cursor.js';
import { parseDataType } from './data-type.js';
import { parseExpression } from './expression.js';
import { parseTableAlias } from './from.js';
import { parseLiteral, parseStringLiteral } from './literal.js';
import { parseCharsetName, parseName } from './name.js';

export function parseJsonTable(cursor: Cursor): TableFunction {
  const { start } = cursor.take();
  cursor.expect('(');
  const document = parseExpression(cursor);
  cursor.expect(',');
  const args = [document, parseStringLiteral(cursor)];
  const columns: Identifier[] = [];
  collectColumns(cursor, columns);
  cursor.expect(')');
  const alias = parseTableAlias(cursor) ?? cursor.fail();
  return { kind: 'table-function', args, alias, columns, start, end: cursor.end };
}

function collectColumns(cursor: Cursor, columns: Identifier[]): void {
  const outer = cursor.enter();
  cursor.expectAll('COLUMNS', '(');
  do {
    if (cursor.acceptAll('NESTED', 'PATH') || (cursor.peek().type === 'string' && cursor.accept('NESTED'))) {
      parseStringLiteral(cursor);
      collectColumns(cursor, columns);
    } else {
      columns.push(parseColumn(cursor));
    }
  } while (cursor.accept(','));
  cursor.expect(')');
  cursor.leave(outer);
}

function parseColumn(cursor: Cursor): Identifier {
  const name = parseName(cursor);
  if (cursor.acceptAll('FOR', 'ORDINALITY')) return name;
  parseDataType(cursor);
  if (cursor.accept('COLLATE')) parseCharsetName(cursor);
  cursor.accept('EXISTS');
  cursor.expect('PATH');
  parseStringLiteral(cursor);
  skipJsonFallbacks(cursor);
  return name;
}

/** The ON EMPTY and ON ERROR clauses. */
export function skipJsonFallbacks(cursor: Cursor): void {
  while (cursor.atOneOf('NULL', 'ERROR', 'DEFAULT')) {
    if (cursor.take().key === 'DEFAULT') {
      cursor.acceptOneOf('-', '+');
      parseLiteral(cursor);
    }
    cursor.expect('ON');
    cursor.expectOneOf('EMPTY', 'ERROR');
  }
}
