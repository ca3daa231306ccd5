import type { Constant, KeyContext, KeyRange } from './constant.js';
import type { KeyColumn } from './rule.js';

/** A number when it is a safe integer, so that ordinary keys need no BigInt. */
export type Integer = number | bigint;

/** A column's value, cut down to what placement reads: an integer, a day number or a canonical string. */
export type Key = Integer | string | null;

/** The integers or day numbers from `low` to `high`, both included. */
export interface KeyInterval {
  readonly low: bigint;
  readonly high: bigint;
}

export type Value = Exclude<Constant, { kind: 'null' }>;

/** How one column stores and compares constants. Undefined always means that the outcome is not certain. */
export interface KeyType {
  /** The same for two columns when their equal values have the same key. */
  readonly signature: string;
  /** The key of what the column stores when it is given `value`. */
  store(value: Value, context: KeyContext): Key | undefined;
  /** The key of a value that was read from the column. */
  read(value: Value): Key | undefined;
  /** Covers the keys of all rows that equal `value`. `mixed`: it is in a list that may be compared as doubles. */
  equal(value: Value, context: KeyContext, mixed: boolean): Key | KeyInterval | undefined;
  /** Covers the keys of all rows in the range. */
  between(range: KeyRange, context: KeyContext): KeyInterval | undefined;
}

export type KeyFamily = 'integer' | 'decimal' | 'text' | 'binary' | 'date';

export const INTEGER_BITS: Readonly<Record<string, number>> = {
  tinyint: 8,
  smallint: 16,
  mediumint: 24,
  int: 32,
  bigint: 64,
};

export function keyFamilyOf({ dataType }: KeyColumn): KeyFamily | undefined {
  if (dataType in INTEGER_BITS) return 'integer';
  if (dataType === 'decimal') return 'decimal';
  if (dataType === 'char' || dataType === 'varchar') return 'text';
  if (dataType === 'binary' || dataType === 'varbinary') return 'binary';
  if (dataType === 'date' || dataType === 'datetime' || dataType === 'timestamp') return 'date';
  return undefined;
}

/** The numbers in the type's parentheses. */
export function typeArguments({ typeSql }: KeyColumn): readonly number[] {
  return /^\w+\(([\d, ]+)\)/.exec(typeSql)?.[1]?.split(',').map(Number) ?? [];
}

export function toInteger(value: bigint): Integer {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value;
}

export function isInterval(match: Key | KeyInterval): match is KeyInterval {
  return typeof match === 'object' && match !== null;
}

/** One key where the interval holds no more. */
export function narrowest(interval: KeyInterval): Integer | KeyInterval {
  return interval.low === interval.high ? toInteger(interval.low) : interval;
}
