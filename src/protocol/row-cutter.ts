import type { ByteString } from '../charset/charset.js';
import { fixedWidth } from './binary-value.js';
import type { RowFormat } from './messages.js';
import { PayloadReader } from './payload-reader.js';
import { binaryHeaderBytes, FIRST_NULL_BIT, NULL_CELL } from './row.js';

/** Takes the last columns, which must be strings, off rows of one shape. It works in place, without copying a row. */
export class RowCutter {
  /** Where the row that was cut last now lies in its buffer. */
  start = 0;
  end = 0;
  readonly #widths: readonly (number | undefined)[];
  readonly #isReturned: readonly boolean[];
  readonly #returned: number;

  /** `copied` are the positions of kept strings that are wanted as well. */
  constructor(
    types: readonly number[],
    private readonly kept: number,
    private readonly format: RowFormat,
    copied: readonly number[] = [],
  ) {
    this.#widths = types.map((type) => (format === 'binary' ? fixedWidth(type) : undefined));
    this.#isReturned = types.map((_, index) => index >= kept || copied.includes(index));
    this.#returned = this.#isReturned.filter(Boolean).length;
  }

  /** Gives the copied and the cut values, in the row's order. */
  cut(buffer: Buffer, start = 0, end = buffer.length): (ByteString | null)[] {
    const { kept } = this;
    const widths = this.#widths;
    const isBinary = this.format === 'binary';
    const headerBytes = isBinary ? binaryHeaderBytes(widths.length) : 0;
    const reader = new PayloadReader(buffer, start + headerBytes, end);
    const values = new Array<ByteString | null>(this.#returned);
    this.end = end;
    for (let index = 0, place = 0; index < widths.length; index++) {
      if (index === kept) this.end = end - reader.remaining;
      const bit = FIRST_NULL_BIT + index;
      const flags = buffer[start + (bit >> 3)] as number;
      const isNull = isBinary ? (flags & (1 << (bit & 7))) !== 0 : reader.accept(NULL_CELL);
      if (this.#isReturned[index]) values[place++] = isNull ? null : reader.countedText();
      else if (!isNull) reader.skip(widths[index] ?? reader.count());
      if (isBinary && index >= kept) buffer[start + (bit >> 3)] = flags & ~(1 << (bit & 7));
    }
    const shrinkage = isBinary ? headerBytes - binaryHeaderBytes(kept) : 0;
    this.start = start + shrinkage;
    if (shrinkage > 0) buffer.copyWithin(this.start, start, start + headerBytes - shrinkage);
    return values;
  }
}
