import type { Connection } from 'mysql2/promise';
import { loadCollation } from '../../src/catalog/collation-weights.js';
import { buildRule, type ShardCall } from '../../src/sharding/build-rule.js';
import type { CollationWeights } from '../../src/sharding/collation-weights.js';
import type { Constant, KeyContext } from '../../src/sharding/constant.js';
import { Router } from '../../src/sharding/router.js';
import type { KeyColumn } from '../../src/sharding/rule.js';

export const UTC: KeyContext = { utcOffsetMinutes: 0, strict: true };
export const NULL: Constant = { kind: 'null' };

export const exact = (value: string | number | bigint): Constant => ({ kind: 'exact', text: String(value) });
export const text = (value: string): Constant => ({ kind: 'text', value });

/** Needs no server, since it folds nothing. */
const EXACT_WEIGHTS: CollationWeights = {
  collation: 'utf8mb4_nopad_bin',
  padsSpaces: false,
  folds: new Map(),
  repertoire: 'unicode',
};

export function column(name: string, typeSql: string, collation = EXACT_WEIGHTS.collation): KeyColumn {
  const dataType = typeSql.replace(/\W.*/, '');
  const unsigned = typeSql.includes('unsigned');
  return {
    name,
    dataType,
    typeSql,
    unsigned,
    nullable: true,
    ...(/char/.test(dataType) && { collation: { name: collation } }),
  };
}

/** Reads `STR_HASH(k, 1, 5)`. */
export function call(sql: string): ShardCall {
  const [name, ...args] = sql.match(/[\w-]+/g);
  const isNumber = (arg: string) => /^-?\d/.test(arg);
  return { name, columns: args.filter((arg) => !isNumber(arg)), numbers: args.filter(isNumber).map(Number) };
}

export interface Sharding {
  readonly db?: string;
  readonly tb?: string;
  readonly groups?: number;
  readonly tables?: number;
  readonly nodes?: number;
}

export const joint = (sql: string, groups = 8, tables = 4): Sharding => ({ db: sql, tb: sql, groups, tables });

export function routerFor(sharding: Sharding, columns: KeyColumn[], weights = EXACT_WEIGHTS): Router {
  const { db, tb, groups = 8, tables, nodes = 1 } = sharding;
  const clause = { database: db && call(db), table: tb && call(tb), tableCount: tables };
  return new Router(buildRule(clause, columns, { groupCount: groups, nodeCount: nodes }), columns, [weights]);
}

export async function weightsOf(connection: Connection, collation: string): Promise<CollationWeights> {
  const loaded = await loadCollation(async (sql) => (await connection.query(sql))[0], collation);
  return loaded.weights();
}

export function sqlOf(constant: Constant): string {
  switch (constant.kind) {
    case 'null':
      return 'NULL';
    case 'exact':
      return constant.text;
    case 'approximate':
      return constant.value.toExponential();
    case 'text':
      return `'${constant.value.replace(/['\\]/g, '$&$&')}'`;
    case 'bytes':
      return `X'${constant.value.toString('hex')}'`;
  }
}

/** FLOE_TEST_SEED tries other cases. */
export const SEED = Number(process.env.FLOE_TEST_SEED ?? 1);
