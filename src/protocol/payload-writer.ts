import type { ByteString } from '../charset/charset.js';

/** Below this, a loop is quicker than a call into the runtime. */
const SHORT_COPY_BYTES = 40;

function copyBytes(source: Buffer, start: number, end: number, target: Buffer, at: number): void {
  if (end - start > SHORT_COPY_BYTES) source.copy(target, at, start, end);
  else for (let from = start, to = at; from < end; ) target[to++] = source[from++] as number;
}

/** For bytes that must outlive the buffer's next use. */
export function copyOf(source: Buffer, start: number, end: number): Buffer {
  const copy = Buffer.allocUnsafe(end - start);
  copyBytes(source, start, end, copy, 0);
  return copy;
}

/** Appends protocol fields to a buffer that grows as needed. */
export class PayloadWriter {
  length = 0;

  constructor(protected buffer: Buffer = Buffer.allocUnsafe(128)) {}

  /** A view of what has been written. */
  written(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  uint8(value: number): this {
    const at = this.reserve(1);
    this.buffer[at] = value;
    return this;
  }

  uint16(value: number): this {
    const at = this.reserve(2);
    this.buffer[at] = value;
    this.buffer[at + 1] = value >>> 8;
    return this;
  }

  uint32(value: number): this {
    return this.uint16(value).uint16(value >>> 16);
  }

  /** A length-encoded integer. */
  count(value: number): this {
    if (value < 0xfb) return this.uint8(value);
    if (value <= 0xffff) return this.uint8(0xfc).uint16(value);
    if (value <= 0xff_ffff) return this.uint32(0xfd | (value << 8));
    return this.uint8(0xfe)
      .uint32(value)
      .uint32(Math.floor(value / 0x1_0000_0000));
  }

  bigCount(value: bigint): this {
    if (value >= 0n && value <= 0xff_ffffn) return this.count(Number(value));
    const at = this.uint8(0xfe).reserve(8);
    this.buffer.writeBigUInt64LE(BigInt.asUintN(64, value), at);
    return this;
  }

  zeros(length: number): this {
    const at = this.reserve(length);
    this.buffer.fill(0, at, at + length);
    return this;
  }

  bytes(source: Buffer, start = 0, end = source.length): this {
    const at = this.reserve(end - start);
    copyBytes(source, start, end, this.buffer, at);
    return this;
  }

  text(text: ByteString): this {
    const at = this.reserve(text.length);
    this.buffer.write(text, at, text.length, 'latin1');
    return this;
  }

  countedBytes(source: Buffer): this {
    return this.count(source.length).bytes(source);
  }

  countedText(text: ByteString): this {
    return this.count(text.length).text(text);
  }

  terminatedText(text: ByteString): this {
    return this.text(text).uint8(0);
  }

  /** Returns the offset of the new room. May replace `buffer`. */
  protected reserve(length: number): number {
    const at = this.length;
    if (at + length > this.buffer.length) {
      const larger = this.allocate(Math.max(at + length, this.buffer.length * 2));
      this.buffer.copy(larger, 0, 0, at);
      this.buffer = larger;
    }
    this.length = at + length;
    return at;
  }

  protected allocate(length: number): Buffer {
    return Buffer.allocUnsafe(length);
  }
}
