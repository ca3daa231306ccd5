/** The same seed always gives the same choices. */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  }

  /** From 0 to `count` - 1. */
  below(count: number) {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return Math.floor(((Math.imul(this.#state, 0x2545f491) >>> 0) / 2 ** 32) * count);
  }

  between(low: number, high: number) {
    return low + this.below(high - low + 1);
  }

  chance(percent: number) {
    return this.below(100) < percent;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  /** Calls one of the makers. */
  oneOf<T>(...makers: (() => T)[]): T {
    return this.pick(makers)();
  }

  some<T>(choices: readonly T[], low: number, high: number): T[] {
    const left = [...choices];
    const count = Math.min(left.length, this.between(low, high));
    return Array.from({ length: count }, () => left.splice(this.below(left.length), 1)[0]);
  }

  times<T>(low: number, high: number, make: (index: number) => T): T[] {
    return Array.from({ length: this.between(low, high) }, (_, index) => make(index));
  }

  /** The text, or nothing. */
  maybe(percent: number, text: string | (() => string)) {
    if (!this.chance(percent)) return '';
    return typeof text === 'string' ? text : text();
  }
}
