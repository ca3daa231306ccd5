import { SqlError, unsupported } from '../../errors/sql-error.js';
import type { Call, Cast, Identifier } from '../ast/expression.js';
import { endOfSpace } from '../lexer/characters.js';
import { wordSet } from '../lexer/keywords.js';
import { parseArguments, parsePlainArguments } from './call-arguments.js';
import { parseOrderBy } from './clause.js';
import type { Cursor } from './cursor.js';
import { parseCastType } from './data-type.js';
import { parseExpression } from './expression.js';
import { parseText } from './literal.js';
import { isName, parseCharsetName, takeName } from './name.js';
import { parseOver } from './window.js';

const WITHOUT_PARENTHESES = wordSet(`
  CURRENT_DATE CURRENT_ROLE CURRENT_TIME CURRENT_TIMESTAMP CURRENT_USER LOCALTIME LOCALTIMESTAMP UTC_DATE UTC_TIME
  UTC_TIMESTAMP`);

const RESERVED_FUNCTIONS = wordSet(
  'CHAR CHARACTER CONVERT DEFAULT IF INSERT LEFT MOD REPEAT REPLACE RIGHT ROW_NUMBER VALUES',
);

/** Unless the parenthesis follows at once, or IGNORE_SPACE is set, each of these names a stored function. */
const SPACE_SENSITIVE = wordSet(`
  BIT_AND BIT_OR BIT_XOR CAST COUNT CURDATE CURTIME DATE_ADD DATE_SUB EXTRACT GROUP_CONCAT MAX MIN NOW POSITION STD
  STDDEV STDDEV_POP STDDEV_SAMP SUM VARIANCE VAR_POP VAR_SAMP`);

const NAVIGATION_FUNCTIONS = wordSet('FIRST_VALUE LAG LAST_VALUE LEAD NTH_VALUE');

export function atCall(cursor: Cursor): boolean {
  const { token } = cursor;
  if (WITHOUT_PARENTHESES.has(token.key)) return true;
  return (isName(token) || RESERVED_FUNCTIONS.has(token.key)) && cursor.peek().key === '(';
}

export function parseCall(cursor: Cursor): Call | Cast {
  const { key, start } = cursor.token;
  const written = takeName(cursor);
  // A server ignores accents in function names, and no built-in function has any.
  if (!/^\w+$/.test(written.name)) throw unsupported('stored functions');
  const name = written.name.toUpperCase();
  if (!cursor.at('(')) return { kind: 'call', name, args: [], distinct: false, start, end: cursor.end };
  if (SPACE_SENSITIVE.has(name) && !(key && touchesParenthesis(cursor))) rejectAsStoredFunction(cursor, written);

  cursor.take();
  if (key === 'CAST' || key === 'CONVERT') return finishCast(cursor, key, start);
  const { args, distinct = false, orderBy } = parseArguments(cursor, key);
  cursor.expect(')');
  if (NAVIGATION_FUNCTIONS.has(name)) skipNavigationOptions(cursor);
  const order = cursor.acceptAll('WITHIN', 'GROUP') ? cursor.parenthesized(parseGroupOrder) : orderBy;
  const over = cursor.accept('OVER') ? parseOver(cursor) : undefined;
  return { kind: 'call', name, args, distinct, orderBy: order, over, start, end: cursor.end };
}

export function parseStoredCall(cursor: Cursor, database: Identifier, { name }: Identifier): Call {
  const args = cursor.parenthesized(parsePlainArguments);
  const { start } = database;
  return { kind: 'call', name: name.toUpperCase(), database, args, distinct: false, start, end: cursor.end };
}

function parseGroupOrder(cursor: Cursor): Call['orderBy'] {
  return parseOrderBy(cursor)?.items ?? cursor.fail();
}

function touchesParenthesis({ text, options, start, end }: Cursor): boolean {
  return start === (options.mode.ignoreSpace ? endOfSpace(text, end) : end);
}

function rejectAsStoredFunction(cursor: Cursor, { name }: Identifier): never {
  cursor.parenthesized(parsePlainArguments);
  throw new SqlError(
    1630,
    '42000',
    `FUNCTION ${name} does not exist. Check the 'Function Name Parsing and Resolution' section in the Reference Manual`,
  );
}

function skipNavigationOptions(cursor: Cursor): void {
  const isDirection = cursor.at('FROM') && ['FIRST', 'LAST'].includes(cursor.peek().key);
  if (isDirection && ['OVER', 'RESPECT'].includes(cursor.peek(2).key)) cursor.skipTo(cursor.peek().end);
  if (!cursor.acceptAll('RESPECT', 'NULLS')) cursor.acceptAll('IGNORE', 'NULLS');
}

function finishCast(cursor: Cursor, keyword: 'CAST' | 'CONVERT', start: number): Cast {
  const operand = parseExpression(cursor);
  if (keyword === 'CAST' && cursor.acceptAll('AT', 'TIME', 'ZONE')) {
    cursor.accept('INTERVAL');
    parseText(cursor);
  }
  const separator = keyword === 'CAST' ? cursor.expectOneOf('AS') : cursor.expectOneOf(',', 'USING');
  const typeStart = cursor.start;
  let type = 'CHAR';
  if (separator === 'USING') parseCharsetName(cursor);
  else type = parseCastType(cursor);
  const typeSpan = { start: typeStart, end: cursor.end };
  cursor.accept('ARRAY');
  cursor.expect(')');
  return { kind: 'cast', operand, type, typeSpan, start, end: cursor.end };
}
