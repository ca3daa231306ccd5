import type { MetaQueries } from '../catalog/meta-schema.js';
import type { QualifiedName } from '../catalog/names.js';
import type { Group } from '../catalog/schema.js';

export type { QualifiedName };

/** Where a logical table's rows lie, and what they look like. */
export interface TableMapping extends QualifiedName {
  readonly placement: 'single' | 'broadcast' | 'sharded';
  readonly shards: readonly { readonly group: Group; readonly physicalTable: string }[];
  readonly columns: readonly string[];
  /** CREATE TABLE as a plain server takes it, without the database. */
  readonly createSql: string;
}

/** One logical DDL, as a log of changes must record it. */
export interface SchemaChange {
  /** Unique, and the same in every call about this change, also after a crash. */
  readonly id: string;
  readonly kind:
    | ('create-database' | 'alter-database' | 'drop-database')
    | ('create-table' | 'alter-table' | 'rename-table' | 'truncate-table' | 'drop-table')
    | ('create-view' | 'drop-view');
  /** The default database for `sql`, or the one that it creates or drops. */
  readonly database: string;
  /** The statement for a plain server, with logical names and no sharding. */
  readonly sql: string;
  /** The session variables under which to run it, as SQL literals by name. */
  readonly settings: Readonly<Record<string, string>>;
  /** The tables that it touches. One that it creates is only in `after`, and one that it drops only in `before`. */
  readonly before: readonly TableMapping[];
  readonly after: readonly TableMapping[];
}

/** What other parts of the server hear of DDL. After a crash, a call may be repeated. */
export interface DdlHooks {
  /** Throws to refuse the name. */
  beforeCreateDatabase?(name: string): void | Promise<void>;
  databaseCreated?(name: string): void | Promise<void>;
  databaseDropped?(name: string): void | Promise<void>;
  /** Also for a view. */
  tableDropped?(database: string, table: string): void | Promise<void>;
  tableRenamed?(from: QualifiedName, to: QualifiedName): void | Promise<void>;
  /** Before a job changes its first shard. Until one of the next two calls, shards may have either shape. */
  changeStarting?(change: SchemaChange, meta: MetaQueries): Promise<void>;
  /** Once, in the meta transaction that publishes the change. No statement has used the new catalog yet. */
  changeCommitting?(change: SchemaChange, meta: MetaQueries): Promise<void>;
  /** In the meta transaction that forgets a job which started and will never commit. */
  changeAbandoned?(change: SchemaChange, meta: MetaQueries): Promise<void>;
}
