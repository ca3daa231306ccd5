export const DATE_FUNCTIONS = [
  ...(['MM', 'DD', 'WEEK', 'MMDD'] as const),
  ...(['YYYYMM', 'YYYYWEEK', 'YYYYDD'] as const),
  ...(['YYYYMM_OPT', 'YYYYWEEK_OPT', 'YYYYDD_OPT'] as const),
] as const;

export type DateFunctionName = (typeof DATE_FUNCTIONS)[number];

export interface StrHash {
  readonly name: 'STR_HASH';
  readonly column: string;
  /** Zero-based and end-exclusive. With -1 for `start` or `end`, the other counts last or first characters. */
  readonly start: number;
  readonly end: number;
  /** The substring is read as a decimal integer, not hashed. */
  readonly numeric: boolean;
  readonly seed: number;
}

export type ShardFunction =
  | { readonly name: 'HASH' | 'UNI_HASH' | DateFunctionName; readonly column: string }
  | { readonly name: 'RIGHT_SHIFT'; readonly column: string; readonly bits: number }
  | {
      readonly name: 'RANGE_HASH' | 'RANGE_HASH1';
      readonly column: string;
      readonly secondColumn: string;
      readonly suffixLength: number;
    }
  | StrHash;

/** Where a table's rows live. It is stored as JSON, and its meaning never changes. `buildRule` makes one. */
export interface ShardRule {
  readonly database?: ShardFunction;
  readonly table?: ShardFunction;
  /** The table occupies this many groups, from group 0. */
  readonly databaseCount: number;
  /** Physical tables in each group. */
  readonly tableCount: number;
  /** The nodes over which the _OPT layouts spread consecutive dates, as of the table's creation. */
  readonly nodeCount: number;
}

/** What sharding needs to know of a column. The catalog's `Column` is one. */
export interface KeyColumn {
  readonly name: string;
  /** The bare type in lower case, such as `varchar`. */
  readonly dataType: string;
  /** The type as a node prints it, with its length, precision or scale, such as `decimal(10,2)`. */
  readonly typeSql: string;
  readonly nullable: boolean;
  readonly unsigned: boolean;
  readonly collation?: { readonly name: string };
}

export const DEFAULT_SEED = 31;

export function functionColumns(shardFunction: ShardFunction): readonly string[] {
  return 'secondColumn' in shardFunction ? [shardFunction.column, shardFunction.secondColumn] : [shardFunction.column];
}

/** The distinct key columns, those of the database function first. */
export function keyColumnsOf(rule: ShardRule): readonly string[] {
  return [...new Set([rule.database, rule.table].flatMap((part) => (part ? functionColumns(part) : [])))];
}

/** Whether rows that are equal, and not NULL, in some columns share a shard. One of RANGE_HASH's two is enough. */
export function fixesShard(rule: ShardRule, isEqual: (column: string) => boolean): boolean {
  return [rule.database, rule.table].every((part) => !part || functionColumns(part).some(isEqual));
}

/** The numbers that follow the columns in the function's call, without trailing defaults. */
export function functionNumbers(shardFunction: ShardFunction): readonly number[] {
  switch (shardFunction.name) {
    case 'RIGHT_SHIFT':
      return [shardFunction.bits];
    case 'RANGE_HASH':
    case 'RANGE_HASH1':
      return [shardFunction.suffixLength];
    case 'STR_HASH': {
      const { start, end, numeric, seed } = shardFunction;
      if (numeric) return [start, end, 1];
      if (seed !== DEFAULT_SEED) return [start, end, 0, seed];
      return start === -1 && end === -1 ? [] : [start, end];
    }
    default:
      return [];
  }
}

export function findKeyColumn(columns: readonly KeyColumn[], name: string): KeyColumn | undefined {
  const wanted = name.toLowerCase();
  return columns.find((column) => column.name.toLowerCase() === wanted);
}
