import { unsupported } from '../../errors/sql-error.js';
import type { DropTable, RenameTable, TableMaintenance, TruncateTable } from '../ast/ddl.js';
import type { Cursor } from './cursor.js';
import { acceptIfExists, lowerCase, parseTableName } from './name.js';
import { skipLockWait } from './session.js';

export function finishDropTable(cursor: Cursor, start: number): DropTable {
  const temporary = cursor.accept('TEMPORARY');
  cursor.expectOneOf('TABLE', 'TABLES');
  const ifExists = acceptIfExists(cursor);
  const tables = cursor.list(parseTableName);
  skipLockWait(cursor);
  cursor.acceptOneOf('RESTRICT', 'CASCADE');
  return { kind: 'drop-table', temporary, ifExists, tables, start, end: cursor.end };
}

export function parseRenameTable(cursor: Cursor): RenameTable {
  const { start } = cursor.take();
  cursor.expectOneOf('TABLE', 'TABLES');
  if (cursor.at('IF')) throw unsupported('RENAME TABLE IF EXISTS');
  return { kind: 'rename-table', renames: cursor.list(parseRename), start, end: cursor.end };
}

function parseRename(cursor: Cursor): RenameTable['renames'][number] {
  const from = parseTableName(cursor);
  skipLockWait(cursor);
  cursor.expect('TO');
  return { from, to: parseTableName(cursor) };
}

export function parseTruncate(cursor: Cursor): TruncateTable {
  const { start } = cursor.take();
  cursor.accept('TABLE');
  const table = parseTableName(cursor);
  skipLockWait(cursor);
  return { kind: 'truncate-table', table, start, end: cursor.end };
}

export function parseMaintenance(cursor: Cursor): TableMaintenance {
  const { start } = cursor;
  const action = lowerCase(cursor.expectOneOf('CHECK', 'ANALYZE', 'OPTIMIZE'));
  if (
    action === 'analyze' &&
    cursor.atOneOf('SELECT', 'INSERT', 'UPDATE', 'DELETE', 'REPLACE', 'WITH', 'VALUES', '(', 'FORMAT')
  ) {
    throw unsupported('ANALYZE of a statement');
  }
  if (action !== 'check') cursor.acceptOneOf('NO_WRITE_TO_BINLOG', 'LOCAL');
  cursor.expectOneOf('TABLE', 'TABLES');
  const tables = cursor.list(parseTableName);
  if (action === 'check') skipCheckOptions(cursor);
  else if (action === 'optimize') skipLockWait(cursor);
  else cursor.acceptAll('PERSISTENT', 'FOR', 'ALL');
  if (action === 'analyze' && cursor.atOneOf('UPDATE', 'DROP', 'PERSISTENT')) throw unsupported('column statistics');
  return { kind: 'table-maintenance', action, tables, start, end: cursor.end };
}

function skipCheckOptions(cursor: Cursor): void {
  while (cursor.atOneOf('QUICK', 'FAST', 'MEDIUM', 'EXTENDED', 'CHANGED', 'FOR')) {
    if (cursor.take().key === 'FOR') cursor.expect('UPGRADE');
  }
}
