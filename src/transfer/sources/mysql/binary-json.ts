import { StoredType } from '../../../binlog/codec/column-types.js';
import { type ByteString, UTF8MB4 } from '../../../charset/charset.js';
import { decodeDecimal } from './decimal.js';
import { packedTemporalText } from './temporal.js';

const Tag = {
  SMALL_OBJECT: 0,
  LARGE_OBJECT: 1,
  SMALL_ARRAY: 2,
  LARGE_ARRAY: 3,
  LITERAL: 4,
  INT16: 5,
  UINT16: 6,
  INT32: 7,
  UINT32: 8,
  INT64: 9,
  UINT64: 10,
  DOUBLE: 11,
  STRING: 12,
  OPAQUE: 15,
} as const;

const LITERALS = ['null', 'true', 'false'];

/** The text of a document in the binary form that MySQL, unlike MariaDB, logs. */
export function decodeBinaryJson(bytes: Buffer): ByteString {
  return bytes.length === 0 ? 'null' : UTF8MB4.encode(valueText(bytes.readUInt8(0), bytes.subarray(1)));
}

function valueText(tag: number, data: Buffer): string {
  switch (tag) {
    case Tag.SMALL_OBJECT:
    case Tag.LARGE_OBJECT:
      return `{${members(data, tag === Tag.LARGE_OBJECT, true)}}`;
    case Tag.SMALL_ARRAY:
    case Tag.LARGE_ARRAY:
      return `[${members(data, tag === Tag.LARGE_ARRAY, false)}]`;
    case Tag.LITERAL:
      return String(LITERALS[data.readUInt8(0)]);
    case Tag.INT16:
    case Tag.INT32:
      return String(data.readIntLE(0, tag === Tag.INT16 ? 2 : 4));
    case Tag.UINT16:
    case Tag.UINT32:
      return String(data.readUIntLE(0, tag === Tag.UINT16 ? 2 : 4));
    case Tag.INT64:
      return String(data.readBigInt64LE(0));
    case Tag.UINT64:
      return String(data.readBigUInt64LE(0));
    case Tag.DOUBLE:
      return doubleText(data.readDoubleLE(0));
    case Tag.STRING:
      return JSON.stringify(counted(data).toString());
    case Tag.OPAQUE:
      return opaqueText(data.readUInt8(0), counted(data.subarray(1)));
    default:
      throw new Error(`a JSON value has the unknown type ${tag}`);
  }
}

/** A count and a size, an entry for each key, an entry for each value, then what the entries point at. */
function members(data: Buffer, isLarge: boolean, hasKeys: boolean): string {
  const width = isLarge ? 4 : 2;
  const count = data.readUIntLE(0, width);
  const [keyEntryBytes, lastInlineTag] = [hasKeys ? width + 2 : 0, isLarge ? Tag.UINT32 : Tag.UINT16];
  const member = (_: unknown, index: number): string => {
    const entry = 2 * width + count * keyEntryBytes + index * (1 + width);
    const tag = data.readUInt8(entry);
    const isInline = tag >= Tag.LITERAL && tag <= lastInlineTag;
    const value = valueText(tag, data.subarray(isInline ? entry + 1 : data.readUIntLE(entry + 1, width)));
    if (!hasKeys) return value;
    const keyEntry = 2 * width + index * keyEntryBytes;
    const start = data.readUIntLE(keyEntry, width);
    return `${JSON.stringify(data.toString('utf8', start, start + data.readUInt16LE(keyEntry + width)))}: ${value}`;
  };
  return Array.from({ length: count }, member).join(', ');
}

/** Bytes after their length, which has seven bits in each byte. */
function counted(data: Buffer): Buffer {
  let length = 0;
  for (let index = 0; ; index++) {
    const byte = data.readUInt8(index);
    length += (byte & 0x7f) * 128 ** index;
    if (byte < 0x80) return data.subarray(index + 1, index + 1 + length);
  }
}

/** A whole double keeps a point, so that it is read back as a double. */
function doubleText(value: number): string {
  const text = (Math.abs(value) >= 1e15 ? value.toExponential() : String(value)).replace('e+', 'e');
  return /[.e]/.test(text) ? text : `${text}.0`;
}

function opaqueText(type: number, data: Buffer): string {
  switch (type) {
    case StoredType.NEWDECIMAL:
      return decodeDecimal(data.subarray(2), data.readUInt8(0), data.readUInt8(1));
    case StoredType.DATE:
      return `"${packedTemporalText(data.readBigInt64LE(0), 'datetime').slice(0, 10)}"`;
    case StoredType.DATETIME:
    case StoredType.TIMESTAMP:
      return `"${packedTemporalText(data.readBigInt64LE(0), 'datetime')}"`;
    case StoredType.TIME:
      return `"${packedTemporalText(data.readBigInt64LE(0), 'time')}"`;
    default:
      return JSON.stringify(`base64:type${type}:${data.toString('base64').replace(/.{76}(?=.)/g, '$&\n')}`);
  }
}
