/** The source of timestamps, which it shares with the commits. */
export interface StampClock {
  next(): bigint;
  /** Makes later timestamps exceed this one, by at least `marginMs`. */
  observe(timestamp: bigint, marginMs?: number): void;
}

const MAX_DIGITS = 16;
const STAMP = /^[0-9a-f]+(?=\*\/)/;

/**
 * The comment that leads every write. A node logs it with the statement's rows, and so tells the merge when the
 * statement was sent. It names the cluster, as several may share a node and their clocks are not in step.
 */
export class StampFormat {
  readonly #opening: string;

  constructor(clusterId: string) {
    this.#opening = `/*floe ${clusterId.slice(0, 8)} `;
  }

  comment(stamp: bigint): string {
    return `${this.#opening}${stamp.toString(16)}*/`;
  }

  /** The stamp of the statement that starts at `start`, or 0 if it has none. */
  read(buffer: Buffer, start: number): bigint {
    const opening = this.#opening;
    const head = buffer.toString('latin1', start, start + opening.length + MAX_DIGITS + 2);
    const digits = head.startsWith(opening) ? STAMP.exec(head.slice(opening.length)) : null;
    return digits ? BigInt(`0x${digits[0]}`) : 0n;
  }
}
