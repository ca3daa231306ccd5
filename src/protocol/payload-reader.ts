import type { ByteString } from '../charset/charset.js';
import { SqlError } from '../errors/sql-error.js';

export class MalformedPacketError extends SqlError {
  constructor(reason: string) {
    super(1835, 'HY000', `Malformed communication packet: ${reason}`);
  }
}

/** Reads the fields of one payload, and throws `MalformedPacketError` rather than read past its end. */
export class PayloadReader {
  constructor(
    private readonly buffer: Buffer,
    private offset = 0,
    private readonly end = buffer.length,
  ) {}

  get remaining(): number {
    return this.end - this.offset;
  }

  /** Returns the offset of the bytes that it passed. */
  skip(length: number): number {
    const start = this.offset;
    if (length > this.end - start) throw new MalformedPacketError('it ends in the middle of a field');
    this.offset = start + length;
    return start;
  }

  /** Passes the next byte if it is this one. */
  accept(byte: number): boolean {
    if (this.offset === this.end || this.buffer[this.offset] !== byte) return false;
    this.offset++;
    return true;
  }

  /** Of a bitmap at an offset that `skip` has given. */
  hasBit(offset: number, bit: number): boolean {
    return ((this.buffer[offset + (bit >> 3)] as number) & (1 << (bit & 7))) !== 0;
  }

  uint8(): number {
    return this.buffer[this.skip(1)] as number;
  }

  uint16(): number {
    return this.uint8() | (this.uint8() << 8);
  }

  uint32(): number {
    return this.uint16() + this.uint16() * 0x1_0000;
  }

  /** A length-encoded integer, exact up to 2^53. */
  count(): number {
    const first = this.uint8();
    if (first < 0xfb) return first;
    if (first === 0xfc) return this.uint16();
    if (first === 0xfd) return this.uint16() | (this.uint8() << 16);
    if (first === 0xfe) return this.uint32() + this.uint32() * 0x1_0000_0000;
    throw new MalformedPacketError(`0x${first.toString(16)} does not start a length`);
  }

  bigCount(): bigint {
    if (this.accept(0)) return 0n;
    return this.accept(0xfe) ? this.buffer.readBigUInt64LE(this.skip(8)) : BigInt(this.count());
  }

  /** A view, not a copy. */
  bytes(length: number): Buffer {
    return this.buffer.subarray(this.skip(length), this.offset);
  }

  text(length: number): ByteString {
    return this.buffer.toString('latin1', this.skip(length), this.offset);
  }

  countedText(): ByteString {
    return this.text(this.count());
  }

  /** Up to a zero byte, or to the end, where some peers leave the zero out. */
  terminatedText(): ByteString {
    const zero = this.buffer.indexOf(0, this.offset);
    const text = this.text(zero < 0 || zero >= this.end ? this.remaining : zero - this.offset);
    this.accept(0);
    return text;
  }
}
