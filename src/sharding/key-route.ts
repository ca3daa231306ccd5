import type { KeyCondition, KeyContext } from './constant.js';
import { isInterval, type Key, type KeyInterval, type KeyType, toInteger } from './key-type.js';

/** The most keys of one range that are tried before pruning gives up. */
const MAX_RANGE_KEYS = 4096;

/** The way from one column's key to a shard index, or to its share in one. */
export interface KeyRoute {
  readonly type: KeyType;
  /** How many different offsets there are at most. */
  readonly size: number;
  /** Integer keys have one offset in aligned runs of 2 to this power. */
  readonly runBits: number;
  /** Undefined for a key that no row may have. */
  offset(key: Key): number | undefined;
}

/** The offsets of the rows that may meet the condition. Undefined when that is all of them, or not known. */
export function reachableOffsets(
  route: KeyRoute,
  condition: KeyCondition | undefined,
  context: KeyContext,
): ReadonlySet<number> | undefined {
  if (!condition) return undefined;
  const offsets = new Set<number>();
  for (const match of matchesOf(route.type, condition, context)) {
    if (match === undefined) return undefined;
    const complete = isInterval(match) ? addInterval(offsets, route, match) : addKey(offsets, route, match);
    if (!complete) return undefined;
  }
  return offsets;
}

function* matchesOf(
  type: KeyType,
  condition: KeyCondition,
  context: KeyContext,
): Generator<Key | KeyInterval | undefined> {
  if (condition.kind === 'range') {
    yield type.between(condition, context);
    return;
  }
  const mixed = condition.values.some((value) => value.kind !== 'exact' && value.kind !== 'null');
  for (const value of condition.values) yield value.kind === 'null' ? null : type.equal(value, context, mixed);
}

/** False once nothing is left to prune. */
function addKey(offsets: Set<number>, route: KeyRoute, key: Key): boolean {
  const offset = route.offset(key);
  if (offset !== undefined) offsets.add(offset);
  return offsets.size < route.size;
}

function addInterval(offsets: Set<number>, route: KeyRoute, { low, high }: KeyInterval): boolean {
  if (low > high) return true;
  const bits = BigInt(route.runBits);
  const first = low >> bits;
  const last = high >> bits;
  if (last - first >= MAX_RANGE_KEYS) return false;
  for (let run = first; run <= last; run++) {
    if (!addKey(offsets, route, toInteger(run << bits))) return false;
  }
  return true;
}
