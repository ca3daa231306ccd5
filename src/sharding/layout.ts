import { functionColumns, functionNumbers, type ShardFunction, type ShardRule } from './rule.js';

/** One function's share in a shard index. A row's index is the sum of its rule's one or two axes. */
export interface Axis {
  readonly shardFunction: ShardFunction;
  /** Only the absolute hash modulo this matters. */
  readonly modulus: number;
  /** How many different offsets there are. */
  readonly size: number;
  offset(residue: number): number;
}

type Layout = 'separate' | 'block' | 'striped' | 'range' | 'spread';

function isSameCall(left: ShardFunction, right: ShardFunction): boolean {
  const call = (part: ShardFunction): string =>
    JSON.stringify([part.name, functionColumns(part), functionNumbers(part)]);
  return call(left) === call(right);
}

function layoutOf({ database, table }: ShardRule): Layout {
  if (!database || !table || !isSameCall(database, table)) return 'separate';
  switch (database.name) {
    case 'UNI_HASH':
    case 'RIGHT_SHIFT':
    case 'STR_HASH':
    case 'RANGE_HASH1':
      return 'striped';
    case 'RANGE_HASH':
      return 'range';
    case 'YYYYMM_OPT':
    case 'YYYYWEEK_OPT':
    case 'YYYYDD_OPT':
      return 'spread';
    default:
      return 'block';
  }
}

function greatestCommonDivisor(left: number, right: number): number {
  return right === 0 ? left : greatestCommonDivisor(right, left % right);
}

export function axesOf(rule: ShardRule): readonly Axis[] {
  const { database, table, databaseCount: groups, tableCount: tables, nodeCount: nodes } = rule;
  const total = groups * tables;
  const axis = (
    shardFunction: ShardFunction | undefined,
    modulus: number,
    offset: Axis['offset'],
    size = modulus,
  ): Axis[] => (shardFunction ? [{ shardFunction, modulus, size, offset }] : []);
  switch (layoutOf(rule)) {
    case 'separate':
      return [...axis(database, groups, (residue) => residue * tables), ...axis(table, tables, (residue) => residue)];
    case 'block':
      return axis(database, total, (residue) => residue);
    case 'striped':
      return axis(database, total, (residue) => (residue % groups) * tables + Math.floor(residue / groups));
    case 'range': {
      const reached = total / greatestCommonDivisor(groups, tables);
      return axis(database, total, (residue) => (residue % groups) * tables + (residue % tables), reached);
    }
    case 'spread':
      return axis(database, total, (residue) => {
        if (tables === 1) return residue;
        const turn = residue % groups;
        const group = Math.floor(turn / nodes) + (turn % nodes) * (groups / nodes);
        return group * tables + Math.floor(residue / groups);
      });
  }
}

export function shardCountOf(rule: ShardRule): number {
  return rule.databaseCount * rule.tableCount;
}

export function groupOfShard(rule: ShardRule, shard: number): number {
  return Math.floor(shard / rule.tableCount);
}

/** The number in a shard's physical table name, padded with zeros. Undefined when a group has one table. */
export function tableNumberOfShard(rule: ShardRule, shard: number): string | undefined {
  if (rule.tableCount === 1) return undefined;
  const position = shard % rule.tableCount;
  const padded = (number: number, widest: number): string => String(number).padStart(String(widest).length, '0');
  switch (layoutOf(rule)) {
    case 'separate':
      return padded(position, rule.tableCount);
    case 'range':
      return padded(position, shardCountOf(rule));
    case 'block':
    case 'striped':
      return padded(shard, shardCountOf(rule));
    case 'spread': {
      const group = groupOfShard(rule, shard);
      const groupsPerNode = rule.databaseCount / rule.nodeCount;
      const turn = (group % groupsPerNode) * rule.nodeCount + Math.floor(group / groupsPerNode);
      return padded(position * rule.databaseCount + turn, shardCountOf(rule));
    }
  }
}
