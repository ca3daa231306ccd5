import { dayNumber, dayOfMonth, daysInMonth, SECONDS_PER_DAY } from './calendar.js';
import type { Bound, Constant, KeyContext, KeyRange } from './constant.js';
import { type Integer, type KeyInterval, type KeyType, narrowest, typeArguments, type Value } from './key-type.js';
import type { KeyColumn } from './rule.js';

/** A valid date and time, as the span of whole seconds in which it may fall on the column's own clock. */
interface Moment {
  readonly earliest: number;
  readonly latest: number;
  readonly fraction: string;
}

const DATE_AND_TIME = /^(\d{4})-(\d\d?)-(\d\d?)(?:[ T](\d\d?):(\d\d?)(?::(\d\d?)(?:\.(\d{1,9}))?)?)?$/;
const MICROSECOND_DIGITS = 6;
const WIDEST_OFFSET_SECONDS = 15 * 3600;
const LAST_TIMESTAMP = 2 ** 31 - 1;

function dayOf(seconds: number): number {
  return Math.floor(seconds / SECONDS_PER_DAY);
}

/** MySQL rounds a fraction that MariaDB cuts. A 4 counts, since MySQL first rounds to microseconds. */
function mayCarry(fraction: string, digits: number): boolean {
  return fraction.startsWith('9'.repeat(digits)) && fraction.charAt(digits) >= '4';
}

/**
 * A DATE, DATETIME or TIMESTAMP column. The key is a day number, in UTC for a TIMESTAMP. A date that no calendar
 * has, such as 2024-03-00, counts as the last real day before it, which keeps keys in the order of their values.
 * The zero date and the year 0 count as NULL, which is also what IS NULL finds in a NOT NULL column.
 */
export class DateKey implements KeyType {
  readonly signature: string;
  private readonly isTimestamp: boolean;
  private readonly hasTime: boolean;
  private readonly fractionDigits: number;

  constructor(column: KeyColumn) {
    this.isTimestamp = column.dataType === 'timestamp';
    this.hasTime = column.dataType !== 'date';
    this.fractionDigits = typeArguments(column)[0] ?? 0;
    this.signature = this.isTimestamp ? 'timestamp' : 'date';
  }

  store(value: Value, context: KeyContext): Integer | undefined {
    const days = this.equal(value, context);
    return typeof days === 'object' ? undefined : days;
  }

  read(value: Value): number | null | undefined {
    if (this.isTimestamp) {
      const seconds = value.kind === 'exact' ? Number.parseInt(value.text, 10) : Number.NaN;
      if (Number.isNaN(seconds)) return undefined;
      return seconds === 0 ? null : dayOf(seconds);
    }
    const match = value.kind === 'text' && DATE_AND_TIME.exec(value.value);
    if (!match) return undefined;
    const [year = 0, month = 0, day = 0] = match.slice(1, 4).map(Number);
    const key = month === 0 ? dayNumber(year, 1, 0) : dayNumber(year, month, Math.min(day, daysInMonth(year, month)));
    return key < dayNumber(1, 1, 1) ? null : key;
  }

  equal(value: Value, context: KeyContext): Integer | KeyInterval | undefined {
    const moment = this.moment(value, context);
    if (!moment) return undefined;
    const last = moment.latest + (mayCarry(moment.fraction, this.fractionDigits) ? 1 : 0);
    if (this.isTimestamp && last > LAST_TIMESTAMP) return undefined;
    return narrowest({ low: BigInt(dayOf(moment.earliest)), high: BigInt(dayOf(last)) });
  }

  between({ low, high }: KeyRange, context: KeyContext): KeyInterval | undefined {
    const first = low && this.firstDay(low, context);
    const last = high && this.lastDay(high, context);
    return first === undefined || last === undefined ? undefined : { low: BigInt(first), high: BigInt(last) };
  }

  private firstDay(bound: Bound, context: KeyContext): number | undefined {
    const moment = this.moment(bound.value, context);
    if (!moment) return undefined;
    const day = dayOf(moment.earliest);
    // The last day of a month also stands for the unreal dates after it.
    return bound.inclusive || this.hasTime || dayOfMonth(day + 1) === 1 ? day : day + 1;
  }

  private lastDay(bound: Bound, context: KeyContext): number | undefined {
    const moment = this.moment(bound.value, context);
    if (!moment) return undefined;
    if (!bound.inclusive && Number(moment.fraction) === 0) return dayOf(moment.latest - 1);
    return dayOf(moment.latest + (mayCarry(moment.fraction, MICROSECOND_DIGITS) ? 1 : 0));
  }

  private moment(value: Constant, { utcOffsetMinutes }: KeyContext): Moment | undefined {
    const match = value.kind === 'text' && DATE_AND_TIME.exec(value.value);
    if (!match) return undefined;
    const fields = match.slice(1, 7).map((field) => Number(field ?? 0));
    const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] = fields;
    if (year < 1 || month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month)) return undefined;
    if (hour > 23 || minute > 59 || second > 59) return undefined;
    const local = dayNumber(year, month, day) * SECONDS_PER_DAY + hour * 3600 + minute * 60 + second;
    const fraction = match[7] ?? '';
    if (!this.isTimestamp) return { earliest: local, latest: local, fraction };
    const utc = local - (utcOffsetMinutes ?? 0) * 60;
    const doubt = utcOffsetMinutes === undefined ? WIDEST_OFFSET_SECONDS : 0;
    // Outside the type's range a node may take the constant for the zero value.
    if (utc - doubt < 1 || utc + doubt > LAST_TIMESTAMP) return undefined;
    return { earliest: utc - doubt, latest: utc + doubt, fraction };
  }
}
