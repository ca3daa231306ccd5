import { isAscii } from '../../charset/charset.js';
import { SqlError } from '../../errors/sql-error.js';
import type { SystemVariable, UserVariable } from '../ast/expression.js';
import type { Cursor } from './cursor.js';
import { isName, nameAt, parseName, takeName } from './name.js';

export type Scope = 'global' | 'session';

export const SCOPES: ReadonlyMap<string, Scope> = new Map([
  ['GLOBAL', 'global'],
  ['PERSIST', 'global'],
  ['PERSIST_ONLY', 'global'],
  ['SESSION', 'session'],
  ['LOCAL', 'session'],
]);

export function parseUserVariable(cursor: Cursor): UserVariable {
  const { type, start, end } = cursor.token;
  if (type !== 'at-name' || end === start + 1) cursor.fail();
  cursor.take();
  return { kind: 'user-variable', name: nameAt(cursor, { start: start + 1, end }).toLowerCase(), start, end };
}

export function parseSystemVariable(cursor: Cursor): SystemVariable {
  const { start, end } = cursor.take();
  if (cursor.start !== end) cursor.fail();
  const isScoped = cursor.token.type === 'word' && cursor.peek().key === '.';
  const scope = isScoped ? SCOPES.get(cursor.textOf(cursor.token).toUpperCase()) : undefined;
  if (scope) {
    cursor.take();
    cursor.take();
  }
  return { kind: 'system-variable', scope, name: parseVariableName(cursor), start, end: cursor.end };
}

/** In lower case, with the dot of a structured variable. */
export function parseVariableName(cursor: Cursor): string {
  let { name } = isName(cursor.token) || cursor.token.type === 'string' ? takeName(cursor) : cursor.fail();
  if (cursor.accept('.')) name += `.${parseName(cursor).name}`;
  // A server ignores accents here, so it could find a variable that Floe does not take the name for.
  if (!isAscii(name) || name.endsWith(' ')) throw new SqlError(1193, 'HY000', `Unknown system variable '${name}'`);
  return name.toLowerCase();
}
