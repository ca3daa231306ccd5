import { SqlError } from '../../errors/sql-error.js';
import type { Show } from '../../sql/ast/show.js';
import { listing } from '../session/listing.js';
import type { Listing } from '../statement-context.js';
import { SYSTEM_TABLES } from './registry.js';
import { SYSTEM_SCHEMA, SYSTEM_TYPES } from './system-table.js';

/** Whether this is SHOW TABLES or SHOW COLUMNS on `information_schema`. */
export function showsSystemSchema({ target }: Show, current: string | undefined): boolean {
  if (target.kind !== 'tables' && target.kind !== 'columns') return false;
  const named = 'table' in target ? target.table.database : target.database;
  return (named?.name ?? current)?.toLowerCase() === SYSTEM_SCHEMA;
}

export function showSystemSchema({ target, full }: Show): Listing {
  if (target.kind !== 'columns') {
    const width = full ? 2 : 1;
    const rows = [...SYSTEM_TABLES.keys()].sort().map((name) => [name, 'SYSTEM VIEW'].slice(0, width));
    return listing([`Tables_in_${SYSTEM_SCHEMA}`, 'Table_type'].slice(0, width), rows);
  }
  const { name } = target.table.table;
  const table = SYSTEM_TABLES.get(name.toUpperCase());
  if (!table) throw new SqlError(1109, '42S02', `Unknown table '${name}' in ${SYSTEM_SCHEMA}`);
  return listing(
    ['Field', 'Type', 'Null', 'Key', 'Default', 'Extra'],
    table.columns.map((column) => [
      column.name,
      SYSTEM_TYPES[column.type].replace(/ CHARACTER.*/, '').toLowerCase(),
      'YES',
      '',
      null,
      '',
    ]),
  );
}
