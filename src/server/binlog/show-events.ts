import { bodyOf, decodeFormatDescription, decodeRotate } from '../../binlog/codec/control-events.js';
import { CorruptEventError, decodeHeader, EventFlag, type EventHeader, EventType } from '../../binlog/codec/event.js';
import { FIRST_OFFSET } from '../../binlog/codec/position.js';
import { decodeQuery } from '../../binlog/codec/query-event.js';
import { decodeTableMap, tableIdOf } from '../../binlog/codec/table-map.js';
import { openLogFile, type ServedLog } from '../../binlog/dump.js';
import { SqlError } from '../../errors/sql-error.js';
import { quoteIdentifier } from '../../sql/quote.js';
import { integerColumn, listing } from '../session/listing.js';
import type { Listing, ResultValue } from '../statement-context.js';

export interface EventRange {
  readonly file: string | undefined;
  readonly position: number | undefined;
  readonly skip: number;
  readonly count: number;
}

/** The listing is held in memory. */
const MAX_EVENTS = 200_000;
const COLUMNS = [
  'Log_name',
  integerColumn('Pos'),
  'Event_type',
  integerColumn('Server_id'),
  integerColumn('End_log_pos'),
  'Info',
];

export const NO_EVENTS = listing(COLUMNS, []);

function failure(reason: string): SqlError {
  return new SqlError(1220, 'HY000', `Error when executing command SHOW BINLOG EVENTS: ${reason}`);
}

function describe({ type, flags }: EventHeader, body: Buffer): readonly [type: string, info: string] {
  const rows = (name: string): [string, string] => [name, `table_id: ${tableIdOf(body)} flags: STMT_END_F`];
  switch (type) {
    case EventType.FORMAT_DESCRIPTION:
      return ['Format_desc', `Server ver: ${decodeFormatDescription(body).serverVersion}, Binlog ver: 4`];
    case EventType.QUERY: {
      const { database, sql } = decodeQuery(body);
      return ['Query', `${flags & EventFlag.SUPPRESS_USE ? '' : `use ${quoteIdentifier(database)}; `}${sql}`];
    }
    case EventType.TABLE_MAP: {
      const { id, database, table } = decodeTableMap(body, 'mysql');
      return ['Table_map', `table_id: ${id} (${database}.${table})`];
    }
    case EventType.WRITE_ROWS:
      return rows('Write_rows');
    case EventType.UPDATE_ROWS:
      return rows('Update_rows');
    case EventType.DELETE_ROWS:
      return rows('Delete_rows');
    case EventType.XID:
      return ['Xid', `COMMIT /* xid=${body.readBigUInt64LE()} */`];
    case EventType.ROTATE: {
      const { file, offset } = decodeRotate(body);
      return ['Rotate', `${file};pos=${offset}`];
    }
    default:
      return ['Unknown', ''];
  }
}

export async function showEvents(log: ServedLog, range: EventRange, signal: AbortSignal): Promise<Listing> {
  const reader = await openLogFile(log, range.file ?? '');
  if (!reader) throw failure('Could not find target log');
  const rows: ResultValue[][] = [];
  try {
    const limit = await reader.limit(log.publication.end);
    let offset = Math.max(range.position ?? 0, FIRST_OFFSET);
    if (offset > limit) throw failure('Wrong offset or I/O error');
    for (let seen = 0; offset < limit && rows.length < range.count; ) {
      signal.throwIfAborted();
      for (const event of await reader.read(offset, limit)) {
        if (seen++ >= range.skip && rows.length < range.count) {
          const header = decodeHeader(event);
          const [type, info] = describe(header, bodyOf(event));
          rows.push([reader.file, offset, type, header.serverId, offset + event.length, info]);
        }
        offset += event.length;
      }
      if (rows.length > MAX_EVENTS)
        throw failure(`Floe lists up to ${MAX_EVENTS} events at a time; use FROM and LIMIT`);
    }
  } catch (error) {
    throw error instanceof CorruptEventError ? failure('Wrong offset or I/O error') : error;
  } finally {
    await reader.close();
  }
  return listing(COLUMNS, rows);
}
