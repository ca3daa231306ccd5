import { UTF8MB4_GENERAL_CI_ID } from '../../protocol/constants.js';
import { PayloadReader } from '../../protocol/payload-reader.js';
import { PayloadWriter } from '../../protocol/payload-writer.js';
import type { Dialect } from './control-events.js';

/** The session in which a replica runs a logged statement. */
export interface QuerySession {
  /** Mode names with commas between them. */
  readonly sqlMode: string;
  readonly foreignKeyChecks: boolean;
  readonly timeZone?: string;
  /** The fraction of the statement's time. */
  readonly microseconds?: number;
}

const StatusCode = { OPTIONS: 0, SQL_MODE: 1, CHARSET: 4, TIME_ZONE: 5 };
const MICROSECONDS_CODE: Readonly<Record<Dialect, number>> = { mysql: 13, mariadb: 128 };
const NO_FOREIGN_KEY_CHECKS = 1 << 26;

/** The modes that have one bit in both MySQL 8 and MariaDB. A MySQL replica stops at any other. */
const SQL_MODE_BITS: Readonly<Record<string, number>> = {
  REAL_AS_FLOAT: 0,
  PIPES_AS_CONCAT: 1,
  ANSI_QUOTES: 2,
  IGNORE_SPACE: 3,
  ONLY_FULL_GROUP_BY: 5,
  NO_UNSIGNED_SUBTRACTION: 6,
  NO_DIR_IN_CREATE: 7,
  ANSI: 18,
  NO_AUTO_VALUE_ON_ZERO: 19,
  NO_BACKSLASH_ESCAPES: 20,
  STRICT_TRANS_TABLES: 21,
  STRICT_ALL_TABLES: 22,
  NO_ZERO_IN_DATE: 23,
  NO_ZERO_DATE: 24,
  ALLOW_INVALID_DATES: 25,
  ERROR_FOR_DIVISION_BY_ZERO: 26,
  TRADITIONAL: 27,
  HIGH_NOT_PRECEDENCE: 29,
  NO_ENGINE_SUBSTITUTION: 30,
  PAD_CHAR_TO_FULL_LENGTH: 31,
};

function sqlModeBits(sqlMode: string): number {
  const bits = sqlMode.split(',').flatMap((name) => SQL_MODE_BITS[name.toUpperCase()] ?? []);
  return bits.reduce((all, bit) => all | (1 << bit), 0);
}

function encodeSession({ sqlMode, foreignKeyChecks, timeZone, microseconds }: QuerySession, dialect: Dialect): Buffer {
  const out = new PayloadWriter();
  out.uint8(StatusCode.OPTIONS).uint32(foreignKeyChecks ? 0 : NO_FOREIGN_KEY_CHECKS);
  out.uint8(StatusCode.SQL_MODE).uint32(sqlModeBits(sqlMode)).uint32(0);
  out.uint8(StatusCode.CHARSET);
  for (const _ of ['client', 'connection', 'server']) out.uint16(UTF8MB4_GENERAL_CI_ID);
  if (timeZone) out.uint8(StatusCode.TIME_ZONE).countedText(timeZone);
  // Last, because each dialect has its own code, and a reader gives up at the first that it does not know.
  if (microseconds) out.uint32(MICROSECONDS_CODE[dialect] | (microseconds << 8));
  return out.written();
}

/** The text is logged as utf8mb4. */
export function encodeQuery(database: string, sql: string, session: QuerySession, dialect: Dialect): Buffer {
  const [name, status] = [Buffer.from(database), encodeSession(session, dialect)];
  const out = new PayloadWriter().zeros(8).uint8(name.length).uint16(0).uint16(status.length);
  return out.bytes(status).bytes(name).uint8(0).bytes(Buffer.from(sql)).written();
}

/** The statement's bytes are a view of the body. */
export function decodeQuery(body: Buffer): { readonly database: string; readonly sql: Buffer } {
  const reader = new PayloadReader(body, 8);
  const nameBytes = reader.uint8();
  reader.skip(2);
  reader.skip(reader.uint16());
  const database = reader.bytes(nameBytes).toString();
  reader.skip(1);
  return { database, sql: reader.bytes(reader.remaining) };
}
