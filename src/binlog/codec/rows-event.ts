import { PayloadReader } from '../../protocol/payload-reader.js';
import { PayloadWriter } from '../../protocol/payload-writer.js';
import { bitmapBytes, encodeBitmap, hasBit } from './bitmap.js';
import { type StoredColumn, valueSize } from './column-types.js';
import { CorruptEventError, EventType } from './event.js';
import { TABLE_ID_BYTES } from './table-map.js';

export type RowsType = (typeof EventType)['WRITE_ROWS' | 'UPDATE_ROWS' | 'DELETE_ROWS'];

/** A rows event of either version, without its table id. */
export interface Rows {
  readonly type: RowsType;
  readonly flags: number;
  /** The column count, the bitmaps of the columns that are present, then the row images. */
  readonly data: Buffer;
}

/** A row's stored values, each with any length prefix. An update has two images a row: before, then after. */
export type RowImage = readonly (Buffer | null)[];

export const END_OF_STATEMENT = 0x1;

const V1_TO_V2 = EventType.WRITE_ROWS - EventType.WRITE_ROWS_V1;
const EXTRA_LENGTH_BYTES = 2;
export const ROWS_HEAD_BYTES = TABLE_ID_BYTES + 2 + EXTRA_LENGTH_BYTES;

/** `data` is a view of the body. */
export function decodeRows(eventType: number, body: Buffer): Rows {
  const isV1 = eventType < EventType.WRITE_ROWS;
  const reader = new PayloadReader(body, TABLE_ID_BYTES);
  const flags = reader.uint16();
  if (!isV1) reader.skip(reader.uint16() - EXTRA_LENGTH_BYTES);
  return { type: (isV1 ? eventType + V1_TO_V2 : eventType) as RowsType, flags, data: reader.bytes(reader.remaining) };
}

/** Fills `head` with what precedes `data` in a version 2 event. */
export function writeRowsHead(head: Buffer, tableId: number, flags: number): Buffer {
  head.writeUIntLE(tableId, 0, TABLE_ID_BYTES);
  head.writeUInt16LE(flags, TABLE_ID_BYTES);
  head.writeUInt16LE(EXTRA_LENGTH_BYTES, TABLE_ID_BYTES + 2);
  return head;
}

function bitmapCount(type: RowsType): number {
  return type === EventType.UPDATE_ROWS ? 2 : 1;
}

/** Cuts full row images into views of their values. */
export function splitImages({ type, data }: Rows, columns: readonly StoredColumn[]): RowImage[] {
  const reader = new PayloadReader(data);
  if (reader.count() !== columns.length) throw new CorruptEventError('a rows event does not fit its table map');
  for (let left = bitmapCount(type); left > 0; left--) {
    const present = reader.bytes(bitmapBytes(columns.length));
    if (columns.some((_, index) => !hasBit(present, index))) {
      throw new CorruptEventError('a row image is partial, although binlog_row_image must be FULL');
    }
  }
  const sizes = columns.map(valueSize);
  const images: RowImage[] = [];
  while (reader.remaining > 0) {
    const nulls = reader.bytes(bitmapBytes(columns.length));
    images.push(
      sizes.map((size, index) => {
        if (hasBit(nulls, index)) return null;
        if ('fixed' in size) return reader.bytes(size.fixed);
        return reader.bytes(size.prefix + data.readUIntLE(data.length - reader.remaining, size.prefix));
      }),
    );
  }
  return images;
}

/** The `data` of a rows event with these full images. */
export function joinImages(type: RowsType, columnCount: number, images: readonly RowImage[]): Buffer {
  const out = new PayloadWriter().count(columnCount);
  const present = encodeBitmap(Array.from({ length: columnCount }, () => true));
  for (let left = bitmapCount(type); left > 0; left--) out.bytes(present);
  for (const image of images) {
    out.bytes(encodeBitmap(image.map((value) => value === null)));
    for (const value of image) if (value) out.bytes(value);
  }
  return out.written();
}
