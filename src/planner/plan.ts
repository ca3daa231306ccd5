import type { Column, Shard, Table } from '../catalog/schema.js';
import type { Constant } from '../sharding/constant.js';
import type { PhysicalSql } from './text/physical-sql.js';
import type { ShippedColumn } from './text/shipping.js';

export type Plan = Route | Merge | Gather | Reduce | Scatter | InsertRows | StagedInsert | StagedModify;

/** `none` touches no table; `lock` reads with row locks. */
export type Access = 'none' | 'read' | 'lock' | 'write';

export interface ShardStatement {
  readonly shard: Shard;
  readonly sql: PhysicalSql;
}

/** One node answers the whole statement. */
export interface Route {
  readonly kind: 'route';
  readonly access: Access;
  readonly nodeId: string;
  readonly shards: readonly Shard[];
  readonly sql: PhysicalSql;
  /** The name of the client's file, for LOAD DATA LOCAL. */
  readonly file?: string;
}

/** Shards answer in parallel, and Floe combines their rows as they stream. */
export interface Merge {
  readonly kind: 'merge';
  readonly access: Access;
  readonly statements: readonly ShardStatement[];
  readonly combine: Concatenate | Sort | Aggregate;
  /** Running a statement a second time has no effect, and gives the same. */
  readonly repeatable?: boolean;
  readonly limit?: { readonly offset: number; readonly count: number };
}

export interface Concatenate {
  readonly kind: 'concatenate';
}

/** Each row ends with one hidden column for each key that is not `selected`. */
export interface Sort {
  /** Under `memory-sort`, the shards send few rows, in any order and with any duplicates. */
  readonly kind: 'sort' | 'memory-sort';
  readonly keys: readonly SortKey[];
  /** The keys cover every column, so of rows that tie only the first is kept. */
  readonly distinct: boolean;
}

export interface SortKey {
  readonly label: string;
  /** `fixed-point` is any number or time whose digits, read without punctuation, order as an integer. */
  readonly order: 'fixed-point' | 'floating-point' | 'bytes';
  /** What the shorter of two byte keys is extended with. */
  readonly padWeight?: Buffer;
  /** The key is this column of the result, whose UTF-8 characters order by these weights. */
  readonly selected?: { readonly position: number; readonly weights: Uint16Array };
  readonly descending: boolean;
}

/** Each shard gives one row: the items, then the hidden columns that they need, in order. */
export interface Aggregate {
  readonly kind: 'aggregate';
  readonly items: readonly (
    | { readonly kind: 'sum' }
    /** Its hidden columns are the sum and the count. */
    | { readonly kind: 'average' }
    /** MIN or MAX: the value of the shard whose hidden key sorts first. */
    | { readonly kind: 'extreme'; readonly key: SortKey }
  )[];
}

/** The rows of one table that can matter to a statement. */
export interface Scan {
  readonly table: Table;
  readonly shards: readonly Shard[];
  /** Over bare column names. */
  readonly conditions: readonly PhysicalSql[];
  readonly lockSql: string;
  /** It feeds a write, which a warning from its conditions can fail. Such rows must be left for the write to judge. */
  readonly feedsWrite: boolean;
  /** Rows matter only where `own` equals a value of `other` in the scan of that number. */
  readonly links: readonly { readonly own: Column; readonly scan: number; readonly other: Column }[];
}

export interface TemporaryTable {
  readonly name: string;
  /** The logical table that it stands in for. */
  readonly table: Table;
  /** The columns that Floe fills or reads. */
  readonly columns: readonly Column[];
  /** What stands between the parentheses of CREATE TABLE. */
  readonly definitionSql: string;
}

export interface Copy {
  readonly scan: number;
  readonly into: TemporaryTable;
  /** ORDER BY and LIMIT, when only each shard's first rows can matter. */
  readonly firstRowsSql: PhysicalSql;
}

/** Brings the rows that a statement needs to one node. */
export interface Gathering {
  readonly nodeId: string;
  readonly scans: readonly Scan[];
  readonly copies: readonly Copy[];
}

/** One node finishes the statement over temporary copies of the rows that it lacks. */
export interface Gather {
  readonly kind: 'gather';
  readonly access: Access;
  readonly gathering: Gathering;
  readonly sql: PhysicalSql;
}

/** The shards join, filter and pre-aggregate; one node finishes the query over a temporary table of what is left. */
export interface Reduce {
  readonly kind: 'reduce';
  readonly access: Access;
  readonly nodeId: string;
  readonly statements: readonly ShardStatement[];
  readonly temporaryName: string;
  /** The first is an integer that the temporary table is ordered by. */
  readonly columns: readonly ReducedColumn[];
  /** The original query over one shard and without rows. It gives a single server's errors and column definitions. */
  readonly describeSql: PhysicalSql;
  readonly sql: PhysicalSql;
}

export interface ReducedColumn extends ShippedColumn {
  readonly name: string;
  /** Absent for an exact sum, whose scale the shards' answer tells. */
  readonly definitionSql?: string;
}

/** An UPDATE or DELETE that each shard can run on its own rows. */
export interface Scatter {
  readonly kind: 'scatter';
  readonly statements: readonly ShardStatement[];
  /** The shards are copies of a broadcast table, and the first speaks for all. */
  readonly copies: boolean;
}

/** How rows enter a table's shards. */
export interface InsertTarget {
  readonly table: Table;
  readonly verb: 'INSERT' | 'INSERT IGNORE' | 'REPLACE';
  /** By shard index: what follows the rows. */
  readonly tails: readonly PhysicalSql[];
  readonly updatesDuplicates: boolean;
}

/** An INSERT whose rows' shards are known from its text. */
export interface InsertRows {
  readonly kind: 'insert-rows';
  readonly target: InsertTarget;
  /** By shard index: what stands between the verb and the rows. */
  readonly heads: readonly PhysicalSql[];
  readonly rows: readonly TextRow[];
}

export interface TextRow {
  /** With two parts, a generated id goes between them. */
  readonly sql: readonly [PhysicalSql] | readonly [PhysicalSql, PhysicalSql];
  /** The shard's index, or the key values when one of them (undefined) is the generated id. */
  readonly place: number | readonly (Constant | undefined)[];
  readonly explicitId?: bigint;
}

/** A node evaluates the new rows into a temporary table, and Floe sends each on to its shard. */
export interface StagedInsert {
  readonly kind: 'staged-insert';
  readonly gathering: Gathering;
  readonly stage: TemporaryTable;
  readonly fillSql: PhysicalSql;
  /** The name of the client's file, for LOAD DATA LOCAL. */
  readonly file?: string;
  readonly target: InsertTarget;
  /** Set when ON DUPLICATE KEY UPDATE has to run on a copy of the table, with one tail for all rows. */
  readonly working?: WorkingCopy;
}

/** A locked copy of a table's rows. After the statement has changed it, the difference is applied to the shards. */
export interface WorkingCopy {
  readonly temporary: TemporaryTable;
  /** The columns that the statement may change. */
  readonly changing: readonly Column[];
}

export interface StagedModify {
  readonly kind: 'staged-modify';
  readonly gathering: Gathering;
  readonly working: readonly WorkingCopy[];
  readonly sql: PhysicalSql;
}
