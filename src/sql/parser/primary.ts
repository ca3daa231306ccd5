import { unsupported } from '../../errors/sql-error.js';
import type { Case, Expression, Literal, Match } from '../ast/expression.js';
import type { Query } from '../ast/query.js';
import { atCall, parseCall, parseStoredCall } from './call.js';
import type { Cursor } from './cursor.js';
import { binary, Level, parseExpression } from './expression.js';
import { parseLeadingInterval } from './interval.js';
import { parseOptionalLiteral, parseParameter, parseStringLiteral } from './literal.js';
import { parseColumnReference, parseName, parseTableName } from './name.js';
import { atQuery, atQueryContinuation, continueQuery, parseQuery, parseSubquery } from './query.js';
import { parseSystemVariable, parseUserVariable } from './variable.js';

const ODBC_TEMPORAL_TYPES: ReadonlyMap<string, Literal['temporalType']> = new Map([
  ['d', 'date'],
  ['t', 'time'],
  ['ts', 'timestamp'],
]);

/** An operand: an expression without an operator on the outside. */
export function parsePrimary(cursor: Cursor): Expression {
  const literal = parseOptionalLiteral(cursor);
  if (literal) return literal;
  const { type, key, start } = cursor.token;
  if (type === 'at-name') return parseVariableOrAssignment(cursor);
  switch (key) {
    case '(':
      return parseParenthesized(cursor);
    case '?':
      return parseParameter(cursor);
    case '@@':
      return parseSystemVariable(cursor);
    case '{':
      return parseOdbcEscape(cursor);
    case 'CASE':
      return parseCase(cursor);
    case 'INTERVAL':
      return parseLeadingInterval(cursor);
    case 'MATCH':
      return parseMatch(cursor);
    case 'EXISTS':
      cursor.take();
      return { kind: 'exists', query: parseSubquery(cursor), start, end: cursor.end };
    case 'ROW':
      if (cursor.peek().key !== '(') break;
      cursor.take();
      return { kind: 'row', values: cursor.parenthesizedList(parseExpression), start, end: cursor.end };
    case 'NEXT': {
      if (!cursor.acceptAll('NEXT', 'VALUE', 'FOR')) break;
      const { database, table } = parseTableName(cursor);
      return { kind: 'next-value', database, sequence: table, start, end: cursor.end };
    }
    case 'PREVIOUS':
      if (cursor.atAll('PREVIOUS', 'VALUE', 'FOR')) throw unsupported('PREVIOUS VALUE FOR');
  }
  return atCall(cursor) ? parseCall(cursor) : parseNamed(cursor);
}

function parseVariableOrAssignment(cursor: Cursor): Expression {
  const variable = parseUserVariable(cursor);
  if (!cursor.accept(':=')) return variable;
  const value = parseExpression(cursor);
  return { kind: 'variable-assignment', variable, value, start: variable.start, end: cursor.end };
}

function parseNamed(cursor: Cursor): Expression {
  const reference = parseColumnReference(cursor);
  const { database, table, column, start, end } = reference;
  if (table && !database && cursor.at('(')) return parseStoredCall(cursor, table, column);
  if (table && cursor.textOf(column).toUpperCase() === 'NEXTVAL') {
    return { kind: 'next-value', database, sequence: table, start, end };
  }
  const arrow = cursor.at('->') || cursor.at('->>') ? cursor.expectOneOf('->', '->>') : undefined;
  return arrow ? binary(arrow, reference, parseStringLiteral(cursor)) : reference;
}

function parseParenthesized(cursor: Cursor): Expression {
  const { start } = cursor;
  const content = parseParenthesizedContent(cursor);
  const { end } = cursor;
  if (!Array.isArray(content)) return { kind: 'subquery', query: content, start, end };
  const [only] = content;
  return only && content.length === 1 ? { ...only, start, end } : { kind: 'row', values: content, start, end };
}

/** Whether `((SELECT 1) …` is a query or a list shows only after the inner parenthesis has closed. */
export function parseParenthesizedContent(cursor: Cursor): Query | Expression[] {
  cursor.expect('(');
  let content: Query | Expression[];
  if (atQuery(cursor)) {
    content = parseQuery(cursor);
  } else {
    const first = parseExpression(cursor);
    if (first.kind === 'subquery' && cursor.at(')')) {
      content = first.query;
    } else if (first.kind === 'subquery' && atQueryContinuation(cursor)) {
      content = continueQuery(cursor, first.query, first.start);
    } else {
      content = [first];
      while (cursor.accept(',')) content.push(parseExpression(cursor));
    }
  }
  cursor.expect(')');
  return content;
}

/** `{d '2024-01-31'}` is a date. Any other `{name expression}` is its expression. */
function parseOdbcEscape(cursor: Cursor): Expression {
  const { start } = cursor.take();
  const temporalType = ODBC_TEMPORAL_TYPES.get(parseName(cursor).name);
  const inner = parseExpression(cursor);
  cursor.expect('}');
  const { end } = cursor;
  return temporalType && inner.kind === 'literal' && inner.type === 'string'
    ? { kind: 'literal', type: 'temporal', temporalType, value: inner.value, start, end }
    : { ...inner, start, end };
}

function parseCase(cursor: Cursor): Case {
  const { start } = cursor.take();
  const operand = cursor.at('WHEN') ? undefined : parseExpression(cursor);
  const branches: Case['branches'][number][] = [];
  do {
    cursor.expect('WHEN');
    const when = parseExpression(cursor);
    cursor.expect('THEN');
    branches.push({ when, result: parseExpression(cursor) });
  } while (cursor.at('WHEN'));
  const otherwise = cursor.accept('ELSE') ? parseExpression(cursor) : undefined;
  cursor.expect('END');
  return { kind: 'case', operand, branches, otherwise, start, end: cursor.end };
}

function parseMatch(cursor: Cursor): Match {
  const { start } = cursor.take();
  const columns = cursor.at('(') ? cursor.parenthesizedList(parseColumnReference) : cursor.list(parseColumnReference);
  cursor.expectAll('AGAINST', '(');
  const against = parseExpression(cursor, Level.BIT_OR);
  let mode: Match['mode'] = 'natural';
  if (cursor.acceptAll('IN', 'BOOLEAN', 'MODE')) {
    mode = 'boolean';
  } else {
    cursor.acceptAll('IN', 'NATURAL', 'LANGUAGE', 'MODE');
    if (cursor.acceptAll('WITH', 'QUERY', 'EXPANSION')) mode = 'expansion';
  }
  cursor.expect(')');
  return { kind: 'match', columns, against, mode, start, end: cursor.end };
}
