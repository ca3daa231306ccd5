const EDGE_BYTES = [0x00, 0x01, 0x7f, 0x80, 0xfa, 0xfb, 0xfc, 0xfd, 0xfe, 0xff];

/** A seeded source of choices and of damage. */
export class Mutator {
  #state: number;

  constructor(seed: number) {
    this.#state = Math.imul(seed, 0x9e37_79b1) | 1;
  }

  below(limit: number) {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return Math.floor(((this.#state >>> 0) / 2 ** 32) * limit);
  }

  pick<T>(items: readonly T[]) {
    return items[this.below(items.length)];
  }

  bytes(length: number) {
    return Buffer.from(Array.from({ length }, () => this.below(256)));
  }

  /** Up to three insertions, deletions, replacements or cuts. */
  damage(original: Buffer) {
    let bytes = original;
    for (let edits = 1 + this.below(3); edits > 0; edits--) {
      const at = this.below(bytes.length + 1);
      const [removed, added] = this.pick([
        [1, this.bytes(1)],
        [1, Buffer.of(this.pick(EDGE_BYTES))],
        [0, this.bytes(this.below(12))],
        [0, Buffer.alloc(this.below(10), 0xff)],
        [this.below(8), Buffer.alloc(0)],
        [bytes.length, Buffer.alloc(0)],
      ]);
      bytes = Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
    }
    return bytes;
  }
}
