import { unsupported } from '../../errors/sql-error.js';
import type { Identifier } from '../ast/expression.js';
import type { ShardFunctionCall, ShardingClause } from '../ast/table-definition.js';
import type { Cursor } from './cursor.js';
import { parseSignedBigInteger } from './literal.js';
import { isName, parseName, takeName } from './name.js';

export function atSharding(cursor: Cursor): boolean {
  if (cursor.atAll('PARTITION', 'BY')) throw unsupported('PARTITION BY');
  return cursor.atOneOf('SINGLE', 'BROADCAST', 'DBPARTITION', 'DBPARTITIONS', 'TBPARTITION', 'TBPARTITIONS');
}

export function parseSharding(cursor: Cursor): ShardingClause {
  const { start } = cursor;
  if (cursor.accept('SINGLE')) return { kind: 'single', start, end: cursor.end };
  if (cursor.accept('BROADCAST')) return { kind: 'broadcast', start, end: cursor.end };
  const databaseFunction = cursor.accept('DBPARTITION') ? parseShardFunction(cursor) : undefined;
  const databaseCount = cursor.accept('DBPARTITIONS') ? parseNumber(cursor) : undefined;
  const tableFunction = cursor.accept('TBPARTITION') ? parseShardFunction(cursor) : undefined;
  const tableCount = cursor.accept('TBPARTITIONS') ? parseNumber(cursor) : undefined;
  return { kind: 'sharded', databaseFunction, databaseCount, tableFunction, tableCount, start, end: cursor.end };
}

function parseNumber(cursor: Cursor): number {
  return Number(parseSignedBigInteger(cursor));
}

function parseShardFunction(cursor: Cursor): ShardFunctionCall {
  cursor.expect('BY');
  const { name, start } = parseName(cursor);
  const columns: Identifier[] = [];
  const numbers: number[] = [];
  cursor.expect('(');
  if (!cursor.at(')')) {
    do {
      if (numbers.length === 0 && isName(cursor.token)) columns.push(takeName(cursor));
      else numbers.push(parseNumber(cursor));
    } while (cursor.accept(','));
  }
  cursor.expect(')');
  return { name: name.toUpperCase(), columns, numbers, start, end: cursor.end };
}
