const FIXED = /^(?:GMT|UTC|Z)?(?:([-+])(\d{1,2})(?::?([0-5]\d))?(?::([0-5]\d))?)?$/i;
const DAY_MS = 86_400_000;
const MAX_OFFSET_HOURS = 18;

function fixedOffsetMs(name: string): number | undefined {
  const [whole, sign, hours = 0, minutes = 0, seconds = 0] = FIXED.exec(name) ?? [];
  if (!whole || Number(hours) > MAX_OFFSET_HOURS) return undefined;
  return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/** Converts between instants and clock readings, both as milliseconds since 1970. */
export class TimeZone {
  readonly #offsetAt: (instant: number) => number;

  /** `GMT+08`, `+05:30`, `UTC`, or a name such as `Asia/Shanghai`. */
  constructor(name: string) {
    const fixed = fixedOffsetMs(name);
    if (fixed !== undefined) {
      this.#offsetAt = () => fixed;
      return;
    }
    try {
      const format = new Intl.DateTimeFormat('en', { timeZone: name, timeZoneName: 'longOffset' });
      this.#offsetAt = (instant) => fixedOffsetMs(format.formatToParts(instant).at(-1)?.value ?? '') ?? 0;
    } catch {
      throw new Error(`${name} is not a time zone`);
    }
  }

  readingAt(instant: number): number {
    return instant + this.#offsetAt(instant);
  }

  /** A reading that occurs twice means the first time, and one that is skipped is read with the old offset. */
  instantOf(reading: number): number {
    const [early, late] = [-DAY_MS, DAY_MS].map((shift) => reading - this.#offsetAt(reading + shift)) as [
      number,
      number,
    ];
    return this.readingAt(early) !== reading && this.readingAt(late) === reading ? late : early;
  }
}
