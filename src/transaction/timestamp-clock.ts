const COUNTER_BITS = 22n;

/** The first timestamp of a millisecond since 1970. */
export function timestampAt(epochMs: number): bigint {
  return BigInt(epochMs) << COUNTER_BITS;
}

/** Commit timestamps: milliseconds above a counter. They rise even when the wall clock is set back. */
export class TimestampClock {
  #last = 0n;

  /** Makes later timestamps exceed one from an earlier run, by at least `marginMs`. */
  observe(timestamp: bigint, marginMs = 0): void {
    const floor = marginMs === 0 ? timestamp : timestamp + timestampAt(marginMs);
    if (floor > this.#last) this.#last = floor;
  }

  next(): bigint {
    this.#last++;
    this.observe(timestampAt(Date.now()));
    return this.#last;
  }
}
