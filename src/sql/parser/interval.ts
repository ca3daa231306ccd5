import type { Expression } from '../ast/expression.js';
import { wordSet } from '../lexer/keywords.js';
import type { Cursor } from './cursor.js';
import { binary, continueExpression, Level, parseExpression } from './expression.js';
import { parsePrimary } from './primary.js';

const UNITS = wordSet(`
  MICROSECOND SECOND MINUTE HOUR DAY WEEK MONTH QUARTER YEAR SECOND_MICROSECOND MINUTE_MICROSECOND MINUTE_SECOND
  HOUR_MICROSECOND HOUR_SECOND HOUR_MINUTE DAY_MICROSECOND DAY_SECOND DAY_MINUTE DAY_HOUR YEAR_MONTH`);

export function parseUnit(cursor: Cursor): string {
  const unit = cursor.token.key.replace(/^SQL_TSI_/, '');
  if (!UNITS.has(unit)) cursor.fail();
  cursor.take();
  return unit;
}

/** `INTERVAL value unit`, or else an expression of `level` that starts with the function `INTERVAL(a, b, …)`. */
export function parseIntervalOrFunction(cursor: Cursor, level: number): Expression {
  const outer = cursor.enter();
  const { start } = cursor.take();
  const first = cursor.at('(') ? parsePrimary(cursor) : undefined;
  let result: Expression;
  if (first?.kind === 'row') {
    const call = {
      kind: 'call',
      name: 'INTERVAL',
      args: first.values,
      distinct: false,
      start,
      end: first.end,
    } as const;
    result = continueExpression(cursor, call, level);
  } else {
    const value = first ? continueExpression(cursor, first, Level.OR) : parseExpression(cursor);
    result = { kind: 'interval', value, unit: parseUnit(cursor), start, end: cursor.end };
  }
  cursor.leave(outer);
  return result;
}

/** In `INTERVAL 1 DAY + a > b`, a server takes all of `a > b` for the date. */
export function parseLeadingInterval(cursor: Cursor): Expression {
  const interval = parseIntervalOrFunction(cursor, Level.COLLATE);
  if (interval.kind !== 'interval') return interval;
  cursor.expect('+');
  const sum = binary('+', interval, parseExpression(cursor, Level.NOT));
  return cursor.at('COLLATE') || (cursor.at('||') && cursor.options.mode.pipesAsConcat) ? cursor.fail() : sum;
}
