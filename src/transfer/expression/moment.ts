export interface ClockFields {
  year: number;
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
  /** The digits after the point. */
  fraction: string;
}

const WRITTEN = /^(\d{4})-(\d\d)-(\d\d)(?:[ T](\d\d):(\d\d):(\d\d)(?:\.(\d{1,6}))?)?$/;
const LAST_YEAR = 9999;

function clockMs({ year, month, day, hour, minute, second }: ClockFields): number {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return date.setUTCHours(hour, minute, second);
}

/** A DATETIME: a clock reading without a zone, which keeps as many fractional digits as it was given. */
export class Moment {
  private constructor(
    /** Whole seconds, as milliseconds since 1970. */
    private readonly wholeMs: number,
    private readonly fraction: string,
  ) {
    const { year } = this.fields;
    if (!(year >= 0 && year <= LAST_YEAR)) throw new Error(`a date is outside the years 0 to ${LAST_YEAR}`);
  }

  static of(fields: ClockFields): Moment {
    const moment = new Moment(clockMs(fields), fields.fraction);
    const actual = moment.fields;
    if ((Object.keys(actual) as (keyof ClockFields)[]).every((key) => actual[key] === fields[key])) return moment;
    const { year, month, day, hour, minute, second } = fields;
    throw new Error(`there is no such time as ${year}-${month}-${day} ${hour}:${minute}:${second}`);
  }

  static parse(text: string): Moment {
    const match = WRITTEN.exec(text);
    if (!match) throw new Error(`${JSON.stringify(text.slice(0, 40))} is not a time like 2021-01-01 10:10:01`);
    const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] = match
      .slice(1, 7)
      .map((part) => Number(part ?? 0));
    return Moment.of({ year, month, day, hour, minute, second, fraction: match[7] ?? '' });
  }

  static fromMs(reading: number, precision: 'seconds' | 'milliseconds'): Moment {
    const wholeMs = Math.floor(reading / 1000) * 1000;
    return new Moment(wholeMs, precision === 'seconds' ? '' : String(reading - wholeMs).padStart(3, '0'));
  }

  get fields(): ClockFields {
    const date = new Date(this.wholeMs);
    return {
      year: date.getUTCFullYear(),
      month: date.getUTCMonth() + 1,
      day: date.getUTCDate(),
      hour: date.getUTCHours(),
      minute: date.getUTCMinutes(),
      second: date.getUTCSeconds(),
      fraction: this.fraction,
    };
  }

  get ms(): number {
    return this.wholeMs + Number(this.fraction.padEnd(3, '0').slice(0, 3));
  }

  /** A day that the new month lacks becomes its last. */
  plus(months: number, seconds: number): Moment {
    const { fields } = this;
    const month = fields.month + months;
    const lastDay = new Date(clockMs({ ...fields, month: month + 1, day: 0 })).getUTCDate();
    return new Moment(
      clockMs({ ...fields, month, day: Math.min(fields.day, lastDay) }) + seconds * 1000,
      this.fraction,
    );
  }

  compare(other: Moment): number {
    return Math.sign(this.wholeMs - other.wholeMs || Number(`0.${this.fraction}`) - Number(`0.${other.fraction}`));
  }

  toString(): string {
    const whole = new Date(this.wholeMs).toISOString().slice(0, 19).replace('T', ' ');
    return this.fraction ? `${whole}.${this.fraction}` : whole;
  }
}
