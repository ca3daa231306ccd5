import type { ShardRule } from '../sharding/rule.js';
import type { Group, View } from './schema.js';
import type { TableShape } from './shape.js';

// These are kept as JSON in the meta schema. A field may be added, but none may change its meaning.

export interface StoredDatabase {
  readonly name: string;
  readonly charset: string;
  readonly collation: string;
  readonly groups: readonly Group[];
  /** PolarDB-X parameters set for this database, by upper-case name. */
  readonly parameters: Readonly<Record<string, string>>;
}

export type Layout =
  { readonly kind: 'single' } | { readonly kind: 'broadcast' } | { readonly kind: 'sharded'; readonly rule: ShardRule };

export interface StoredTable {
  readonly name: string;
  readonly layout: Layout;
  /** The random part of its physical names. */
  readonly suffix?: string;
  readonly shape: TableShape;
  readonly sequence?: string;
  /** Left by an ALTER that was removed half done: each shard has one of these shapes. */
  readonly unsettled?: readonly TableShape[];
}

export interface StoredView extends Omit<View, 'database'> {
  /** The column list was written out. */
  readonly namesColumns: boolean;
  readonly algorithm: string;
  readonly security: string;
  readonly checkOption?: string;
  /** The tables and views that the query names. */
  readonly sources: readonly { readonly database: string; readonly name: string }[];
}
