import type { Bound, Constant, KeyContext, KeyRange } from './constant.js';
import {
  INTEGER_BITS,
  type Integer,
  type KeyInterval,
  type KeyType,
  narrowest,
  toInteger,
  typeArguments,
  type Value,
} from './key-type.js';
import type { KeyColumn } from './rule.js';

/** A number in units of the column's last digit. */
interface Scaled {
  readonly floor: bigint;
  readonly ceiling: bigint;
  /** Halves go away from zero. */
  readonly nearest: bigint;
  readonly isHalf: boolean;
}

const SHORT_INTEGER = /^-?\d{1,15}$/;
/** No longer than a node reads exactly. */
const DECIMAL = /^ *([+-]?)(?=\.?\d)(\d{0,65})(?:\.(\d{0,38}))? *$/;
const MAX_EXACT_DIGITS = 72;
/** An integer column gathers a string's digits in 64 bits, and can round wrongly when a fraction overflows them. */
const OVERLONG_FRACTION = /(?=\d*\.)[\d.]{20}/;

function digitsOf(value: Constant): string | undefined {
  switch (value.kind) {
    case 'exact':
      return value.text;
    case 'text':
      return value.value;
    case 'approximate':
      return String(value.value);
    // A hex literal counts as a number and a binary string as text, and the two arrive alike.
    case 'bytes':
    case 'null':
      return undefined;
  }
}

function scaled(value: Constant, scale: number): Scaled | undefined {
  const match = DECIMAL.exec(digitsOf(value) ?? '');
  if (!match || (value.kind === 'text' && scale === 0 && OVERLONG_FRACTION.test(value.value))) return undefined;
  const [, sign, whole = '', fraction = ''] = match;
  if (whole.length + fraction.length > MAX_EXACT_DIGITS) return undefined;
  const inward = BigInt(whole + fraction.slice(0, scale).padEnd(scale, '0'));
  const rest = fraction.slice(scale).replace(/0+$/, '');
  const outward = rest === '' ? inward : inward + 1n;
  const nearest = rest >= '5' ? outward : inward;
  const isHalf = rest === '5';
  return sign === '-'
    ? { floor: -outward, ceiling: -inward, nearest: -nearest, isHalf }
    : { floor: inward, ceiling: outward, nearest, isHalf };
}

/** An integer or DECIMAL column. The key is the value without its fraction. */
export class NumberKey implements KeyType {
  readonly signature = 'number';
  private readonly scale: number;
  private readonly unit: bigint;
  private readonly least: bigint;
  private readonly greatest: bigint;
  /** Below this many units, different values of the column are different doubles. */
  private readonly doubleLimit: bigint;
  /** The short integers that the column holds and that compare exactly, whatever their type. */
  private readonly plainLeast: number;
  private readonly plainGreatest: number;

  constructor(column: KeyColumn) {
    const bits = INTEGER_BITS[column.dataType];
    const [precision = 10, scale = 0] = bits === undefined ? typeArguments(column) : [];
    this.scale = scale;
    this.unit = 10n ** BigInt(scale);
    if (bits === undefined) {
      this.greatest = 10n ** BigInt(precision) - 1n;
      this.least = column.unsigned ? 0n : -this.greatest;
    } else {
      this.greatest = 2n ** BigInt(column.unsigned ? bits : bits - 1) - 1n;
      this.least = column.unsigned ? 0n : -this.greatest - 1n;
    }
    this.doubleLimit = scale === 0 ? 2n ** 53n : 10n ** 15n;
    const plainLimit = scale < 15 ? Number((this.doubleLimit - 1n) / this.unit) : -1;
    this.plainLeast = Math.max(Number(this.least / this.unit), -plainLimit);
    this.plainGreatest = Math.min(Number(this.greatest / this.unit), plainLimit);
  }

  store(value: Value, context: KeyContext): Integer | undefined {
    const plain = this.plain(value);
    if (plain !== undefined) return plain;
    const number = scaled(value, this.scale);
    if (!number) return undefined;
    // A double's half goes to the even neighbour or away from zero, by type and by server.
    if (value.kind === 'approximate' && (number.isHalf || !this.fitsDouble(number))) return undefined;
    const stored = this.clamp(number.nearest);
    if (stored !== number.nearest && (context.strict || value.kind !== 'exact')) return undefined;
    return toInteger(stored / this.unit);
  }

  read(value: Value): Integer | undefined {
    const plain = this.plain(value);
    if (plain !== undefined) return plain;
    const number = scaled(value, this.scale);
    return number && toInteger(number.nearest / this.unit);
  }

  equal(value: Value, _context: KeyContext, mixed: boolean): Integer | KeyInterval | undefined {
    const plain = this.plain(value);
    if (plain !== undefined) return plain;
    const number = this.comparand(value, mixed);
    if (!number || number.floor < this.least || number.ceiling > this.greatest) return undefined;
    // A node may round a constant with too many digits to either neighbour, as a double or for an index.
    return narrowest({ low: number.floor / this.unit, high: number.ceiling / this.unit });
  }

  between({ low, high }: KeyRange): KeyInterval | undefined {
    const mixed = [low, high].some((bound) => bound && bound.value.kind !== 'exact');
    const from = (low && this.edge(low, 'floor', mixed)) ?? this.least;
    const to = (high && this.edge(high, 'ceiling', mixed)) ?? this.greatest;
    if (from > to) return { low: 1n, high: 0n };
    return { low: this.clamp(from) / this.unit, high: this.clamp(to) / this.unit };
  }

  private edge(bound: Bound, side: 'floor' | 'ceiling', mixed: boolean): bigint | undefined {
    const number = this.comparand(bound.value, mixed);
    if (!number) return undefined;
    if (bound.inclusive || number.floor !== number.ceiling) return number[side];
    return side === 'floor' ? number.floor + 1n : number.floor - 1n;
  }

  private comparand(value: Constant, mixed: boolean): Scaled | undefined {
    const plain = this.plain(value);
    if (plain !== undefined) {
      const units = BigInt(plain) * this.unit;
      return { floor: units, ceiling: units, nearest: units, isHalf: false };
    }
    const number = scaled(value, this.scale);
    const asDouble = mixed || value.kind !== 'exact';
    return number && (!asDouble || this.fitsDouble(number)) ? number : undefined;
  }

  private plain(value: Constant): number | undefined {
    const digits = digitsOf(value);
    if (digits === undefined || !SHORT_INTEGER.test(digits)) return undefined;
    const number = Number(digits);
    return number >= this.plainLeast && number <= this.plainGreatest ? number : undefined;
  }

  private fitsDouble(number: Scaled): boolean {
    return number.floor > -this.doubleLimit && number.ceiling < this.doubleLimit;
  }

  private clamp(units: bigint): bigint {
    if (units < this.least) return this.least;
    return units > this.greatest ? this.greatest : units;
  }
}
