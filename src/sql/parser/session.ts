import { unsupported } from '../../errors/sql-error.js';
import type { Literal, UserVariable } from '../ast/expression.js';
import type { TableName } from '../ast/query.js';
import type {
  ClearSlow,
  Deallocate,
  Execute,
  Flush,
  Kill,
  LockTables,
  Prepare,
  PurgeBinaryLogs,
  UnlockTables,
  Use,
} from '../ast/session.js';
import type { Cursor } from './cursor.js';
import { parseExpression } from './expression.js';
import { parseTableAlias } from './from.js';
import { parseInteger, parseText } from './literal.js';
import { isKeyword, isName, parseName, parseTableName } from './name.js';

export function parseUse(cursor: Cursor): Use {
  const { start } = cursor.take();
  return { kind: 'use', database: parseName(cursor), start, end: cursor.end };
}

/** MariaDB's limit on the wait for a table's lock. */
export function skipLockWait(cursor: Cursor): void {
  if (cursor.accept('WAIT')) parseInteger(cursor);
  else cursor.accept('NOWAIT');
}

export function parseLockTables(cursor: Cursor): LockTables {
  const { start } = cursor.take();
  cursor.expectOneOf('TABLE', 'TABLES');
  const locks = cursor.list(parseTableLock);
  skipLockWait(cursor);
  return { kind: 'lock-tables', locks, start, end: cursor.end };
}

function parseTableLock(cursor: Cursor): LockTables['locks'][number] {
  const table = parseTableName(cursor);
  const alias = parseTableAlias(cursor);
  if (cursor.accept('READ')) {
    cursor.accept('LOCAL');
    return { table, alias, mode: 'read' };
  }
  cursor.accept('LOW_PRIORITY');
  cursor.expect('WRITE');
  cursor.accept('CONCURRENT');
  return { table, alias, mode: 'write' };
}

export function parseUnlockTables(cursor: Cursor): UnlockTables {
  const { start } = cursor.take();
  cursor.expectOneOf('TABLE', 'TABLES');
  return { kind: 'unlock-tables', start, end: cursor.end };
}

export function parsePrepare(cursor: Cursor): Prepare {
  const { start } = cursor.take();
  const name = parseName(cursor);
  cursor.expect('FROM');
  return { kind: 'prepare', name, source: parseLiteralOrVariable(cursor), start, end: cursor.end };
}

export function parseExecute(cursor: Cursor): Execute {
  const { start } = cursor.take();
  if (cursor.at('IMMEDIATE') && cursor.peek().type !== 'end' && cursor.peek().key !== 'USING') {
    throw unsupported('EXECUTE IMMEDIATE');
  }
  const name = parseName(cursor);
  const using = cursor.accept('USING') ? cursor.list(parseLiteralOrVariable) : [];
  return { kind: 'execute', name, using, start, end: cursor.end };
}

function parseLiteralOrVariable(cursor: Cursor): Literal | UserVariable {
  const argument = parseExpression(cursor);
  if (argument.kind === 'literal' || argument.kind === 'user-variable') return argument;
  throw unsupported('an expression in PREPARE or EXECUTE');
}

/** DEALLOCATE PREPARE and DROP PREPARE. */
export function parseDeallocate(cursor: Cursor): Deallocate {
  const { start } = cursor.take();
  cursor.expect('PREPARE');
  return { kind: 'deallocate', name: parseName(cursor), start, end: cursor.end };
}

export function parseKill(cursor: Cursor): Kill {
  const { start } = cursor.take();
  cursor.acceptOneOf('HARD', 'SOFT');
  const target = cursor.acceptOneOf('CONNECTION', 'QUERY') === 'QUERY' ? 'query' : 'connection';
  if (cursor.atOneOf('USER', 'ID')) throw unsupported(cursor.at('ID') ? 'KILL QUERY ID' : 'KILL USER');
  return { kind: 'kill', target, id: parseExpression(cursor), start, end: cursor.end };
}

export function parseFlush(cursor: Cursor): Flush {
  const { start } = cursor.take();
  cursor.acceptOneOf('NO_WRITE_TO_BINLOG', 'LOCAL');
  if (!cursor.acceptOneOf('TABLE', 'TABLES')) {
    const targets = cursor.list(parseKeywords);
    return { kind: 'flush', targets, tables: [], withReadLock: false, start, end: cursor.end };
  }
  const tables: TableName[] = isName(cursor.token) ? cursor.list(parseTableName) : [];
  if (cursor.atAll('FOR', 'EXPORT')) throw unsupported('FLUSH TABLES FOR EXPORT');
  const withReadLock = cursor.acceptAll('WITH', 'READ', 'LOCK');
  return { kind: 'flush', targets: ['TABLES'], tables, withReadLock, start, end: cursor.end };
}

function parseKeywords(cursor: Cursor): string {
  const words: string[] = [];
  while (isKeyword(cursor.token)) words.push(cursor.take().key);
  return words.length > 0 ? words.join(' ') : cursor.fail();
}

export function parsePurge(cursor: Cursor): PurgeBinaryLogs {
  const { start } = cursor.take();
  cursor.expectOneOf('BINARY', 'MASTER');
  cursor.expect('LOGS');
  const bound =
    cursor.expectOneOf('TO', 'BEFORE') === 'TO' ? { to: parseText(cursor) } : { before: parseExpression(cursor) };
  return { kind: 'purge-binary-logs', ...bound, start, end: cursor.end };
}

export function parseClearSlow(cursor: Cursor): ClearSlow {
  const { start } = cursor.take();
  cursor.expect('SLOW');
  return { kind: 'clear-slow', start, end: cursor.end };
}
