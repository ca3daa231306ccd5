import { unsupported } from '../../errors/sql-error.js';
import type { Grant, Privilege, PrivilegeLevel, Revoke, RevokeAll } from '../ast/account.js';
import { parseAccount, parseAccountSpecification, refuseAccountOptions } from './account.js';
import type { Cursor } from './cursor.js';
import { isKeyword, isNameOrString, parseName, parseNameList } from './name.js';

export function parseGrant(cursor: Cursor): Grant {
  const { start } = cursor.take();
  const privileges = parsePrivileges(cursor);
  const level = parseLevel(cursor);
  cursor.expect('TO');
  const users = cursor.list(parseAccountSpecification);
  const withGrantOption = cursor.acceptAll('WITH', 'GRANT', 'OPTION');
  refuseAccountOptions(cursor);
  return { kind: 'grant', privileges, level, users, withGrantOption, start, end: cursor.end };
}

export function parseRevoke(cursor: Cursor): Revoke | RevokeAll {
  const { start } = cursor.take();
  if (cursor.at('IF')) throw unsupported('REVOKE IF EXISTS');
  const privileges = parsePrivileges(cursor);
  if (privileges.map(({ name }) => name).join() === 'ALL,GRANT OPTION' && cursor.accept('FROM')) {
    return { kind: 'revoke-all', accounts: cursor.list(parseAccount), start, end: cursor.end };
  }
  const level = parseLevel(cursor);
  cursor.expect('FROM');
  return { kind: 'revoke', privileges, level, accounts: cursor.list(parseAccount), start, end: cursor.end };
}

function parsePrivileges(cursor: Cursor): Privilege[] {
  if (cursor.at('PROXY')) throw unsupported('the PROXY privilege');
  const following = cursor.peek();
  const isRole = ['TO', 'FROM'].includes(following.key) || following.type === 'at-name' || cursor.token.key === '';
  if (isRole && isNameOrString(cursor.token)) throw unsupported('roles');
  return cursor.list(parsePrivilege);
}

function parsePrivilege(cursor: Cursor): Privilege {
  const { start } = cursor;
  const words: string[] = [];
  while (isKeyword(cursor.token) && !cursor.atOneOf('ON', 'TO', 'FROM')) words.push(cursor.take().key);
  if (words.length === 0) cursor.fail();
  const name = words.join(' ').replace(/^ALL PRIVILEGES$/, 'ALL');
  return { name, columns: cursor.at('(') ? parseNameList(cursor) : undefined, start, end: cursor.end };
}

function parseLevel(cursor: Cursor): PrivilegeLevel {
  cursor.expect('ON');
  if (cursor.atOneOf('FUNCTION', 'PROCEDURE', 'PACKAGE') && !['.', 'TO', 'FROM'].includes(cursor.peek().key)) {
    throw unsupported('privileges on routines');
  }
  cursor.accept('TABLE');
  const { start } = cursor;
  if (cursor.accept('*')) return { kind: cursor.acceptAll('.', '*') ? 'global' : 'database', start, end: cursor.end };
  const first = parseName(cursor);
  if (!cursor.accept('.')) return { kind: 'table', table: first, start, end: cursor.end };
  if (cursor.accept('*')) return { kind: 'database', database: first, start, end: cursor.end };
  return { kind: 'table', database: first, table: parseName(cursor), start, end: cursor.end };
}
