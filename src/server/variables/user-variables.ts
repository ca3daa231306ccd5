import { findCharset } from '../../charset/charset.js';
import { SqlError } from '../../errors/sql-error.js';
import { stringLiteral } from '../../planner/text/shipping.js';
import { ColumnFlag, ColumnType } from '../../protocol/constants.js';
import type { ColumnDefinition } from '../../protocol/messages.js';
import type { Cell } from '../../protocol/row.js';
import { integerValue, NULL_VALUE, type Value } from './value.js';

const MAX_VARIABLES = 65_536;
const MAX_TOTAL_BYTES = 256 * 1024 * 1024;

/** A session's `@variables`. They live here, since its statements run on whichever connection is free. */
export class UserVariables {
  readonly #values = new Map<string, Value>();
  #bytes = 0;

  get(name: string): Value {
    return this.#values.get(name) ?? NULL_VALUE;
  }

  set(name: string, value: Value): void {
    const old = this.#values.get(name);
    const bytes = this.#bytes + value.sql.length - (old?.sql.length ?? 0);
    if (bytes > MAX_TOTAL_BYTES || (!old && this.#values.size >= MAX_VARIABLES)) {
      throw new SqlError(1037, 'HY001', `A session can hold ${MAX_VARIABLES} user variables, of 256 MB in all`);
    }
    this.#bytes = bytes;
    this.#values.set(name, value);
  }

  take(name: string): Value {
    const value = this.get(name);
    if (this.#values.delete(name)) this.#bytes -= value.sql.length;
    return value;
  }
}

export const READ_BACK_COLUMNS = 4;

/** Selects what `readBackValue` needs. The first column is there for its type. */
export function readBackSql(variable: string): string {
  const described = [`CHARSET(${variable})`, `COLLATION(${variable})`];
  return [variable, ...[variable, ...described].map((sql) => `CAST(${sql} AS BINARY)`)].join(', ');
}

export function readBackValue(
  { type, flags }: ColumnDefinition,
  [, cell, charsetCell, collation]: readonly Cell[],
): Value {
  const bytes = cell?.toString('latin1') ?? null;
  const cast = (typeSql: string): Value => ({
    ...(bytes === null ? NULL_VALUE : integerValue(bytes)),
    sql: `CAST(${bytes ?? 'NULL'} AS ${typeSql})`,
  });
  switch (type) {
    case ColumnType.LONG:
    case ColumnType.LONGLONG:
      return cast(flags & ColumnFlag.UNSIGNED ? 'UNSIGNED' : 'SIGNED');
    case ColumnType.NEWDECIMAL:
      return cast(`DECIMAL(65, ${bytes?.split('.')[1]?.length ?? 0})`);
    case ColumnType.DOUBLE:
      if (bytes === null) return cast('DOUBLE');
      return {
        sql: bytes.includes('e') ? bytes : `${bytes}e0`,
        constant: { kind: 'approximate', value: Number(bytes) },
        text: bytes,
        isNumber: true,
      };
    default: {
      if (bytes === null) return NULL_VALUE;
      const charset = String(charsetCell);
      const sql = `${stringLiteral(charset, bytes)} COLLATE \`${String(collation)}\``;
      return { sql, text: findCharset(charset)?.decode(bytes) ?? bytes, isNumber: false };
    }
  }
}
