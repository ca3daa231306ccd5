import { SqlError } from '../errors/sql-error.js';
import type { CollationWeights } from './collation-weights.js';
import type { Constant, KeyCondition, KeyContext } from './constant.js';
import { DateKey } from './date-key.js';
import { type KeyRoute, reachableOffsets } from './key-route.js';
import { isInterval, type Key, type KeyType, keyFamilyOf } from './key-type.js';
import { type Axis, axesOf, shardCountOf } from './layout.js';
import { NumberKey } from './number-key.js';
import {
  findKeyColumn,
  functionColumns,
  functionNumbers,
  type KeyColumn,
  keyColumnsOf,
  type ShardRule,
} from './rule.js';
import { hasherFor, residue } from './shard-function.js';
import { BinaryKey, TextKey } from './string-key.js';

export type { Bound, KeyCondition, KeyContext } from './constant.js';

interface BoundKey {
  /** The place in `keyColumns`. */
  readonly position: number;
  readonly column: KeyColumn;
  readonly type: KeyType;
}

type ColumnRoute = KeyRoute & BoundKey & { readonly variant?: string };

/** An axis with a route for its column, or for each of RANGE_HASH's two. */
interface BoundAxis {
  readonly axis: Axis;
  readonly routes: readonly ColumnRoute[];
}

/** PolarDB-X's number for a failure that has none of its own. */
function routingError(message: string): SqlError {
  return new SqlError(3009, 'HY000', message);
}

function keyTypeOf(column: KeyColumn, weights: readonly CollationWeights[]): KeyType {
  switch (keyFamilyOf(column)) {
    case 'integer':
    case 'decimal':
      return new NumberKey(column);
    case 'date':
      return new DateKey(column);
    case 'binary':
      return new BinaryKey(column);
    case 'text': {
      const own = weights.find(({ collation }) => collation === column.collation?.name);
      if (!own) throw new Error(`The collation weights of the shard key ${column.name} are not loaded`);
      return new TextKey(column, own);
    }
    case undefined:
      throw new Error(`The shard key ${column.name} has the type ${column.dataType}, which cannot be placed`);
  }
}

function bindAxis(axis: Axis, keys: readonly BoundKey[], names: readonly string[]): BoundAxis {
  const routes = functionColumns(axis.shardFunction)
    .flatMap((name) => keys[names.indexOf(name)] ?? [])
    .map((key): ColumnRoute => {
      const { hash, runBits, variant } = hasherFor(axis.shardFunction, key.column);
      const offset = (value: Key): number | undefined => {
        const hashed = hash(value);
        return hashed === undefined ? undefined : axis.offset(residue(hashed, axis.modulus));
      };
      return { ...key, size: axis.size, runBits, variant, offset };
    });
  return { axis, routes };
}

/** The whole way to a shard index, for a table with one key column. */
function soleRoute([first, second]: readonly KeyRoute[]): KeyRoute | undefined {
  if (!first || !second) return first;
  return {
    type: first.type,
    size: first.size * second.size,
    runBits: Math.min(first.runBits, second.runBits),
    offset(key) {
      const group = first.offset(key);
      const table = second.offset(key);
      return group === undefined || table === undefined ? undefined : group + table;
    },
  };
}

/** RANGE_HASH follows whichever of its keys is not NULL, and both must agree. */
function rowOffset({ routes }: BoundAxis, keys: readonly Key[]): number {
  let agreed: number | undefined;
  for (const route of routes) {
    const key = keys[route.position] ?? null;
    if (key === null && routes.length > 1) continue;
    const offset = route.offset(key);
    if (offset === undefined) {
      throw routingError(`STR_HASH with valType 1 needs digits in its part of the shard key \`${route.column.name}\``);
    }
    if (agreed !== undefined && agreed !== offset) {
      throw routingError('Range hash has mul rules, insert shard columns must be equal by rule.');
    }
    agreed = offset;
  }
  return agreed ?? 0;
}

function axisOffsets(
  { axis, routes }: BoundAxis,
  conditions: readonly (KeyCondition | undefined)[],
  context: KeyContext,
): readonly number[] {
  let offsets: readonly number[] | undefined;
  for (const route of routes) {
    const condition = conditions[route.position];
    const admitsNull = condition?.kind === 'values' && condition.values.some((value) => value.kind === 'null');
    // A row with one NULL key is wherever its other key puts it.
    const reached = admitsNull && routes.length > 1 ? undefined : reachableOffsets(route, condition, context);
    if (reached) offsets = offsets ? offsets.filter((offset) => reached.has(offset)) : [...reached];
  }
  return offsets ?? [...new Set(Array.from({ length: axis.modulus }, (_, hash) => axis.offset(hash)))];
}

/** Maps key values to shard indexes: group * tables per group + the table's position in its group. */
export class Router {
  readonly shardCount: number;
  /** Distinct, those of the database function first. */
  readonly keyColumns: readonly string[];
  /**
   * Rows with equal values in all `keyColumns` share a shard. Not so for a TIMESTAMP: when clocks go back, two
   * instants on different UTC dates can read the same.
   */
  readonly determinedByEquality: boolean;
  private readonly keys: readonly BoundKey[];
  private readonly axes: readonly BoundAxis[];
  private readonly soleRoute: KeyRoute | undefined;
  private readonly signature: string;

  /** `columns` includes the key columns, and `weights` the collations of those that are CHAR or VARCHAR. */
  constructor(
    readonly rule: ShardRule,
    columns: readonly KeyColumn[],
    weights: readonly CollationWeights[] = [],
  ) {
    this.shardCount = shardCountOf(rule);
    this.keyColumns = keyColumnsOf(rule);
    this.keys = this.keyColumns.map((name, position) => {
      const column = findKeyColumn(columns, name);
      if (!column) throw new Error(`The shard key ${name} is not among the table's columns`);
      return { position, column, type: keyTypeOf(column, weights) };
    });
    this.axes = axesOf(rule).map((axis) => bindAxis(axis, this.keys, this.keyColumns));
    this.soleRoute = this.keys.length === 1 ? soleRoute(this.axes.flatMap(({ routes }) => routes)) : undefined;
    this.determinedByEquality = this.keys.every(({ column }) => column.dataType !== 'timestamp');
    this.signature = JSON.stringify([
      rule.databaseCount,
      rule.tableCount,
      rule.database?.name.endsWith('_OPT') ? rule.nodeCount : rule.database !== undefined,
      this.axes.map(({ axis: { shardFunction }, routes }) => [
        shardFunction.name,
        functionNumbers(shardFunction),
        routes.map((route) => [route.position, route.type.signature, route.variant]),
      ]),
    ]);
  }

  /**
   * The shard of a row that is being stored with these values for `keyColumns`. Undefined when it is not certain
   * what the columns will hold. Throws for a row that the rule refuses.
   */
  place(values: readonly Constant[], context: KeyContext): number | undefined {
    const keys: Key[] = [];
    for (const { position, column, type } of this.keys) {
      const value = values[position];
      if (!value || (value.kind === 'null' && !column.nullable)) return undefined;
      const key = value.kind === 'null' ? null : type.store(value, context);
      if (key === undefined) return undefined;
      keys.push(key);
    }
    return this.shardOf(keys);
  }

  /**
   * The shard of a row whose key values were read from its columns: numbers as `exact`, strings and dates as `text`,
   * binary strings as `bytes`, and a TIMESTAMP as `exact` UNIX seconds. Throws for a row that the rule refuses.
   */
  placeStored(values: readonly Constant[]): number {
    return this.shardOf(
      this.keys.map(({ position, column, type }) => {
        const value = values[position];
        const key = value?.kind === 'null' ? null : value && type.read(value);
        if (key === undefined)
          throw new Error(`The shard key ${column.name} cannot hold the given ${value?.kind} value`);
        return key;
      }),
    );
  }

  /**
   * The shards, in ascending order, that may hold rows meeting all the conditions, which go with `keyColumns`.
   * Undefined stands for all shards. The list is empty when no row can match.
   */
  prune(conditions: readonly (KeyCondition | undefined)[], context: KeyContext): readonly number[] | undefined {
    if (conditions.every((condition) => condition === undefined)) return undefined;
    const shards = this.soleRoute
      ? reachableOffsets(this.soleRoute, conditions[0], context)
      : this.axes
          .map((axis) => axisOffsets(axis, conditions, context))
          .reduce((groups, tables) => groups.flatMap((group) => tables.map((table) => group + table)));
    const sorted = shards && [...shards].sort((left, right) => left - right);
    return sorted?.length === this.shardCount ? undefined : sorted;
  }

  /** The one shard that can hold rows with `key = value`, for a table with one key column. */
  lookup(value: Constant, context: KeyContext): number | undefined {
    const route = this.soleRoute;
    if (!route || value.kind === 'null') return undefined;
    const match = route.type.equal(value, context, false);
    return match === undefined || isInterval(match) ? undefined : route.offset(match);
  }

  /** Rows of the two tables whose key columns compare equal, position by position, have the same shard index. */
  sameLayout(other: Router): boolean {
    return this.determinedByEquality && this.signature === other.signature;
  }

  private shardOf(keys: readonly Key[]): number {
    let shard = 0;
    for (const axis of this.axes) shard += rowOffset(axis, keys);
    return shard;
  }
}
