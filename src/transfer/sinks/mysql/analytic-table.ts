import { type ByteString, UTF8MB4 } from '../../../charset/charset.js';
import type { Column } from '../../model/table.js';
import { identifier } from '../../mysql/sql-text.js';
import type { Target } from '../../transform/target.js';

/** AnalyticDB has no unsigned integers, so those take the next size up. */
const INTEGER_TYPES: Readonly<Record<string, readonly [signed: string, unsigned: string]>> = {
  tinyint: ['TINYINT', 'SMALLINT'],
  smallint: ['SMALLINT', 'INT'],
  mediumint: ['INT', 'INT'],
  int: ['INT', 'BIGINT'],
  bigint: ['BIGINT', 'DECIMAL(20,0)'],
};

function typeOf({ kind, type, size, unsigned }: Column): string {
  switch (kind) {
    case 'integer':
      return String(INTEGER_TYPES[type]?.[Number(unsigned)]);
    case 'decimal':
      return `DECIMAL(${size.join(',')})`;
    case 'bit':
      return 'DECIMAL(20,0)';
    case 'year':
      return 'INT';
    case 'float':
    case 'date':
    case 'time':
    case 'datetime':
    case 'timestamp':
    case 'json':
      return type.toUpperCase();
    case 'binary':
    case 'geometry':
      return 'VARBINARY';
    default:
      return 'VARCHAR';
  }
}

/** A table of AnalyticDB for MySQL, distributed by its key unless the task gives a clause. */
export function analyticTable({ name, columns, key, rule }: Target): ByteString {
  const keySql = key.map((position) => identifier(columns[position]?.name ?? '')).join(', ');
  const definitions = columns.map(
    (column) => `${identifier(column.name)} ${typeOf(column)}${column.nullable ? '' : ' NOT NULL'}`,
  );
  const distribution = rule.sharding ? UTF8MB4.encode(rule.sharding) : `DISTRIBUTED BY HASH(${keySql})`;
  return `CREATE TABLE ${identifier(name)} (${definitions.join(', ')}, PRIMARY KEY (${keySql})) ${distribution}`;
}
