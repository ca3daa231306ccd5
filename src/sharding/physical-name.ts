import { randomInt } from 'node:crypto';
import { groupOfShard, shardCountOf, tableNumberOfShard } from './layout.js';
import type { ShardRule } from './rule.js';

const MAX_NAME_LENGTH = 64;
const SUFFIX_LENGTH = 4;
const SUFFIX_ALPHABET = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789';

/** Starts the name of the index that a shard key gets when no other index begins with it. */
export const SHARD_KEY_INDEX_PREFIX = 'auto_shard_key_';

export interface PhysicalShard {
  readonly group: number;
  readonly physicalTable: string;
}

/** The four letters or digits that all physical tables of one logical table share. */
export function randomSuffix(): string {
  return Array.from({ length: SUFFIX_LENGTH }, () => SUFFIX_ALPHABET[randomInt(SUFFIX_ALPHABET.length)]).join('');
}

/** Joins the parts that are present, and cuts `table` so that the whole is a legal identifier. */
export function physicalTableName(table: string, suffix: string | undefined, number?: string): string {
  const ending = [suffix, number].map((part) => (part ? `_${part}` : '')).join('');
  return table.slice(0, MAX_NAME_LENGTH - ending.length) + ending;
}

/** Every shard of a sharded table, by shard index. */
export function physicalShards(rule: ShardRule, table: string, suffix: string | undefined): readonly PhysicalShard[] {
  return Array.from({ length: shardCountOf(rule) }, (_, shard) => ({
    group: groupOfShard(rule, shard),
    physicalTable: physicalTableName(table, suffix, tableNumberOfShard(rule, shard)),
  }));
}
