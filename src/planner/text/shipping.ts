import type { Column } from '../../catalog/schema.js';
import { type ByteString, UTF8MB4 } from '../../charset/charset.js';
import type { Constant } from '../../sharding/constant.js';

/** A value as it travels between nodes: the bytes that `shipSql` selects. */
export type Shipped = ByteString | null;

export type ShippedColumn = Pick<Column, 'family' | 'collation'>;

/** Selects a value as bytes that lose nothing, whatever the session's character set, time zone and protocol. */
export function shipSql({ family }: ShippedColumn, sql: string): string {
  return `CAST(${exactSql(family, sql)} AS BINARY)`;
}

function exactSql(family: Column['family'], sql: string): string {
  switch (family) {
    case 'float':
    case 'double':
      return `${sql} + 0e0`;
    case 'enum':
    case 'set':
    case 'bit':
      return `CAST(${sql} AS UNSIGNED)`;
    case 'timestamp':
      return `UNIX_TIMESTAMP(${sql})`;
    case 'other':
      return `CONCAT(${sql})`;
    default:
      return sql;
  }
}

const NEEDS_NO_ESCAPE = /^[ -&(-[\]-~]*$/;
const ZERO = /^[0.]*$/;

/** An ASCII literal that reads the same under every `sql_mode`. */
export function stringLiteral(charset: string, bytes: ByteString): string {
  return NEEDS_NO_ESCAPE.test(bytes)
    ? `_${charset}'${bytes}'`
    : `_${charset} X'${Buffer.from(bytes, 'latin1').toString('hex')}'`;
}

/** The literal that stores a shipped value in a column of the same type. */
export function shippedLiteral({ family, collation }: ShippedColumn, value: Shipped): string {
  if (value === null) return 'NULL';
  switch (family) {
    case 'integer':
    case 'decimal':
    case 'year':
    case 'enum':
    case 'set':
    case 'bit':
      return value;
    case 'float':
    case 'double':
      return value.includes('e') ? value : `${value}e0`;
    case 'date':
    case 'datetime':
    case 'time':
      return `'${value}'`;
    case 'timestamp':
      return ZERO.test(value) ? "'0000-00-00 00:00:00'" : `FROM_UNIXTIME(${value})`;
    case 'binary':
    case 'geometry':
      return stringLiteral('binary', value);
    case 'text':
    case 'json':
    case 'other':
      return stringLiteral(collation?.charset ?? 'utf8mb4', value);
  }
}

/** Selects a shard key so that `shippedKey` can read it: text as UTF-8, whatever the column's character set. */
export function shipKeySql(column: ShippedColumn, sql: string): string {
  return shipSql(column, column.family === 'text' ? `CONVERT(${sql} USING utf8mb4)` : sql);
}

export function shippedKey({ family }: ShippedColumn, value: Shipped): Constant {
  if (value === null) return { kind: 'null' };
  if (family === 'binary') return { kind: 'bytes', value: Buffer.from(value, 'latin1') };
  if (family === 'text' || family === 'date' || family === 'datetime')
    return { kind: 'text', value: UTF8MB4.decode(value) };
  return { kind: 'exact', text: value };
}
