import { SqlError } from '../errors/sql-error.js';
import { fixedWidth, readBinaryValue, writeBinaryValue } from './binary-value.js';
import { ColumnType } from './constants.js';
import type { BoundParameter } from './messages.js';
import type { PayloadReader } from './payload-reader.js';
import type { PayloadWriter } from './payload-writer.js';

const UNSIGNED_FLAG = 0x8000;
const NO_CURSOR = 0;
const CURSOR_AND_ITERATIONS_BYTES = 5;
const DATE_LENGTHS = [0, 4, 7, 11];
const TEMPORAL_LENGTHS = new Map<number, readonly number[]>([
  [ColumnType.DATE, DATE_LENGTHS],
  [ColumnType.DATETIME, DATE_LENGTHS],
  [ColumnType.TIMESTAMP, DATE_LENGTHS],
  [ColumnType.TIME, [0, 8, 12]],
]);
/** Servers disagree on how these are laid out as parameters, so they travel on as a type that all read alike. */
const STAND_INS = new Map<number, number>([
  [ColumnType.INT24, ColumnType.LONG],
  [ColumnType.YEAR, ColumnType.SHORT],
  [ColumnType.NEWDATE, ColumnType.DATE],
  [ColumnType.JSON, ColumnType.VAR_STRING],
]);
const KNOWN_TYPES = new Set<number>(Object.values(ColumnType));

/** What a server keeps of a statement's parameters between executions. */
export interface ParameterState {
  /** Type and flags as last sent. A client may leave them out when they have not changed. */
  types: readonly number[] | undefined;
  /** Pieces sent ahead, by parameter index. */
  longData: Map<number, Buffer[]> | undefined;
}

function wrongArguments(reason: string): SqlError {
  return new SqlError(1210, 'HY000', `Incorrect arguments to mysqld_stmt_execute: ${reason}`);
}

/** Reads COM_STMT_EXECUTE from after its statement id. The values are views of the reader's buffer. */
export function readParameters(reader: PayloadReader, count: number, state: ParameterState): BoundParameter[] {
  reader.skip(CURSOR_AND_ITERATIONS_BYTES);
  const parameters: BoundParameter[] = [];
  if (count === 0) return parameters;
  const nullsAt = reader.skip((count + 7) >> 3);
  if (reader.uint8() !== 0) state.types = readTypes(reader, count);
  const { types, longData } = state;
  if (types === undefined) throw wrongArguments('the parameter types were never sent');
  for (let index = 0; index < count; index++) {
    const typeAndFlags = types[index] as number;
    const type = typeAndFlags & 0xff;
    const pieces = longData?.get(index);
    let value: Buffer | null = null;
    if (pieces !== undefined) value = joinLongData(pieces, type);
    else if (type !== ColumnType.NULL && !reader.hasBit(nullsAt, index)) {
      value = readBinaryValue(reader, type);
      if (TEMPORAL_LENGTHS.get(type)?.includes(value.length) === false) {
        throw wrongArguments(`a date or time cannot have ${value.length} bytes`);
      }
    }
    parameters.push({ type, unsigned: (typeAndFlags & UNSIGNED_FLAG) !== 0, value });
  }
  return parameters;
}

function readTypes(reader: PayloadReader, count: number): number[] {
  const types: number[] = [];
  while (types.length < count) {
    const typeAndFlags = reader.uint16();
    const type = typeAndFlags & 0xff;
    if (!KNOWN_TYPES.has(type)) throw wrongArguments(`${type} is not a parameter type`);
    types.push((STAND_INS.get(type) ?? type) | (typeAndFlags & UNSIGNED_FLAG));
  }
  return types;
}

function joinLongData(pieces: readonly Buffer[], type: number): Buffer {
  if (type === ColumnType.NULL || fixedWidth(type) !== undefined || TEMPORAL_LENGTHS.has(type)) {
    throw wrongArguments('long data was sent for a parameter that is not a string');
  }
  return Buffer.concat(pieces);
}

/** Writes COM_STMT_EXECUTE from after its statement id. */
export function writeParameters(out: PayloadWriter, parameters: readonly BoundParameter[]): void {
  out.uint8(NO_CURSOR).uint32(1);
  if (parameters.length === 0) return;
  for (let first = 0; first < parameters.length; first += 8) {
    let nulls = 0;
    for (let bit = 0; bit < 8 && first + bit < parameters.length; bit++) {
      if (parameters[first + bit]?.value === null) nulls |= 1 << bit;
    }
    out.uint8(nulls);
  }
  out.uint8(1);
  for (const { type, unsigned } of parameters) out.uint16(unsigned ? type | UNSIGNED_FLAG : type);
  for (const { type, value } of parameters) if (value !== null) writeBinaryValue(out, type, value);
}
