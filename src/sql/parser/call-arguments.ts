import { unsupported } from '../../errors/sql-error.js';
import type { Expression } from '../ast/expression.js';
import type { OrderItem } from '../ast/query.js';
import { wordSet } from '../lexer/keywords.js';
import { parseLimit, parseOrderBy } from './clause.js';
import type { Cursor } from './cursor.js';
import { parseCastType } from './data-type.js';
import { Level, parseExpression } from './expression.js';
import { parseIntervalOrFunction, parseUnit } from './interval.js';
import { skipJsonFallbacks } from './json-table.js';
import { parseInteger, parseStringLiteral } from './literal.js';
import { parseCharsetName, parseColumnReference } from './name.js';

interface CallArguments {
  readonly args: readonly Expression[];
  readonly distinct?: boolean;
  readonly orderBy?: readonly OrderItem[];
}

const AGGREGATES = wordSet(`
  AVG BIT_AND BIT_OR BIT_XOR COUNT MAX MIN STD STDDEV STDDEV_POP STDDEV_SAMP ST_COLLECT SUM VARIANCE VAR_POP VAR_SAMP`);

/** What stands between the parentheses of the function with this keyword. */
export function parseArguments(cursor: Cursor, keyword: string): CallArguments {
  if (AGGREGATES.has(keyword)) return parseAggregate(cursor, keyword);
  if (keyword === 'GROUP_CONCAT' || keyword === 'JSON_ARRAYAGG') return parseOrderedAggregate(cursor);
  return { args: parseKeywordArguments(cursor, keyword) ?? parsePlainArguments(cursor) };
}

export function parsePlainArguments(cursor: Cursor): Expression[] {
  return cursor.at(')') ? [] : cursor.list(parseExpression);
}

function parseAggregate(cursor: Cursor, keyword: string): CallArguments {
  const distinct = cursor.acceptOneOf('DISTINCT', 'DISTINCTROW') !== undefined;
  if (keyword === 'COUNT' && distinct) return { args: cursor.list(parseExpression), distinct };
  cursor.accept('ALL');
  return { args: keyword === 'COUNT' && cursor.accept('*') ? [] : [parseExpression(cursor)], distinct };
}

function parseOrderedAggregate(cursor: Cursor): CallArguments {
  const distinct = cursor.acceptOneOf('DISTINCT', 'DISTINCTROW') !== undefined;
  const args = cursor.list(parseExpression);
  const orderBy = parseOrderBy(cursor)?.items;
  if (cursor.accept('SEPARATOR')) parseStringLiteral(cursor);
  const parametersBefore = cursor.parameterCount;
  parseLimit(cursor);
  if (cursor.parameterCount > parametersBefore) throw unsupported('a parameter in the LIMIT of an aggregate');
  return { args, distinct, orderBy };
}

function parseKeywordArguments(cursor: Cursor, keyword: string): Expression[] | undefined {
  switch (keyword) {
    case 'DEFAULT':
    case 'VALUE':
    case 'VALUES':
      return [parseColumnReference(cursor)];
    case 'TRIM':
    case 'TRIM_ORACLE':
      return parseTrim(cursor);
    case 'MID':
    case 'SUBSTR':
    case 'SUBSTRING':
      return parseSubstring(cursor);
    case 'POSITION':
      return [parseExpression(cursor, Level.BIT_OR), parseAfter(cursor, 'IN')];
    case 'EXTRACT':
      parseUnit(cursor);
      return [parseAfter(cursor, 'FROM')];
    case 'TIMESTAMPADD':
    case 'TIMESTAMPDIFF':
      parseUnit(cursor);
      return [parseAfter(cursor, ','), parseAfter(cursor, ',')];
    case 'GET_FORMAT':
      cursor.expectOneOf('DATE', 'TIME', 'DATETIME', 'TIMESTAMP');
      return [parseAfter(cursor, ',')];
    case 'ADDDATE':
    case 'SUBDATE':
    case 'DATE_ADD':
    case 'DATE_SUB':
      return parseDateArithmetic(cursor);
    case 'CHAR':
    case 'CHARACTER': {
      const args = cursor.list(parseExpression);
      if (cursor.accept('USING')) parseCharsetName(cursor);
      return args;
    }
    case 'WEIGHT_STRING':
      return parseWeightString(cursor);
    case 'JSON_VALUE': {
      const args = cursor.list(parseExpression);
      if (cursor.accept('RETURNING')) parseCastType(cursor);
      skipJsonFallbacks(cursor);
      return args;
    }
    case 'COLUMN_ADD':
    case 'COLUMN_CREATE':
    case 'COLUMN_GET':
      return cursor.list(parseTypedArgument);
    default:
      return undefined;
  }
}

function parseAfter(cursor: Cursor, key: string): Expression {
  cursor.expect(key);
  return parseExpression(cursor);
}

function parseTrim(cursor: Cursor): Expression[] {
  const hasSide = cursor.acceptOneOf('BOTH', 'LEADING', 'TRAILING') !== undefined;
  if (hasSide && cursor.accept('FROM')) return [parseExpression(cursor)];
  const first = parseExpression(cursor);
  return hasSide || cursor.at('FROM') ? [first, parseAfter(cursor, 'FROM')] : [first];
}

function parseSubstring(cursor: Cursor): Expression[] {
  const text = parseExpression(cursor);
  if (cursor.accept(',')) return [text, ...cursor.list(parseExpression)];
  const from = parseAfter(cursor, 'FROM');
  return cursor.accept('FOR') ? [text, from, parseExpression(cursor)] : [text, from];
}

function parseDateArithmetic(cursor: Cursor): Expression[] {
  const date = parseExpression(cursor);
  cursor.expect(',');
  return [date, cursor.at('INTERVAL') ? parseIntervalOrFunction(cursor, Level.OR) : parseExpression(cursor)];
}

function parseWeightString(cursor: Cursor): Expression[] {
  const args = cursor.list(parseTypedArgument);
  if (cursor.accept('LEVEL')) {
    do {
      parseInteger(cursor);
      cursor.acceptOneOf('ASC', 'DESC');
      cursor.accept('REVERSE');
    } while (cursor.acceptOneOf(',', '-'));
  }
  return args;
}

function parseTypedArgument(cursor: Cursor): Expression {
  const argument = parseExpression(cursor);
  if (cursor.accept('AS')) parseCastType(cursor);
  return argument;
}
