import type { ByteString } from '../../../charset/charset.js';

// The forms in which MySQL 5.6 and later, and MariaDB 10.1 and later, store dates and times.

const DATETIME_OFFSET = 2 ** 39;
const MONTHS_PER_YEAR_FIELD = 13;

function pad(value: number, digits = 2): string {
  return String(value).padStart(digits, '0');
}

function dateText(year: number, month: number, day: number): ByteString {
  return `${pad(year, 4)}-${pad(month)}-${pad(day)}`;
}

/** Hours, minutes and seconds in 10, 6 and 6 bits. */
function clockText(packed: number): ByteString {
  return `${pad(packed >> 12)}:${pad((packed >> 6) & 63)}:${pad(packed & 63)}`;
}

/** Each byte of a fraction holds two digits. */
function fractionText(units: number, digits: number): ByteString {
  return digits === 0 ? '' : `.${pad(units, digits + (digits % 2)).slice(0, digits)}`;
}

function fractionAfter(bytes: Buffer, start: number, digits: number): ByteString {
  return digits === 0 ? '' : fractionText(bytes.readUIntBE(start, bytes.length - start), digits);
}

export function decodeDate(bytes: Buffer): ByteString {
  const packed = bytes.readUIntLE(0, 3);
  return dateText(packed >> 9, (packed >> 5) & 15, packed & 31);
}

/** The whole value is one number with an offset, so a negative time's fraction borrows from its seconds. */
export function decodeTime(bytes: Buffer, digits: number): ByteString {
  const packed = bytes.readUIntBE(0, bytes.length) - 2 ** (bytes.length * 8 - 1);
  const [magnitude, unitsRange] = [Math.abs(packed), 256 ** (bytes.length - 3)];
  const sign = packed < 0 ? '-' : '';
  return sign + clockText(Math.floor(magnitude / unitsRange)) + fractionText(magnitude % unitsRange, digits);
}

/** Of the 39 bits that hold a DATETIME down to its seconds. */
function datetimeText(packed: number): ByteString {
  const [date, clock] = [Math.floor(packed / 2 ** 17), packed % 2 ** 17];
  const months = date >> 5;
  const year = Math.floor(months / MONTHS_PER_YEAR_FIELD);
  return `${dateText(year, months % MONTHS_PER_YEAR_FIELD, date & 31)} ${clockText(clock)}`;
}

export function decodeDatetime(bytes: Buffer, digits: number): ByteString {
  return datetimeText(bytes.readUIntBE(0, 5) - DATETIME_OFFSET) + fractionAfter(bytes, 5, digits);
}

export function decodeTimestamp(bytes: Buffer, digits: number): ByteString {
  const isZero = bytes.every((byte) => byte === 0);
  const moment = isZero ? '0000-00-00T00:00:00' : new Date(bytes.readUInt32BE(0) * 1000).toISOString();
  return `${moment.slice(0, 10)} ${moment.slice(11, 19)}${fractionAfter(bytes, 4, digits)}`;
}

/** A DATETIME or TIME inside a JSON document: microseconds in the low 24 bits. */
export function packedTemporalText(packed: bigint, kind: 'datetime' | 'time'): ByteString {
  const magnitude = packed < 0n ? -packed : packed;
  const whole = Number(magnitude >> 24n);
  const fraction = fractionText(Number(magnitude & 0xff_ffffn), 6);
  return kind === 'time' ? `${packed < 0n ? '-' : ''}${clockText(whole)}${fraction}` : datetimeText(whole) + fraction;
}
