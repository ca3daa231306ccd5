import { SqlError } from '../../errors/sql-error.js';

const MAX_NAME_LENGTH = 64;
/** A node keeps names in utf8mb3, and takes none that ends in a space. */
const ILLEGAL = /^$|[\0\u{10000}-\u{10ffff}]|[ \t\n\v\f\r]$|^#mysql50#/u;

export function isLegalName(name: string): boolean {
  return name.length <= MAX_NAME_LENGTH && !ILLEGAL.test(name);
}

export function checkTableName(name: string): void {
  if (!isLegalName(name)) throw new SqlError(1103, '42000', `Incorrect table name '${name.slice(0, 100)}'`);
}
