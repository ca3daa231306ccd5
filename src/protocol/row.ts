import type { ByteString } from '../charset/charset.js';
import {
  binaryValueFromText,
  binaryValueToText,
  readBinaryValue,
  type ValueShape,
  writeBinaryValue,
} from './binary-value.js';
import type { RowFormat } from './messages.js';
import { PayloadReader } from './payload-reader.js';
import { PayloadWriter } from './payload-writer.js';

/** One value of a row, without its length prefix. */
export type Cell = Buffer | null;

export const NULL_CELL = 0xfb;
/** A binary row starts with a zero byte and a bitmap of NULLs whose first two bits are unused. */
export const FIRST_NULL_BIT = 10;

export function binaryHeaderBytes(columnCount: number): number {
  return (FIRST_NULL_BIT + columnCount + 7) >> 3;
}

/** The cells are views of `payload`. */
export function splitRow(payload: Buffer, types: readonly number[], format: RowFormat): Cell[] {
  const reader = new PayloadReader(payload);
  if (format === 'text') return types.map(() => (reader.accept(NULL_CELL) ? null : reader.bytes(reader.count())));
  reader.skip(binaryHeaderBytes(types.length));
  return types.map((type, index) => {
    const bit = FIRST_NULL_BIT + index;
    return (payload[bit >> 3] as number) & (1 << (bit & 7)) ? null : readBinaryValue(reader, type);
  });
}

export function joinRow(cells: readonly Cell[], types: readonly number[], format: RowFormat): Buffer {
  const out = new PayloadWriter();
  if (format === 'text') {
    for (const cell of cells) {
      if (cell === null) out.uint8(NULL_CELL);
      else out.countedBytes(cell);
    }
    return out.written();
  }
  out.zeros(binaryHeaderBytes(cells.length));
  cells.forEach((cell, index) => {
    if (cell !== null) writeBinaryValue(out, types[index] as number, cell);
  });
  const row = out.written();
  cells.forEach((cell, index) => {
    const bit = FIRST_NULL_BIT + index;
    if (cell === null) row[bit >> 3] = (row[bit >> 3] as number) | (1 << (bit & 7));
  });
  return row;
}

/** What the text protocol shows, except that a float may be in any form that reads back as the same value. */
export function cellToText(cell: Buffer, definition: ValueShape, format: RowFormat): ByteString {
  return format === 'text' ? cell.toString('latin1') : binaryValueToText(cell, definition);
}

export function cellFromText(text: ByteString, definition: Pick<ValueShape, 'type'>, format: RowFormat): Buffer {
  return format === 'text' ? Buffer.from(text, 'latin1') : binaryValueFromText(text, definition.type);
}
