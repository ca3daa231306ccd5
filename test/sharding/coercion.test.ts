// The router's idea of what a column stores and matches, against what a server does.
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { charsetOfCollation } from '../../src/sharding/collation-scheme.js';
import type { Constant } from '../../src/sharding/constant.js';
import { startPlainServer } from '../support/mariadb.js';
import { dates, numbers, strings } from './constants.js';
import { column, exact, joint, NULL, routerFor, SEED, sqlOf, text, weightsOf } from './keys.js';

const ROWS = 200;
const CONDITIONS = 300;

const KEYS = [
  ['tinyint', 'HASH(k)', numbers],
  ['int unsigned', 'UNI_HASH(k)', numbers],
  ['int', 'RIGHT_SHIFT(k, 1)', numbers],
  ['bigint', 'UNI_HASH(k)', numbers],
  ['bigint unsigned', 'HASH(k)', numbers],
  ['decimal(6,2)', 'HASH(k)', numbers],
  ['decimal(30,0)', 'HASH(k)', numbers],
  ['decimal(40,18)', 'HASH(k)', numbers],
  ['date', 'YYYYDD(k)', dates],
  ['datetime', 'YYYYDD(k)', dates],
  ['datetime(3)', 'YYYYWEEK(k)', dates],
  ['timestamp', 'YYYYDD(k)', dates],
  ['timestamp(6)', 'YYYYMM_OPT(k)', dates],
  ['varchar(3)', 'HASH(k)', strings, 'utf8mb4_general_ci'],
  ['varchar(3)', 'STR_HASH(k, -1, 2)', strings, 'utf8mb4_unicode_ci'],
  ['char(3)', 'UNI_HASH(k)', strings, 'utf8mb4_nopad_bin'],
  ['varchar(3)', 'HASH(k)', strings, 'utf8mb3_general_ci'],
  ['char(3)', 'HASH(k)', strings, 'latin1_swedish_ci'],
  ['binary(3)', 'HASH(k)', strings],
  ['varbinary(3)', 'HASH(k)', strings],
].map(([type, sharding, constants, collation]) => ({ type, sharding, constants, collation }));

const SESSIONS = [
  { mode: 'STRICT_ALL_TABLES', zone: '+00:00', context: { strict: true, utcOffsetMinutes: 0 } },
  { mode: 'ALLOW_INVALID_DATES', zone: '+08:00', context: { strict: false, utcOffsetMinutes: 480 } },
  { mode: 'TIME_ROUND_FRACTIONAL', zone: '-09:30', context: { strict: false, utcOffsetMinutes: undefined } },
];

let server;
let connection;

beforeAll(async () => {
  server = await startPlainServer();
  connection = await server.connect({ charset: 'utf8mb4', dateStrings: true, supportBigNumbers: true });
  await connection.query('CREATE DATABASE test');
  await connection.query('USE test');
});
afterAll(() => server?.stop());

function conditions(constants: fc.Arbitrary<Constant>) {
  const present = constants.filter(({ kind }) => kind !== 'null');
  const list = fc.array(present, { minLength: 1, maxLength: 3 });
  const bound = fc.record({ value: present, inclusive: fc.boolean() });
  const compare = (key, sign, { value, inclusive }) => `${key} ${sign}${inclusive ? '=' : ''} ${sqlOf(value)}`;
  const between = (key, low, high) =>
    low.inclusive && high.inclusive
      ? `${key} BETWEEN ${sqlOf(low.value)} AND ${sqlOf(high.value)}`
      : `${compare(key, '>', low)} AND ${compare(key, '<', high)}`;
  return fc.oneof(
    present.map((value) => [{ kind: 'values', values: [value] }, (key) => `${key} = ${sqlOf(value)}`]),
    list.map((values) => [{ kind: 'values', values }, (key) => `${key} IN (${values.map(sqlOf)})`]),
    present.map((value) => [
      { kind: 'values', values: [NULL, value] },
      (key) => `${key} IS NULL OR ${key} = ${sqlOf(value)}`,
    ]),
    fc.tuple(bound, bound).map(([low, high]) => [{ kind: 'range', low, high }, (key) => between(key, low, high)]),
    bound.map((low) => [{ kind: 'range', low }, (key) => compare(key, '>', low)]),
    bound.map((high) => [{ kind: 'range', high }, (key) => compare(key, '<', high)]),
  );
}

describe.each(KEYS)('$sharding on $type $collation', ({ type, sharding, constants, collation }) => {
  const readBack = (value): Constant => {
    if (value === null) return NULL;
    if (Buffer.isBuffer(value)) return { kind: 'bytes', value };
    return /^(date|char|varchar)/.test(type) ? text(value) : exact(value);
  };
  const misplaced = [];
  const shardOfRow = new Map();
  let certain = 0;
  let router;

  beforeAll(async () => {
    router = routerFor(
      joint(sharding, 7, 13),
      [column('k', type, collation)],
      collation && (await weightsOf(connection, collation)),
    );
    const definition = `${type} ${collation ? `CHARACTER SET ${charsetOfCollation(collation)} COLLATE ${collation}` : ''} NULL`;
    // An index may compare otherwise than a scan does.
    await connection.query(
      `CREATE OR REPLACE TABLE t (id int PRIMARY KEY, k ${definition}, indexed ${definition}, KEY (indexed))`,
    );
    const given = [];
    for (const { mode, zone, context } of SESSIONS) {
      await connection.query('SET sql_mode = ?, time_zone = ?', [mode, zone]);
      for (const value of fc.sample(constants, { seed: SEED + given.length, numRuns: ROWS })) {
        const id = given.push({ value, context }) - 1;
        await Promise.allSettled([connection.query(`INSERT INTO t VALUES (${id}, ${sqlOf(value)}, ${sqlOf(value)})`)]);
      }
    }
    const stored = type.startsWith('timestamp') ? 'UNIX_TIMESTAMP(k)' : 'k';
    for (const { id, k } of (await connection.query(`SELECT id, ${stored} AS k FROM t`))[0]) {
      const { value, context } = given[id];
      const predicted = router.place([value], context);
      shardOfRow.set(id, router.placeStored([readBack(k)]));
      if (predicted !== undefined) certain++;
      if (predicted !== undefined && predicted !== shardOfRow.get(id))
        misplaced.push({ given: sqlOf(value), k, context });
    }
  });

  test('a row is placed by the value that the column stores', () => {
    expect(misplaced).toEqual([]);
    expect(certain).toBeGreaterThan(ROWS / 4);
  });

  test('pruning never loses a row', async () => {
    const losses = [];
    let found = 0;
    for (const [turn, { mode, zone, context }] of SESSIONS.entries()) {
      await connection.query('SET sql_mode = ?, time_zone = ?', [mode, zone]);
      for (const [condition, where] of fc.sample(conditions(constants), { seed: SEED + turn, numRuns: CONDITIONS })) {
        const sole = condition.values?.length === 1 ? router.lookup(condition.values[0], context) : undefined;
        const shards = router.prune([condition], context);
        if (sole !== undefined) expect(shards).toEqual([sole]);
        if (shards === undefined) continue;
        for (const sql of [`t WHERE ${where('k')}`, `t FORCE INDEX (indexed) WHERE ${where('indexed')}`]) {
          const [rows] = await connection.query(`SELECT id, k FROM ${sql}`).catch(refusedComparison);
          const lost = rows.find(({ id }) => !shards.includes(shardOfRow.get(id)));
          if (lost) losses.push(`${sql} loses ${JSON.stringify(lost.k)} (${mode})`);
          found += rows.length;
        }
      }
    }
    expect(losses).toEqual([]);
    expect(found).toBeGreaterThan(ROWS);
  });
});

/** A constant outside the column's character set is an error on every shard. */
function refusedComparison(error) {
  if (!/mix of collations/.test(error.message)) throw error;
  return [[]];
}
