import { decodeQuery } from '../../../binlog/codec/query-event.js';
import type { LogEvent } from '../../../binlog/source/event-stream.js';
import type { ByteString } from '../../../charset/charset.js';
import { PayloadReader } from '../../../protocol/payload-reader.js';
import type { SourceStatement } from '../../model/table.js';

/** A statement as the log has it: in its client's character set. */
export interface LoggedStatement extends Omit<SourceStatement, 'versionId'> {
  readonly sql: ByteString;
  readonly collationId?: number;
}

const STATUS_LENGTH_AT = 11;
const Code = { SQL_MODE: 1, CHARSET: 4, TIME_ZONE: 5, CATALOG: 6, INVOKER: 11, DATABASES: 12 } as const;
const MICROSECONDS_CODES = [13, 128];
/** The sizes of the status variables that are only passed over. */
const FIXED_BYTES: Readonly<Record<number, number>> = { 0: 4, 3: 4, 7: 2, 8: 2, 9: 8, 10: 4 };
const TOO_MANY_DATABASES = 254;

/** The modes that change what a DDL statement means, by their bits. */
const MODE_BITS: Readonly<Record<string, number>> = {
  REAL_AS_FLOAT: 0,
  PIPES_AS_CONCAT: 1,
  ANSI_QUOTES: 2,
  NO_AUTO_VALUE_ON_ZERO: 19,
  NO_BACKSLASH_ESCAPES: 20,
  STRICT_TRANS_TABLES: 21,
  STRICT_ALL_TABLES: 22,
  ALLOW_INVALID_DATES: 25,
};

export function readStatement({ header, body }: LogEvent): LoggedStatement {
  const { database, sql } = decodeQuery(body);
  const statement = { database, sql: sql.toString('latin1'), sqlMode: '', timestamp: String(header.time) };
  const start = STATUS_LENGTH_AT + 2;
  const status = new PayloadReader(body, start, start + body.readUInt16LE(STATUS_LENGTH_AT));
  const session: { collationId?: number; timeZone?: string } = {};
  while (status.remaining > 0) {
    const code = status.uint8();
    if (code === Code.SQL_MODE) {
      const bits = status.bytes(8).readUInt32LE(0);
      statement.sqlMode = Object.keys(MODE_BITS)
        .filter((mode) => bits & (1 << Number(MODE_BITS[mode])))
        .join(',');
    } else if (code === Code.CHARSET) session.collationId = status.bytes(6).readUInt16LE(0);
    else if (code === Code.TIME_ZONE) session.timeZone = status.text(status.uint8());
    else if (MICROSECONDS_CODES.includes(code)) {
      statement.timestamp = `${header.time}.${String(status.bytes(3).readUIntLE(0, 3)).padStart(6, '0')}`;
    } else if (!skipVariable(code, status)) break;
  }
  return { ...statement, ...session };
}

/** False for a variable of unknown size, after which nothing can be read. */
function skipVariable(code: number, status: PayloadReader): boolean {
  const bytes = FIXED_BYTES[code];
  if (bytes !== undefined) status.skip(bytes);
  else if (code === Code.CATALOG) status.skip(status.uint8());
  else if (code === Code.INVOKER) for (const _ of ['user', 'host']) status.skip(status.uint8());
  else if (code === Code.DATABASES) {
    for (let left = status.uint8() % TOO_MANY_DATABASES; left > 0; left--) status.terminatedText();
  } else return false;
  return true;
}
