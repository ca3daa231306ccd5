const NUMBER = /^\s*([-+]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([-+]?\d{1,3}))?\s*$/i;
/** How many more fractional digits than its operands a quotient may have. */
const QUOTIENT_DIGITS = 16;

function power(digits: number): bigint {
  return 10n ** BigInt(digits);
}

/** A decimal number of any size: `units` × 10^-`scale`. Those without a fraction are the language's ints. */
export class Exact {
  constructor(
    readonly units: bigint,
    readonly scale = 0,
  ) {}

  static parse(text: string): Exact {
    const [, sign, whole, fraction = '', exponent] = NUMBER.exec(text) ?? [];
    if (whole === undefined) throw new Error(`${JSON.stringify(text.slice(0, 40))} is not a number`);
    const number = new Exact(BigInt(sign + whole + fraction), fraction.length - Number(exponent ?? 0));
    return exponent === undefined ? number : number.rescale(Math.max(number.scale, 1));
  }

  /** Rounds half away from zero. */
  rescale(scale: number): Exact {
    if (scale >= this.scale) return new Exact(this.units * power(scale - this.scale), scale);
    const divisor = power(this.scale - scale);
    return new Exact((this.units + (this.units < 0n ? -divisor : divisor) / 2n) / divisor, scale);
  }

  plus(other: Exact): Exact {
    return this.#aligned(other, (a, b) => a + b);
  }

  minus(other: Exact): Exact {
    return this.#aligned(other, (a, b) => a - b);
  }

  times(other: Exact): Exact {
    return new Exact(this.units * other.units, this.scale + other.scale);
  }

  /** Null for a divisor of zero. Two ints give an int, cut towards zero. */
  dividedBy(other: Exact): Exact | null {
    if (other.units === 0n) return null;
    if (this.scale === 0 && other.scale === 0) return new Exact(this.units / other.units);
    const wanted = Math.max(this.scale, other.scale) + QUOTIENT_DIGITS;
    const quotient = new Exact(this.rescale(wanted + 1 + other.scale).units / other.units, wanted + 1);
    let { units, scale } = quotient.rescale(wanted);
    while (scale > 1 && units % 10n === 0n) [units, scale] = [units / 10n, scale - 1];
    return new Exact(units, scale);
  }

  remainder(other: Exact): Exact | null {
    return other.units === 0n ? null : this.#aligned(other, (a, b) => a % b);
  }

  compare(other: Exact): number {
    return Math.sign(Number(this.minus(other).units));
  }

  toString(): string {
    const digits = String(this.units < 0n ? -this.units : this.units).padStart(this.scale + 1, '0');
    const point = digits.length - this.scale;
    return `${this.units < 0n ? '-' : ''}${digits.slice(0, point)}${this.scale > 0 ? `.${digits.slice(point)}` : ''}`;
  }

  #aligned(other: Exact, combine: (a: bigint, b: bigint) => bigint): Exact {
    const scale = Math.max(this.scale, other.scale);
    return new Exact(combine(this.rescale(scale).units, other.rescale(scale).units), scale);
  }
}
