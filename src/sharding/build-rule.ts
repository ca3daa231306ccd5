import { unsupported, VendorError } from '../errors/sql-error.js';
import { collationScheme } from './collation-scheme.js';
import { type KeyFamily, keyFamilyOf } from './key-type.js';
import {
  DATE_FUNCTIONS,
  DEFAULT_SEED,
  findKeyColumn,
  functionColumns,
  type KeyColumn,
  type ShardFunction,
  type ShardRule,
  type StrHash,
} from './rule.js';

/** A shard function as typed: its name in any case, its column arguments, then its integer arguments. */
export interface ShardCall {
  readonly name: string;
  readonly columns: readonly string[];
  readonly numbers: readonly number[];
}

/** The DBPARTITION and TBPARTITION clauses as typed. */
export interface ShardingClause {
  readonly database?: ShardCall;
  readonly databaseCount?: number;
  readonly table?: ShardCall;
  readonly tableCount?: number;
}

export interface RuleTopology {
  /** The logical database's physical databases, and the nodes that hold them. */
  readonly groupCount: number;
  readonly nodeCount: number;
  /** MAX_TABLE_PARTITIONS_PER_DB. */
  readonly maxTablesPerGroup?: number;
}

type Level = 'dbpartition' | 'tbpartition';

const DEFAULT_MAX_TABLES_PER_GROUP = 128;
const MAX_INT = 2 ** 31 - 1;
/** Functions that repeat each week, month or year, with the number of values that each has. */
const CYCLE_LENGTHS: Partial<Record<ShardFunction['name'], number>> = { MM: 12, DD: 31, WEEK: 7, MMDD: 366 };

function invalid(message: string): VendorError {
  return new VendorError(4018, 'ERR_INVALID_DDL_PARAMS', message);
}

/** Checks a sharding clause against the table's columns, and throws the error that the client gets. */
export function buildRule(clause: ShardingClause, columns: readonly KeyColumn[], topology: RuleTopology): ShardRule {
  const database = clause.database && buildFunction(clause.database, 'dbpartition', columns);
  const table = clause.table && buildFunction(clause.table, 'tbpartition', columns);
  const databaseCount = checkedDatabaseCount(clause, topology);
  const tableCount = checkedTableCount(clause.tableCount ?? 1, table, topology);
  if (!database && !table) throw invalid("Can't set dbpartition key to empty!");
  if (database && table && database.name !== table.name) {
    const shared = functionColumns(database).find((column) => functionColumns(table).includes(column));
    if (shared !== undefined) {
      throw invalid(`Not support to use two different db/tb shard functions on the same column \`${shared}\``);
    }
  }
  // The _OPT layout reaches every group only when the nodes hold equal shares.
  const nodeCount = databaseCount % topology.nodeCount === 0 ? topology.nodeCount : 1;
  return { ...(database && { database }), ...(table && { table }), databaseCount, tableCount, nodeCount };
}

function checkedDatabaseCount(clause: ShardingClause, { groupCount }: RuleTopology): number {
  const count = clause.databaseCount ?? (clause.database ? groupCount : 1);
  if (!Number.isInteger(count) || count < 1) throw invalid('dbpartitions should > 0');
  if (count > groupCount) throw invalid(`Required group count:${count} exceed physical group count:${groupCount}`);
  if (count > 1 && !clause.database) throw invalid('dbpartitions should not > 1 when no dbCol specified');
  if (count > 1 && count < groupCount) {
    throw invalid(`Required group count:${count} should be 1 or the physical group count:${groupCount}`);
  }
  return count;
}

function checkedTableCount(count: number, table: ShardFunction | undefined, topology: RuleTopology): number {
  if (!Number.isInteger(count) || count < 1) throw invalid('tbpartitions should > 0');
  if (count > 1 && !table) throw invalid('tbpartitions should not > 1 when no tbCol specifed');
  const cycle = table && CYCLE_LENGTHS[table.name];
  if (table && cycle !== undefined && count > cycle) {
    throw invalid(`tbpartitions should not > ${cycle} for the shard function ${table.name}`);
  }
  const limit = topology.maxTablesPerGroup ?? Math.max(DEFAULT_MAX_TABLES_PER_GROUP, cycle ?? 0);
  if (count > limit) {
    throw new VendorError(
      4647,
      'ERR_TABLE_PARTITIONS_EXCEED_LIMIT',
      `The number of table partitions '${count}' exceeds the upper limit '${limit}'. Please specify less table partitions or adjust the value of the parameter MAX_TABLE_PARTITIONS_PER_DB.`,
    );
  }
  return count;
}

function buildFunction(call: ShardCall, level: Level, columns: readonly KeyColumn[]): ShardFunction {
  const keys = call.columns.map((name) => {
    const column = findKeyColumn(columns, name);
    if (!column) throw invalid(`not found partition column:${name}`);
    return column;
  });
  const shardFunction = readCall({ ...call, columns: keys.map((key) => key.name) }, level);
  if (level === 'dbpartition' && shardFunction.name in CYCLE_LENGTHS) {
    throw invalid('Not support dbpartition method date');
  }
  for (const key of keys) checkKey(shardFunction.name, key);
  if (new Set(keys.map(keyFamilyOf)).size > 1) {
    throw invalid(`The two columns of ${shardFunction.name} must be both integers or both strings`);
  }
  return shardFunction;
}

function readCall({ name: typedName, columns, numbers }: ShardCall, level: Level): ShardFunction {
  const name = typedName.toUpperCase();
  const [column, secondColumn] = columns;
  if (column === undefined) throw invalid(`Can't set ${level} key to empty!`);
  const misused = (parameters: string): VendorError => invalid(`The shard function is written ${name}(${parameters})`);
  const [first] = numbers;
  switch (name) {
    case 'RIGHT_SHIFT':
      if (columns.length !== 1 || numbers.length !== 1 || first === undefined) throw misused('column, bits');
      return { name, column, bits: within(first, 0, 63, 'The shift of RIGHT_SHIFT') };
    case 'RANGE_HASH':
    case 'RANGE_HASH1':
      if (columns.length !== 2 || numbers.length !== 1 || secondColumn === undefined || first === undefined) {
        throw misused('column1, column2, length');
      }
      if (column === secondColumn) throw invalid(`The two columns of ${name} must differ`);
      return { name, column, secondColumn, suffixLength: within(first, 1, MAX_INT, `The length of ${name}`) };
    case 'STR_HASH':
      if (columns.length !== 1 || numbers.length === 1 || numbers.length > 4) {
        throw misused('column [, start, end [, valType [, seed]]]');
      }
      return readStrHash(column, numbers);
    default: {
      const plain = (['HASH', 'UNI_HASH', ...DATE_FUNCTIONS] as const).find((known) => known === name);
      if (!plain) throw invalid(`Not support ${level} method [${typedName}]`);
      if (columns.length !== 1 || numbers.length !== 0) throw misused('column');
      return { name: plain, column };
    }
  }
}

function readStrHash(column: string, [start = -1, end = -1, valueType = 0, seed]: readonly number[]): StrHash {
  within(start, -1, MAX_INT, 'The start of STR_HASH');
  within(end, -1, MAX_INT, 'The end of STR_HASH');
  if (Math.min(start, end) === -1 && Math.max(start, end) === 0) {
    throw invalid('STR_HASH must take at least 1 first or last character');
  }
  if (end !== -1 && start > end) throw invalid('The start of STR_HASH must not be after its end');
  const numeric = within(valueType, 0, 1, 'The valType of STR_HASH') === 1;
  if (numeric && seed !== undefined) throw invalid('STR_HASH takes no seed when its valType is 1');
  const checkedSeed = within(seed ?? DEFAULT_SEED, 1, MAX_INT, 'The seed of STR_HASH');
  return { name: 'STR_HASH', column, start, end, numeric, seed: checkedSeed };
}

function within(value: number, low: number, high: number, what: string): number {
  if (Number.isInteger(value) && value >= low && value <= high) return value;
  throw invalid(`${what} must be an integer from ${low} to ${high}, not ${value}`);
}

function acceptedFamilies(name: ShardFunction['name']): readonly KeyFamily[] {
  switch (name) {
    case 'HASH':
      return ['integer', 'decimal', 'text', 'binary'];
    case 'UNI_HASH':
    case 'RANGE_HASH':
    case 'RANGE_HASH1':
      return ['integer', 'text'];
    case 'RIGHT_SHIFT':
      return ['integer'];
    case 'STR_HASH':
      return ['text'];
    default:
      return ['date'];
  }
}

function checkKey(name: ShardFunction['name'], key: KeyColumn): void {
  const family = keyFamilyOf(key);
  const tooWide = key.dataType === 'bigint' && key.unsigned && (name === 'UNI_HASH' || name === 'RIGHT_SHIFT');
  if (!family || !acceptedFamilies(name).includes(family) || tooWide) {
    const type = tooWide ? 'bigint unsigned' : key.dataType;
    throw invalid(`The shard function ${name} does not support the type ${type} of column \`${key.name}\``);
  }
  if (family === 'text' && key.collation && !collationScheme(key.collation.name)) {
    throw unsupported(`Collation ${key.collation.name} on the shard key \`${key.name}\``);
  }
}
