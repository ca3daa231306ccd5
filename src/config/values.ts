// The file's scalars all arrive as text, so that a password such as 007 or 1e3 stays as typed. Each key converts its own.
import { z } from 'zod';

type Units = Readonly<Record<string, number>>;

const SIZE_UNITS: Units = { b: 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30, kib: 2 ** 10, mib: 2 ** 20, gib: 2 ** 30 };
const TIME_UNITS: Units = { ms: 1, s: 1000, min: 60_000, h: 3_600_000, d: 86_400_000 };

/** Node's timers fire at once when asked to wait longer. */
const MAX_TIMER_MS = 2 ** 31 - 1;

export const text = z.string();
export const name = text.trim().min(1, 'must not be empty');
export const flag = z.stringbool({ error: 'must be true or false' });

export function wholeNumber(min: number, max: number, units: Units = {}): z.ZodType<number, string> {
  const suffix = Object.keys(units).length === 0 ? '' : `, or have a unit (${Object.keys(units).join(', ')})`;
  return text
    .transform((value) => {
      const [, digits = 'NaN', unit] = /^(\d+(?:_\d+)*) *([a-z]+)?$/.exec(value.trim().toLowerCase()) ?? [];
      return Number(digits.replaceAll('_', '')) * (unit === undefined ? 1 : Number(units[unit]));
    })
    .refine((value) => value >= min && value <= max, `must be a whole number from ${min} to ${max}${suffix}`);
}

export function bytes(min: number, max: number = Number.MAX_SAFE_INTEGER): z.ZodType<number, string> {
  return wholeNumber(min, max, SIZE_UNITS);
}

export function milliseconds(min: number, max: number = MAX_TIMER_MS): z.ZodType<number, string> {
  return wholeNumber(min, max, TIME_UNITS);
}

/** A mapping that refuses other keys, and names the known key that differs only in case or punctuation. */
export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const known = Object.keys(shape);
  const plain = (key: string): string => key.toLowerCase().replace(/[^a-z0-9]/g, '');
  return z.strictObject(shape, {
    error(issue) {
      if (issue.code !== 'unrecognized_keys') return undefined;
      const near = known.find((key) => plain(key) === plain(issue.keys[0] ?? ''));
      return `is not a known key (${near === undefined ? `known here: ${known.join(', ')}` : `did you mean ${near}?`})`;
    },
  });
}
