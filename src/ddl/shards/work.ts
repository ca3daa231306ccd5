import type { Group } from '../../catalog/schema.js';
import type { ForeignKeyShape, TableShape } from '../../catalog/shape.js';
import type { PlacedTable, StoredDatabase, StoredTable } from '../../catalog/stored.js';
import type { Template } from '../definition/template.js';

/** A table together with the physical databases of its database. */
export interface Located<Table extends PlacedTable = PlacedTable> {
  readonly database: string;
  readonly groups: readonly Group[];
  readonly table: Table;
}

/** A client's statement, to be run on every shard under the client's settings. */
export interface ShardStatement {
  readonly template: Template;
  readonly charset: string;
  readonly settings: Readonly<Record<string, string>>;
  /** The tables that its foreign keys name, as far as they exist. */
  readonly parents: readonly PlacedTable[];
}

/** One step of a job, done once for each physical database or table. Jobs keep these as JSON. */
export type Work =
  | { readonly kind: 'create-database' | 'drop-database'; readonly stored: StoredDatabase }
  | CreateWork
  | AlterWork
  | (Located & { readonly kind: 'drop-table'; readonly ifExists: boolean })
  | (Located & { readonly kind: 'truncate-table' })
  | { readonly kind: 'rename-table'; readonly from: Located; readonly to: Located }
  /** Points a foreign key that named a missing table at the table that now has that name. */
  | (Located & { readonly kind: 'link-parent'; readonly key: ForeignKeyShape; readonly parent: PlacedTable })
  /** Makes every copy of a broadcast table equal to the first. */
  | (Located<StoredTable> & { readonly kind: 'align-copies' });

export interface CreateWork extends Located<StoredTable> {
  readonly kind: 'create-table';
  readonly statement: ShardStatement;
  readonly ifNotExists: boolean;
  /** The shards whose physical table was there before the job. */
  readonly existing: readonly number[];
}

export interface AlterWork extends Located<StoredTable> {
  readonly kind: 'alter-table';
  readonly statement: ShardStatement;
  readonly before: TableShape;
  /** An earlier job, since removed, may have done the same to some shards. */
  readonly skipsAltered: boolean;
  /** A new AUTO_INCREMENT column numbers the rows, and no two shards may give the same number. */
  readonly interleavesIds: boolean;
  /** Only the first shard has all the children that could make the statement fail, so it goes ahead alone. */
  readonly firstShardLeads: boolean;
}
