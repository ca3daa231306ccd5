import type { DdlJobCommand } from '../ast/ddl.js';
import type { Cursor } from './cursor.js';
import { parseBigInteger } from './literal.js';
import { lowerCase } from './name.js';

export function parseDdlJobCommand(cursor: Cursor): DdlJobCommand {
  const { start } = cursor;
  const action = lowerCase(cursor.expectOneOf('RECOVER', 'ROLLBACK', 'CANCEL', 'REMOVE'));
  cursor.expect('DDL');
  let jobs: DdlJobCommand['jobs'];
  if (!cursor.accept('ALL')) jobs = cursor.list(parseBigInteger);
  else jobs = action === 'remove' ? `all-${lowerCase(cursor.expectOneOf('PENDING', 'COMPLETED'))}` : 'all';
  return { kind: 'ddl-job', action, jobs, start, end: cursor.end };
}
