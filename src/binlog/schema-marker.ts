import type { QuerySession } from './codec/query-event.js';

/** The meta schema's table through which markers reach a node's log. Its rows are deleted as they are written. */
export const MARKER_TABLE = 'binlog_markers';

export interface TableName {
  readonly database: string;
  readonly name: string;
}

/** A logical table, and the physical tables whose rows are logged as its own. */
export interface LoggedTable extends TableName {
  readonly columns: readonly string[];
  readonly shards: readonly { readonly nodeId: string; readonly database: string; readonly table: string }[];
}

/** One logical DDL. As JSON it is a stored format: a node's log may hold markers that an earlier release wrote. */
export interface SchemaMarker {
  readonly format: 1;
  readonly database: string;
  /** False for a statement about the database itself, which a replica must not try to enter. */
  readonly usesDatabase: boolean;
  readonly sql: string;
  readonly session: QuerySession;
  /** What the statement took for the current time, in seconds. */
  readonly time: number;
  readonly removed: readonly TableName[];
  readonly added: readonly LoggedTable[];
}
