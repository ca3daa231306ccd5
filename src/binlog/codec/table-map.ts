import { PayloadReader } from '../../protocol/payload-reader.js';
import { PayloadWriter } from '../../protocol/payload-writer.js';
import { bitmapBytes, encodeBitmap, hasBit } from './bitmap.js';
import { type Family, familyOf, metadataBytes, type StoredColumn } from './column-types.js';
import type { Dialect } from './control-events.js';

/** The optional properties are there under `binlog_row_metadata=FULL`, for the types that have them. */
export interface MappedColumn extends StoredColumn {
  readonly nullable: boolean;
  readonly name?: string;
  readonly unsigned?: boolean;
  readonly collationId?: number;
  /** Of an ENUM or a SET, in its character set. */
  readonly members?: readonly Buffer[];
  readonly geometryType?: number;
  /** Only MySQL logs it. */
  readonly visible?: boolean;
}

export interface KeyPart {
  readonly column: number;
  /** 0 for the whole value. */
  readonly prefix: number;
}

/** Describes the table of the rows events that follow it under the same id. */
export interface TableMap {
  readonly id: number;
  readonly database: string;
  readonly table: string;
  readonly columns: readonly MappedColumn[];
  readonly primaryKey: readonly KeyPart[];
}

type Draft = { -readonly [Key in keyof MappedColumn]: MappedColumn[Key] };

const Field = {
  SIGNEDNESS: 1,
  DEFAULT_CHARSET: 2,
  COLUMN_CHARSET: 3,
  COLUMN_NAME: 4,
  SET_MEMBERS: 5,
  ENUM_MEMBERS: 6,
  GEOMETRY_TYPE: 7,
  PRIMARY_KEY: 8,
  PRIMARY_KEY_WITH_PREFIX: 9,
  MEMBERS_DEFAULT_CHARSET: 10,
  MEMBERS_COLUMN_CHARSET: 11,
  VISIBILITY: 12,
} as const;

export const TABLE_ID_BYTES = 6;
const EXACT_BIT_LENGTHS = 0x1;

export function tableIdOf(body: Buffer): number {
  return body.readUIntLE(0, TABLE_ID_BYTES);
}

function ofFamily<Column extends StoredColumn>(columns: readonly Column[], ...families: Family[]): Column[] {
  return columns.filter((column) => families.some((family) => family === familyOf(column)));
}

function readName(reader: PayloadReader): string {
  const name = reader.bytes(reader.uint8()).toString();
  reader.skip(1);
  return name;
}

/** The result holds views of the body. */
export function decodeTableMap(body: Buffer, dialect: Dialect): TableMap {
  const reader = new PayloadReader(body, TABLE_ID_BYTES + 2);
  const [database, table] = [readName(reader), readName(reader)];
  const types = reader.bytes(reader.count());
  const metadata = new PayloadReader(reader.bytes(reader.count()));
  const nulls = reader.bytes(bitmapBytes(types.length));
  const columns = Array.from(
    types,
    (type, index): Draft => ({ type, metadata: metadata.bytes(metadataBytes(type)), nullable: hasBit(nulls, index) }),
  );
  const primaryKey: KeyPart[] = [];
  while (reader.remaining > 0) {
    const field = reader.uint8();
    const value = new PayloadReader(reader.bytes(reader.count()));
    if (field === Field.PRIMARY_KEY || field === Field.PRIMARY_KEY_WITH_PREFIX) {
      while (value.remaining > 0) {
        primaryKey.push({ column: value.count(), prefix: field === Field.PRIMARY_KEY ? 0 : value.count() });
      }
    } else {
      readColumnField(field, value, columns, dialect);
    }
  }
  return { id: tableIdOf(body), database, table, columns, primaryKey };
}

function readColumnField(field: number, value: PayloadReader, columns: readonly Draft[], dialect: Dialect): void {
  const counted = (): Buffer => value.bytes(value.count());
  const readFlags = (key: 'unsigned' | 'visible', flagged: readonly Draft[]): void => {
    const bitmap = value.bytes(value.remaining);
    for (const [index, column] of flagged.entries()) column[key] = hasBit(bitmap, index, 'high-first');
  };
  switch (field) {
    case Field.SIGNEDNESS:
      readFlags('unsigned', ofFamily(columns, 'number'));
      break;
    case Field.VISIBILITY:
      readFlags('visible', columns);
      break;
    case Field.DEFAULT_CHARSET:
    case Field.COLUMN_CHARSET: {
      const strings = dialect === 'mariadb' ? ofFamily(columns, 'string', 'geometry') : ofFamily(columns, 'string');
      readCollations(value, strings, field === Field.DEFAULT_CHARSET);
      break;
    }
    case Field.MEMBERS_DEFAULT_CHARSET:
    case Field.MEMBERS_COLUMN_CHARSET:
      readCollations(value, ofFamily(columns, 'enum', 'set'), field === Field.MEMBERS_DEFAULT_CHARSET);
      break;
    case Field.COLUMN_NAME:
      for (const column of columns) column.name = counted().toString();
      break;
    case Field.SET_MEMBERS:
    case Field.ENUM_MEMBERS:
      for (const column of ofFamily(columns, field === Field.SET_MEMBERS ? 'set' : 'enum')) {
        column.members = Array.from({ length: value.count() }, counted);
      }
      break;
    case Field.GEOMETRY_TYPE:
      for (const column of ofFamily(columns, 'geometry')) column.geometryType = value.count();
      break;
  }
}

/** Either a collation for each column, or a usual one and then the exceptions. */
function readCollations(value: PayloadReader, columns: readonly Draft[], hasUsual: boolean): void {
  const usual = hasUsual ? value.count() : undefined;
  const exceptions = new Map<number, number>();
  while (hasUsual && value.remaining > 0) exceptions.set(value.count(), value.count());
  for (const [index, column] of columns.entries()) {
    const collationId = exceptions.get(index) ?? usual ?? value.count();
    if (familyOf(column) !== 'geometry') column.collationId = collationId;
  }
}

/** In MySQL's dialect. */
export function encodeTableMap({ id, database, table, columns, primaryKey }: TableMap): Buffer {
  const out = new PayloadWriter().zeros(TABLE_ID_BYTES).uint16(EXACT_BIT_LENGTHS);
  for (const name of [Buffer.from(database), Buffer.from(table)]) out.uint8(name.length).bytes(name).uint8(0);
  out.countedBytes(Buffer.from(columns.map(({ type }) => type)));
  out.countedBytes(Buffer.concat(columns.map(({ metadata }) => metadata)));
  out.bytes(encodeBitmap(columns.map(({ nullable }) => nullable)));

  const prefixed = primaryKey.some(({ prefix }) => prefix > 0);
  const fields: readonly (readonly [number, Buffer])[] = [
    [Field.SIGNEDNESS, encodeFlags(ofFamily(columns, 'number'), 'unsigned')],
    [Field.DEFAULT_CHARSET, encodeCollations(ofFamily(columns, 'string'))],
    [Field.GEOMETRY_TYPE, encodeCounts(columns.flatMap(({ geometryType }) => geometryType ?? []))],
    [Field.COLUMN_NAME, encodeTexts(columns.flatMap(({ name }) => (name === undefined ? [] : [Buffer.from(name)])))],
    [Field.MEMBERS_DEFAULT_CHARSET, encodeCollations(ofFamily(columns, 'enum', 'set'))],
    [Field.SET_MEMBERS, encodeMembers(ofFamily(columns, 'set'))],
    [Field.ENUM_MEMBERS, encodeMembers(ofFamily(columns, 'enum'))],
    [
      prefixed ? Field.PRIMARY_KEY_WITH_PREFIX : Field.PRIMARY_KEY,
      encodeCounts(primaryKey.flatMap(({ column, prefix }) => (prefixed ? [column, prefix] : column))),
    ],
    [Field.VISIBILITY, encodeFlags(columns, 'visible')],
  ];
  for (const [field, value] of fields) if (value.length > 0) out.uint8(field).countedBytes(value);
  const body = out.written();
  body.writeUIntLE(id, 0, TABLE_ID_BYTES);
  return body;
}

function encodeFlags(columns: readonly MappedColumn[], key: 'unsigned' | 'visible'): Buffer {
  return encodeBitmap(
    columns.flatMap((column) => column[key] ?? []),
    'high-first',
  );
}

function encodeCounts(counts: readonly number[]): Buffer {
  return counts.reduce((out, count) => out.count(count), new PayloadWriter()).written();
}

function encodeTexts(texts: readonly Buffer[]): Buffer {
  return texts.reduce((out, text) => out.countedBytes(text), new PayloadWriter()).written();
}

function encodeCollations(columns: readonly MappedColumn[]): Buffer {
  const ids = columns.flatMap(({ collationId }) => collationId ?? []);
  return encodeCounts([...ids.slice(0, 1), ...ids.flatMap((id, index) => (id === ids[0] ? [] : [index, id]))]);
}

function encodeMembers(columns: readonly MappedColumn[]): Buffer {
  return Buffer.concat(
    columns.flatMap(({ members }) => (members ? [encodeCounts([members.length]), encodeTexts(members)] : [])),
  );
}
