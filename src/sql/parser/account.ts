import { unsupported } from '../../errors/sql-error.js';
import type {
  Account,
  AccountSpecification,
  AlterUser,
  CreateUser,
  DropUser,
  Identification,
  SetPassword,
} from '../ast/account.js';
import { isQuote } from '../lexer/characters.js';
import type { Cursor } from './cursor.js';
import { parseText } from './literal.js';
import { acceptIfExists, acceptIfNotExists, nameAt, parseNameOrString } from './name.js';

/** PolarDB-X also takes wildcards without quotes. */
const BARE_HOST = /[\w.%$:-]*/y;

const ACCOUNT_OPTIONS = [
  'REQUIRE',
  'WITH',
  'PASSWORD',
  'ACCOUNT',
  'DEFAULT',
  'COMMENT',
  'ATTRIBUTE',
  'REPLACE',
  'RETAIN',
];

export function parseAccount(cursor: Cursor): Account {
  const { start } = cursor;
  if (cursor.accept('CURRENT_USER') || cursor.acceptAll('USER', '(', ')')) {
    cursor.acceptAll('(', ')');
    return { kind: 'current-user', start, end: cursor.end };
  }
  const user = parseNameOrString(cursor).name;
  return {
    kind: 'named',
    user,
    host: cursor.token.type === 'at-name' ? parseHost(cursor) : '%',
    start,
    end: cursor.end,
  };
}

function parseHost(cursor: Cursor): string {
  const start = cursor.start + 1;
  if (isQuote(cursor.text.charCodeAt(start))) return nameAt(cursor, { start, end: cursor.take().end });
  BARE_HOST.lastIndex = start;
  const host = BARE_HOST.exec(cursor.text)?.[0] || cursor.fail();
  cursor.skipTo(start + host.length);
  return host;
}

export function parseAccountSpecification(cursor: Cursor): AccountSpecification {
  const account = parseAccount(cursor);
  return { account, identification: parseIdentification(cursor), start: account.start, end: cursor.end };
}

function parseIdentification(cursor: Cursor): Identification | undefined {
  const { start } = cursor;
  if (!cursor.accept('IDENTIFIED')) return undefined;
  const plugin = cursor.acceptOneOf('WITH', 'VIA') ? parseNameOrString(cursor).name : undefined;
  return {
    plugin,
    ...(plugin && !cursor.atOneOf('BY', 'AS', 'USING') ? {} : parseSecret(cursor)),
    start,
    end: cursor.end,
  };
}

function parseSecret(cursor: Cursor): Pick<Identification, 'password' | 'hash'> {
  if (cursor.expectOneOf('BY', 'AS', 'USING') !== 'BY') {
    return cursor.accept('PASSWORD') ? { password: cursor.parenthesized(parseText) } : { hash: parseText(cursor) };
  }
  if (cursor.at('RANDOM')) throw unsupported('random passwords');
  return cursor.accept('PASSWORD') ? { hash: parseText(cursor) } : { password: parseText(cursor) };
}

export function refuseAccountOptions(cursor: Cursor): void {
  if (cursor.atOneOf(...ACCOUNT_OPTIONS)) throw unsupported(`the account option ${cursor.token.key}`);
}

export function finishCreateUser(cursor: Cursor, start: number): CreateUser {
  const ifNotExists = acceptIfNotExists(cursor);
  const users = cursor.list(parseAccountSpecification);
  refuseAccountOptions(cursor);
  return { kind: 'create-user', ifNotExists, users, start, end: cursor.end };
}

export function finishAlterUser(cursor: Cursor, start: number): AlterUser {
  const ifExists = acceptIfExists(cursor);
  const users = cursor.list(parseAccountSpecification);
  refuseAccountOptions(cursor);
  return { kind: 'alter-user', ifExists, users, start, end: cursor.end };
}

export function finishDropUser(cursor: Cursor, start: number): DropUser {
  const ifExists = acceptIfExists(cursor);
  return { kind: 'drop-user', ifExists, accounts: cursor.list(parseAccount), start, end: cursor.end };
}

export function parseSetPassword(cursor: Cursor, start: number): SetPassword {
  cursor.expect('PASSWORD');
  const account = cursor.accept('FOR') ? parseAccount(cursor) : undefined;
  if (cursor.atAll('TO', 'RANDOM')) throw unsupported('random passwords');
  cursor.expectOneOf('=', ':=');
  const password = cursor.accept('PASSWORD') ? cursor.parenthesized(parseText) : parseText(cursor);
  refuseAccountOptions(cursor);
  return { kind: 'set-password', account, password, start, end: cursor.end };
}
