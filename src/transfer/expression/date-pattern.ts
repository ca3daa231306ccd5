import { type ClockFields, Moment } from './moment.js';

type Part = string | { readonly field: keyof ClockFields; readonly width: number };

/** Both H and h count to 23, as no pattern letter stands for AM or PM. */
const FIELDS: Readonly<Record<string, keyof ClockFields>> = {
  y: 'year',
  M: 'month',
  d: 'day',
  H: 'hour',
  h: 'hour',
  m: 'minute',
  s: 'second',
  S: 'fraction',
};
const MAX_WIDTHS: Readonly<Partial<Record<keyof ClockFields, number>>> = { year: 4, fraction: 6 };
const CENTURY = 2000;

/** A pattern in Java's style, such as `yyyy-MM-dd'T'HH:mm:ss.SSS`. */
export class DatePattern {
  readonly #parts: readonly Part[];

  constructor(private readonly text: string) {
    this.#parts = Array.from(text.matchAll(/'([^']*)'|([A-Za-z])\2*|./gs), ([run, quoted, letter]) => {
      if (!letter) return quoted === '' ? "'" : (quoted ?? run);
      const field = FIELDS[letter];
      if (field && run.length <= (MAX_WIDTHS[field] ?? 2)) return { field, width: run.length };
      throw new Error(`${run} is not supported in a date pattern; use yyyy, MM, dd, HH, mm, ss and SSS`);
    });
  }

  format({ fields }: Moment): string {
    const partText = (part: Part): string => {
      if (typeof part === 'string') return part;
      const { field, width } = part;
      if (field === 'fraction') return fields.fraction.padEnd(width, '0').slice(0, width);
      return String(field === 'year' && width === 2 ? fields.year % 100 : fields[field]).padStart(width, '0');
    };
    return this.#parts.map(partText).join('');
  }

  parse(text: string): Moment {
    const fields: ClockFields = { year: 1970, month: 1, day: 1, hour: 0, minute: 0, second: 0, fraction: '' };
    const mismatch = (): Error =>
      new Error(`${JSON.stringify(text.slice(0, 40))} does not fit the pattern ${this.text}`);
    let rest = text;
    for (const part of this.#parts) {
      if (typeof part === 'string') {
        if (!rest.startsWith(part)) throw mismatch();
        rest = rest.slice(part.length);
        continue;
      }
      const { field, width } = part;
      const [digits] = /^\d+/.exec(rest.slice(0, width === 1 ? (MAX_WIDTHS[field] ?? 2) : width)) ?? [];
      if (digits === undefined) throw mismatch();
      if (field === 'fraction') fields.fraction = digits;
      else fields[field] = Number(digits) + (field === 'year' && width === 2 ? CENTURY : 0);
      rest = rest.slice(digits.length);
    }
    if (rest !== '') throw mismatch();
    return Moment.of(fields);
  }
}
