import { SqlError } from '../../errors/sql-error.js';
import type { CreateView, DropView } from '../ast/ddl.js';
import { parseAccount } from './account.js';
import type { Cursor } from './cursor.js';
import { acceptIfExists, acceptIfNotExists, lowerCase, parseNameList, parseTableName } from './name.js';
import { parseQuery } from './query.js';
import { refuseObject } from './refusal.js';

export function atView(cursor: Cursor): boolean {
  return cursor.atOneOf('VIEW', 'ALGORITHM', 'DEFINER', 'SQL');
}

export function finishView(cursor: Cursor, mode: CreateView['mode'], start: number): CreateView {
  const algorithm = cursor.acceptAll('ALGORITHM', '=')
    ? lowerCase(cursor.expectOneOf('UNDEFINED', 'MERGE', 'TEMPTABLE'))
    : undefined;
  const definer = cursor.acceptAll('DEFINER', '=') ? parseAccount(cursor) : undefined;
  refuseObject(cursor, mode === 'alter' ? 'ALTER' : 'CREATE');
  const security = cursor.acceptAll('SQL', 'SECURITY')
    ? lowerCase(cursor.expectOneOf('DEFINER', 'INVOKER'))
    : undefined;
  cursor.expect('VIEW');
  const ifNotExists = mode !== 'alter' && acceptIfNotExists(cursor);
  const view = parseTableName(cursor);
  const columns = cursor.at('(') ? parseNameList(cursor) : undefined;
  cursor.expect('AS');
  const query = parseQuery(cursor);
  if (cursor.parameterCount > 0) throw new SqlError(1351, 'HY000', "View's SELECT contains a variable or parameter");
  const checkOption = parseCheckOption(cursor);
  const span = { start, end: cursor.end };
  return {
    kind: 'create-view',
    mode,
    ifNotExists,
    algorithm,
    definer,
    security,
    view,
    columns,
    query,
    checkOption,
    ...span,
  };
}

function parseCheckOption(cursor: Cursor): CreateView['checkOption'] {
  if (!cursor.accept('WITH')) return undefined;
  const reach = cursor.acceptOneOf('CASCADED', 'LOCAL') ?? 'CASCADED';
  cursor.expectAll('CHECK', 'OPTION');
  return lowerCase(reach);
}

export function finishDropView(cursor: Cursor, start: number): DropView {
  const ifExists = acceptIfExists(cursor);
  const views = cursor.list(parseTableName);
  cursor.acceptOneOf('RESTRICT', 'CASCADE');
  return { kind: 'drop-view', ifExists, views, start, end: cursor.end };
}
