import { DATE_HASHES } from './calendar.js';
import { type Integer, type Key, keyFamilyOf } from './key-type.js';
import { DEFAULT_SEED, type KeyColumn, type ShardFunction, type StrHash } from './rule.js';

/** A shard function applied to one column. */
export interface Hasher {
  /** Undefined for a key that the function refuses, which therefore no row has. */
  hash(key: Key): Integer | undefined;
  /** Integer keys hash alike in aligned runs of 2 to this power. */
  readonly runBits: number;
  /** Tells apart the ways in which one function treats different types. */
  readonly variant?: string;
}

/** Java's String.hashCode, with `seed` in place of 31. */
function stringHash(text: string, seed = DEFAULT_SEED): number {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = (Math.imul(hash, seed) + text.charCodeAt(at)) | 0;
  return hash;
}

/** Java's Long.hashCode. */
function longHash(value: Integer): number {
  if (typeof value === 'number') return Math.floor(value / 2 ** 32) ^ value;
  return Number(BigInt.asIntN(32, (value >> 32n) ^ value));
}

function lastDigits(value: Integer, count: number): Integer {
  if (typeof value === 'number') return Math.abs(value) % 10 ** Math.min(count, 16);
  return BigInt(String(value).slice(-count));
}

function substring(text: string, { start, end }: StrHash): string {
  if (start === -1) return end === -1 ? text : text.slice(-end);
  return end === -1 ? text.slice(0, start) : text.slice(start, end);
}

function strHash(text: string, call: StrHash): Integer | undefined {
  const part = substring(text, call);
  if (!call.numeric) return stringHash(part, call.seed);
  if (!/^\d*$/.test(part)) return undefined;
  return part.length <= 15 ? Number(part) : BigInt(part);
}

function ofStrings(hash: (key: string) => Integer | undefined, ofNull = 0): Hasher {
  return { hash: (key) => (typeof key === 'string' ? hash(key) : ofNull), runBits: 0 };
}

function ofIntegers(hash: (key: Integer) => Integer, runBits = 0): Hasher {
  return { hash: (key) => (key === null || typeof key === 'string' ? 0 : hash(key)), runBits };
}

export function hasherFor(call: ShardFunction, column: KeyColumn): Hasher {
  const family = keyFamilyOf(column);
  const isString = family === 'text' || family === 'binary';
  switch (call.name) {
    case 'HASH':
      if (isString) return ofStrings(stringHash, stringHash('0'));
      return ofIntegers((key) => (typeof key === 'number' ? key : BigInt.asIntN(64, key)));
    case 'UNI_HASH': {
      if (isString) return ofStrings(stringHash);
      // The two ways agree on the narrower unsigned types.
      const isLong = column.dataType === 'bigint' || column.unsigned;
      return isLong ? { ...ofIntegers(longHash), variant: 'long' } : ofIntegers((key) => key);
    }
    case 'RIGHT_SHIFT': {
      const divisor = 2 ** call.bits;
      const bits = BigInt(call.bits);
      return ofIntegers((key) => (typeof key === 'number' ? Math.floor(key / divisor) : key >> bits), call.bits);
    }
    case 'RANGE_HASH':
    case 'RANGE_HASH1':
      if (isString) return ofStrings((key) => stringHash(key.slice(-call.suffixLength)));
      return ofIntegers((key) => lastDigits(key, call.suffixLength));
    case 'STR_HASH':
      return ofStrings((key) => strHash(key, call));
    default: {
      const hashDay = DATE_HASHES[call.name];
      return ofIntegers((day) => hashDay(Number(day)));
    }
  }
}

/** The absolute value of `hash`, modulo `modulus`. */
export function residue(hash: Integer, modulus: number): number {
  return typeof hash === 'number' ? Math.abs(hash) % modulus : Math.abs(Number(hash % BigInt(modulus)));
}
