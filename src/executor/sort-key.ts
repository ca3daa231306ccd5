import type { ByteString } from '../charset/charset.js';
import type { SortKey } from '../planner/plan.js';

export type KeyValue = number | bigint | string | null;

const SAFE_DIGITS = 15;

export function keyValue({ order }: SortKey, text: ByteString | null | undefined): KeyValue {
  if (text === null || text === undefined) return null;
  if (order === 'bytes') return text;
  if (order === 'floating-point') return Number(text);
  const digits = text.includes('.') || text.includes(':') ? text.replace(/[.:]/g, '') : text;
  return digits.length > SAFE_DIGITS ? BigInt(digits) : Number(digits);
}

/** Negative when `left` comes first. NULL is lower than any value. */
export function compareKey(key: SortKey, left: KeyValue, right: KeyValue): number {
  const order = ascending(left, right, key.padWeight);
  return key.descending ? -order : order;
}

function ascending(left: KeyValue, right: KeyValue, padWeight: Buffer | undefined): number {
  if (left === null || right === null) return Number(left !== null) - Number(right !== null);
  if (padWeight?.length && typeof left === 'string' && typeof right === 'string' && left.length !== right.length) {
    const [length, pad] = [Math.max(left.length, right.length), padWeight.toString('latin1')];
    return ascending(left.padEnd(length, pad), right.padEnd(length, pad), undefined);
  }
  return left < right ? -1 : Number(left > right);
}
