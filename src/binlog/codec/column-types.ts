import { ColumnType } from '../../protocol/constants.js';
import { CorruptEventError } from './event.js';

/** The protocol's column types, and those that only binlogs have. */
export const StoredType = {
  ...ColumnType,
  TIMESTAMP2: 17,
  DATETIME2: 18,
  TIME2: 19,
  BLOB_COMPRESSED: 140,
  VARCHAR_COMPRESSED: 141,
  VECTOR: 242,
} as const;

/** A column's type as a table map gives it. */
export interface StoredColumn {
  readonly type: number;
  /** Up to two bytes, whose meaning depends on the type. */
  readonly metadata: Buffer;
}

/** A value takes a fixed number of bytes, or follows its own length, which takes `prefix` bytes. */
export type ValueSize = { readonly fixed: number } | { readonly prefix: number };

interface TypeTraits {
  readonly metadataBytes: number;
  readonly family?: Family;
  size(first: number, second: number): ValueSize;
}

/** Decides which lists of a table map's optional metadata have an entry for a column. */
export type Family = 'number' | 'string' | 'enum' | 'set' | 'geometry';

const DECIMAL_GROUP_DIGITS = 9;

function decimalBytes(digits: number): number {
  return Math.floor(digits / DECIMAL_GROUP_DIGITS) * 4 + Math.ceil((digits % DECIMAL_GROUP_DIGITS) / 2);
}

function plain(bytes: number, family?: Family, metadataBytes = 0): TypeTraits {
  return { metadataBytes, family, size: () => ({ fixed: bytes }) };
}

function fractional(bytes: number): TypeTraits {
  return { metadataBytes: 1, size: (digits) => ({ fixed: bytes + Math.ceil(digits / 2) }) };
}

function large(family?: Family): TypeTraits {
  return { metadataBytes: 1, family, size: (prefix) => ({ prefix }) };
}

const VARYING: TypeTraits = { metadataBytes: 2, family: 'string', size: (_, high) => ({ prefix: high > 0 ? 2 : 1 }) };
/** CHAR keeps bits 8 and 9 of its greatest length here, inverted, in the byte that names its real type. */
const CHAR_LENGTH_BITS = 0x30;

const TRAITS: ReadonlyMap<number, TypeTraits> = new Map<number, TypeTraits>([
  [StoredType.TINY, plain(1, 'number')],
  [StoredType.SHORT, plain(2, 'number')],
  [StoredType.INT24, plain(3, 'number')],
  [StoredType.LONG, plain(4, 'number')],
  [StoredType.LONGLONG, plain(8, 'number')],
  [StoredType.YEAR, plain(1, 'number')],
  [StoredType.FLOAT, plain(4, 'number', 1)],
  [StoredType.DOUBLE, plain(8, 'number', 1)],
  [
    StoredType.NEWDECIMAL,
    {
      metadataBytes: 2,
      family: 'number',
      size: (precision, scale) => ({ fixed: decimalBytes(precision - scale) + decimalBytes(scale) }),
    },
  ],
  [StoredType.BIT, { metadataBytes: 2, size: (bits, bytes) => ({ fixed: bytes + Math.sign(bits) }) }],
  [StoredType.NULL, plain(0)],
  [StoredType.DATE, plain(3)],
  [StoredType.NEWDATE, plain(3)],
  [StoredType.TIME, plain(3)],
  [StoredType.TIMESTAMP, plain(4)],
  [StoredType.DATETIME, plain(8)],
  [StoredType.TIME2, fractional(3)],
  [StoredType.TIMESTAMP2, fractional(4)],
  [StoredType.DATETIME2, fractional(5)],
  [StoredType.VARCHAR, VARYING],
  [StoredType.VARCHAR_COMPRESSED, VARYING],
  [
    StoredType.STRING,
    {
      metadataBytes: 2,
      family: 'string',
      size: (real) => ({ prefix: (real & CHAR_LENGTH_BITS) === CHAR_LENGTH_BITS ? 1 : 2 }),
    },
  ],
  [StoredType.ENUM, { metadataBytes: 2, family: 'enum', size: (_, fixed) => ({ fixed }) }],
  [StoredType.SET, { metadataBytes: 2, family: 'set', size: (_, fixed) => ({ fixed }) }],
  [StoredType.BLOB, large('string')],
  [StoredType.BLOB_COMPRESSED, large('string')],
  [StoredType.VECTOR, large('string')],
  [StoredType.GEOMETRY, large('geometry')],
  [StoredType.JSON, large()],
]);

function traitsOf(type: number): TypeTraits {
  const traits = TRAITS.get(type);
  if (!traits) throw new CorruptEventError(`a table map has a column of the unknown type ${type}`);
  return traits;
}

/** ENUM and SET are logged as STRING. */
function realType({ type, metadata }: StoredColumn): number {
  const [real] = metadata;
  return type === StoredType.STRING && (real === StoredType.ENUM || real === StoredType.SET) ? real : type;
}

export function metadataBytes(type: number): number {
  return traitsOf(type).metadataBytes;
}

export function familyOf(column: StoredColumn): Family | undefined {
  return traitsOf(realType(column)).family;
}

export function valueSize(column: StoredColumn): ValueSize {
  const [first = 0, second = 0] = column.metadata;
  return traitsOf(realType(column)).size(first, second);
}
