import { PayloadReader } from '../../protocol/payload-reader.js';
import { PayloadWriter } from '../../protocol/payload-writer.js';
import { CHECKSUM_BYTES, HEADER_BYTES } from './event.js';
import type { Position } from './position.js';

// Here and in the other codecs, a body is an event without its header and checksum.

const BINLOG_VERSION = 4;
const VERSION_BYTES = 50;
const CHECKSUM_CRC32 = 1;
/** The size of the fixed part of each of MySQL 8.0's event types, from type 1 on. */
const FIXED_PART_BYTES = Buffer.from([
  0, 13, 0, 8, 0, 0, 0, 0, 4, 0, 4, 0, 0, 0, 98, 0, 4, 26, 8, 0, 0, 0, 8, 8, 8, 2, 0, 0, 0, 10, 10, 10, 42, 42, 0, 18,
  52, 0, 10, 40, 0,
]);

export type Dialect = 'mysql' | 'mariadb';

export interface FormatDescription {
  readonly serverVersion: string;
  readonly dialect: Dialect;
  /** Whether the file's other events end in a CRC32. This one always has room for it. */
  readonly checksummed: boolean;
}

export function encodeFormatDescription(serverVersion: string): Buffer {
  const version = Buffer.alloc(VERSION_BYTES);
  version.write(serverVersion, 0, VERSION_BYTES - 1, 'latin1');
  const out = new PayloadWriter().uint16(BINLOG_VERSION).bytes(version).uint32(0);
  return out.uint8(HEADER_BYTES).bytes(FIXED_PART_BYTES).uint8(CHECKSUM_CRC32).written();
}

export function decodeFormatDescription(body: Buffer): FormatDescription {
  const serverVersion = new PayloadReader(body, 2, 2 + VERSION_BYTES).terminatedText();
  const dialect = /mariadb/i.test(serverVersion) ? 'mariadb' : 'mysql';
  return { serverVersion, dialect, checksummed: body.at(-1) === CHECKSUM_CRC32 };
}

export function encodeRotate({ file, offset }: Position): Buffer {
  return Buffer.concat([encodeUint64(offset), Buffer.from(file)]);
}

export function decodeRotate(body: Buffer): Position {
  return { file: body.toString('utf8', 8), offset: Number(body.readBigUInt64LE(0)) };
}

export function encodeUint64(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes;
}

export function bodyOf(event: Buffer): Buffer {
  return event.subarray(HEADER_BYTES, -CHECKSUM_BYTES);
}

/** MariaDB logs no BEGIN. Its GTID event tells whether a transaction or a lone statement follows. */
export function opensTransaction(mariadbGtidBody: Buffer): boolean {
  const standalone = 0x1;
  return (mariadbGtidBody.readUInt8(12) & standalone) === 0;
}
