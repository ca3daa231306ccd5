import { UTF8MB4 } from '../../charset/charset.js';
import type { SessionValue } from '../../planner/context.js';
import { stringLiteral } from '../../planner/text/shipping.js';

/** The value of a variable. */
export interface Value extends SessionValue {
  /** What a client would be shown. */
  readonly text: string | null;
  readonly isNumber: boolean;
}

export const NULL_VALUE: Value = {
  sql: 'CAST(NULL AS BINARY)',
  constant: { kind: 'null' },
  text: null,
  isNumber: false,
};

export function textLiteral(text: string): string {
  return stringLiteral('utf8mb4', UTF8MB4.encode(text));
}

export function textValue(text: string): Value {
  return { sql: textLiteral(text), text, isNumber: false };
}

export function integerValue(text: string): Value {
  return { sql: text, constant: { kind: 'exact', text }, text, isNumber: true };
}

/** Written so that its type is BIGINT, unsigned for a bigint, and so that ORDER BY cannot take it for a position. */
export function sessionLiteral(value: string | number | bigint | null): SessionValue {
  if (value === null) return { sql: 'CAST(NULL AS CHAR(64))', constant: { kind: 'null' } };
  // VERSION() makes it a system constant, whose collation does not clash with that of the client's literals.
  if (typeof value === 'string')
    return { sql: `CONCAT(LEFT(VERSION(),0),${stringLiteral('utf8mb3', UTF8MB4.encode(value))})` };
  const constant = { kind: 'exact', text: String(value) } as const;
  if (typeof value === 'bigint') return { sql: `${value}|0`, constant };
  return { sql: Number.isInteger(value) ? `IF(1,${value},9223372036854775807)` : `${value}e0`, constant };
}
