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

  constructor(
    types: readonly number[],
    private readonly kept: number,
    private readonly format: RowFormat,
  ) {
    this.#widths = types.map((type) => (format === 'binary' ? fixedWidth(type) : undefined));
  }

  cut(payload: Buffer): (ByteString | null)[] {
    const widths = this.#widths;
    const isBinary = this.format === 'binary';
    const headerBytes = isBinary ? binaryHeaderBytes(widths.length) : 0;
    const reader = new PayloadReader(payload, headerBytes);
    const taken: (ByteString | null)[] = [];
    for (let index = 0; index < widths.length; index++) {
      if (index === this.kept) this.end = payload.length - reader.remaining;
      const bit = FIRST_NULL_BIT + index;
      const flags = payload[bit >> 3] as number;
      const isNull = isBinary ? (flags & (1 << (bit & 7))) !== 0 : reader.accept(NULL_CELL);
      if (index >= this.kept) {
        taken.push(isNull ? null : reader.countedText());
        if (isBinary) payload[bit >> 3] = flags & ~(1 << (bit & 7));
      } else if (!isNull) reader.skip(widths[index] ?? reader.count());
    }
    if (taken.length === 0) this.end = payload.length;
    this.start = isBinary ? headerBytes - binaryHeaderBytes(this.kept) : 0;
    if (this.start > 0) payload.copyWithin(this.start, 0, headerBytes - this.start);
    return taken;
  }
}
