import { opensTransaction } from '../../../binlog/codec/control-events.js';
import { EventType } from '../../../binlog/codec/event.js';
import type { Position } from '../../../binlog/codec/position.js';
import { decodeRows } from '../../../binlog/codec/rows-event.js';
import { decodeTableMap, type TableMap, tableIdOf } from '../../../binlog/codec/table-map.js';
import { decodeXaPrepare, parseXaOutcome, type XaId } from '../../../binlog/codec/xa-events.js';
import { Changes, type Extent } from '../../../binlog/source/changes.js';
import type { LogEvent } from '../../../binlog/source/event-stream.js';
import { TaskError } from '../../errors.js';
import { type LoggedStatement, readStatement } from './logged-statement.js';

/** What a transaction logged: any statements, and the rows events of the wanted tables. */
export interface Work {
  readonly statements: LoggedStatement[];
  readonly rows: Changes;
}

/** The events between two places at which a reader can start. */
export interface EventGroup {
  readonly kind: 'commit' | 'prepare' | 'xa-commit' | 'xa-rollback';
  readonly end: Position;
  readonly time: number;
  readonly work?: Work;
  /** Of the XA kinds. */
  readonly xid?: string;
}

const MAX_KNOWN_TABLES = 20_000;
const SAVEPOINT = /^(SAVEPOINT|ROLLBACK TO) [`"]?(.*?)[`"]?$/s;
const ROWS_EVENTS: readonly number[] = [
  EventType.WRITE_ROWS_V1,
  EventType.UPDATE_ROWS_V1,
  EventType.DELETE_ROWS_V1,
  EventType.WRITE_ROWS,
  EventType.UPDATE_ROWS,
  EventType.DELETE_ROWS,
];

/** Why an event cannot be read, if it carries changes in a form that is not decoded. */
function unreadable(type: number): string | undefined {
  if (type === 18) return 'LOAD DATA as a statement; binlog_format must be ROW in every session';
  if (type === 26) return 'an incident, which stands for changes that the server could not log';
  if (type === 39) return 'partial JSON updates; binlog_row_value_options must be empty';
  if (type === 40) return 'a compressed transaction; binlog_transaction_compression must be OFF';
  return type >= 165 && type <= 171 ? 'compressed events; log_bin_compress must be OFF' : undefined;
}

function xidText({ gtrid, bqual }: XaId): string {
  return JSON.stringify([gtrid, bqual]);
}

/** Gathers a stream's events, so that nothing is passed on before it has committed. */
export class EventGrouper {
  readonly #tables = new Map<number, { readonly body: Buffer; readonly wanted?: TableMap }>();
  readonly #savepoints = new Map<string, Extent>();
  #open: Work | undefined;

  constructor(
    private readonly wants: (table: TableMap) => boolean,
    private readonly scratchFolder: string,
  ) {}

  /** The group that this event completes, if any. */
  take(event: LogEvent): EventGroup | undefined {
    const { header, body } = event;
    if (ROWS_EVENTS.includes(header.type)) return void this.#addRows(event);
    switch (header.type) {
      case EventType.MARIADB_GTID:
        this.abandon();
        return opensTransaction(body) ? void this.#begin() : undefined;
      case EventType.GTID:
      case EventType.ANONYMOUS_GTID:
        return undefined;
      case EventType.TABLE_MAP:
        return void this.#learnTable(event);
      case EventType.XID:
        return this.#end(event, 'commit');
      case EventType.XA_PREPARE: {
        const { id, onePhase } = decodeXaPrepare(body);
        return onePhase ? this.#end(event, 'commit') : this.#end(event, 'prepare', xidText(id));
      }
      case EventType.QUERY:
        return this.#statement(event);
      case EventType.ROTATE:
        // A file ends in the middle of a transaction only if the server crashed before it committed.
        this.abandon();
        return this.#end(event, 'commit');
      default: {
        const reason = unreadable(header.type);
        if (reason) throw new TaskError(`the source logged ${reason}`);
        return this.#open ? undefined : this.#end(event, 'commit');
      }
    }
  }

  abandon(): void {
    this.#open?.rows.discard();
    this.#open = undefined;
  }

  #begin(): Work {
    this.abandon();
    this.#savepoints.clear();
    if (this.#tables.size > MAX_KNOWN_TABLES) this.#tables.clear();
    this.#open = { statements: [], rows: new Changes(this.scratchFolder) };
    return this.#open;
  }

  #end({ header, next }: LogEvent, kind: EventGroup['kind'], xid?: string): EventGroup {
    const work = this.#open;
    this.#open = undefined;
    return { kind, end: next, time: header.time, work, xid };
  }

  #learnTable({ body, dialect }: LogEvent): void {
    if (this.#tables.get(tableIdOf(body))?.body.equals(body)) return;
    const kept = Buffer.alloc(body.length, body);
    const map = decodeTableMap(kept, dialect);
    this.#tables.set(map.id, { body: kept, wanted: this.wants(map) ? map : undefined });
  }

  #addRows({ header, body }: LogEvent): void {
    const table = this.#tables.get(tableIdOf(body));
    if (!this.#open || !table) throw new TaskError('the log has rows outside a transaction: it is not the same log');
    if (table.wanted) this.#open.rows.append(0n, table.wanted, decodeRows(header.type, body));
  }

  #statement(event: LogEvent): EventGroup | undefined {
    const statement = readStatement(event);
    const { sql } = statement;
    if (sql === 'BEGIN' || sql.startsWith('XA START ')) return void this.#begin();
    if (sql.startsWith('XA END ')) return undefined;
    if (sql === 'ROLLBACK') this.abandon();
    if (sql === 'COMMIT' || sql === 'ROLLBACK') return this.#end(event, 'commit');
    const outcome = parseXaOutcome(sql);
    if (outcome) return this.#end(event, outcome.committed ? 'xa-commit' : 'xa-rollback', xidText(outcome.id));
    if (!this.#open) {
      this.#begin().statements.push(statement);
      return this.#end(event, 'commit');
    }
    const { rows, statements } = this.#open;
    const [, verb, savepoint] = SAVEPOINT.exec(sql) ?? [];
    if (savepoint === undefined) statements.push(statement);
    else if (verb === 'SAVEPOINT')
      this.#savepoints.set(savepoint.toLowerCase(), { count: rows.count, bytes: rows.bytes });
    // A savepoint from before the first change is not logged.
    else rows.rewind(this.#savepoints.get(savepoint.toLowerCase()) ?? { count: 0, bytes: 0 });
    return undefined;
  }
}
