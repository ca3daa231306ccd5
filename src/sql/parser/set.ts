import type { SetPassword } from '../ast/account.js';
import type { Expression } from '../ast/expression.js';
import type { SetAssignment, SetTransaction, SetVariables, Word } from '../ast/session.js';
import { parseSetPassword } from './account.js';
import type { Cursor } from './cursor.js';
import { parseExpression, parseValue } from './expression.js';
import { acceptCharsetKeyword, parseCharsetName, takeName } from './name.js';
import { parseSetTransaction } from './transaction.js';
import { parseSystemVariable, parseUserVariable, parseVariableName, SCOPES, type Scope } from './variable.js';

export function parseSet(cursor: Cursor): SetVariables | SetTransaction | SetPassword {
  const { start } = cursor.take();
  if (cursor.at('PASSWORD')) return parseSetPassword(cursor, start);
  let scope = parseScope(cursor);
  if (cursor.at('TRANSACTION') && !atEquals(cursor, 1)) return parseSetTransaction(cursor, scope, start);
  const assignments = [parseAssignment(cursor, scope)];
  while (cursor.accept(',')) {
    scope = parseScope(cursor) ?? scope;
    assignments.push(parseAssignment(cursor, scope));
  }
  return { kind: 'set', assignments, start, end: cursor.end };
}

function atEquals(cursor: Cursor, distance: number): boolean {
  return ['=', ':='].includes(cursor.peek(distance).key);
}

function parseScope(cursor: Cursor): Scope | undefined {
  const scope = SCOPES.get(cursor.token.key);
  if (!scope || atEquals(cursor, 1)) return undefined;
  cursor.take();
  return scope;
}

function parseAssignment(cursor: Cursor, keywordScope: Scope | undefined): SetAssignment {
  const { start } = cursor;
  if (cursor.token.type === 'at-name') {
    const variable = parseUserVariable(cursor);
    cursor.expectOneOf('=', ':=');
    return { kind: 'user-variable', variable, value: parseExpression(cursor), start, end: cursor.end };
  }
  if (!atEquals(cursor, 1) && cursor.accept('NAMES')) {
    const charset = parseCharsetOrDefault(cursor);
    const collation = cursor.accept('COLLATE') ? parseCharsetOrDefault(cursor) : undefined;
    return { kind: 'names', charset, collation, start, end: cursor.end };
  }
  if (!atEquals(cursor, 1) && acceptCharsetKeyword(cursor)) {
    return { kind: 'charset', charset: parseCharsetOrDefault(cursor), start, end: cursor.end };
  }
  const prefixed = cursor.at('@@');
  const { scope, name } = prefixed
    ? parseSystemVariable(cursor)
    : { scope: keywordScope, name: parseVariableName(cursor) };
  cursor.expectOneOf('=', ':=');
  return { kind: 'system-variable', scope, prefixed, name, value: parseSetting(cursor), start, end: cursor.end };
}

function parseCharsetOrDefault(cursor: Cursor): string | undefined {
  return cursor.accept('DEFAULT') ? undefined : parseCharsetName(cursor).name.toLowerCase();
}

function parseSetting(cursor: Cursor): Expression | Word {
  const isLast = (): boolean => cursor.peek().key === ',' || cursor.peek().type === 'end';
  if (cursor.atOneOf('ON', 'ALL', 'BINARY') && isLast()) return { kind: 'word', ...takeName(cursor) };
  const value = parseValue(cursor);
  const { start, end } = value;
  return value.kind === 'column' && !value.table ? { kind: 'word', name: value.column.name, start, end } : value;
}
