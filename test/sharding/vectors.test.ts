// Placement is a stored format: a change to any figure here strands existing rows.
import { describe, expect, test } from 'vitest';
import { DATE_HASHES, dayNumber } from '../../src/sharding/calendar.js';
import { groupOfShard, tableNumberOfShard } from '../../src/sharding/layout.js';
import { physicalShards } from '../../src/sharding/physical-name.js';
import { hasherFor } from '../../src/sharding/shard-function.js';
import { column, exact, joint, NULL, routerFor, text, UTC } from './keys.js';

const STRING = 'varchar(40)';

function constantOf(key) {
  if (key === null) return NULL;
  return typeof key === 'string' ? text(key) : exact(key);
}

/** The database's number and the table's, as `3/15`. The key columns are `k` and `j`. */
function placed(sharding, types: string[], keys: unknown[]): string {
  const router = routerFor(sharding, [column('k', types[0]), column('j', types[1] ?? types[0])]);
  const values = router.keyColumns.map((_, index) => constantOf(keys[index] ?? null));
  const shard = router.place(values, UTC);
  expect(router.placeStored(values)).toBe(shard);
  const table = tableNumberOfShard(router.rule, shard);
  return `${groupOfShard(router.rule, shard)}${table === undefined ? '' : `/${Number(table)}`}`;
}

function hashOf(sql: string, type: string, key) {
  const columns = [column('k', type), column('j', type)];
  return hasherFor(routerFor({ db: sql }, columns).rule.database, columns[0]).hash(key);
}

const tablesOnly = (tb: string, tables: number) => ({ tb, tables });
const spread = { ...joint('YYYYMM_OPT(k)', 16), nodes: 2 };

describe("PolarDB-X's published vectors", () => {
  test.each([
    [joint('HASH(k)', 2, 4), 'int', 15, '1/7'],
    [{ db: 'HASH(k)', groups: 4 }, 'int', 1, '1'],
    [joint('HASH(k)', 4, 3), STRING, 'b1', '1/3'],
    [joint('HASH(k)', 4, 3), STRING, 's1', '0/2'],
    [{ db: 'RIGHT_SHIFT(k, 8)', groups: 4 }, 'int', 0x100, '1'],
    [{ db: 'RIGHT_SHIFT(k, 8)', groups: 4 }, 'int', 0x200, '2'],
    [{ db: 'RIGHT_SHIFT(k, 8)', groups: 4 }, 'int', 0x300, '3'],
    [{ db: 'RIGHT_SHIFT(k, 8)', groups: 4 }, 'int', 0x400, '0'],
    [tablesOnly('WEEK(k)', 7), 'date', '2017-02-26', '0/1'],
    [tablesOnly('WEEK(k)', 7), 'date', '2017-02-27', '0/2'],
    [tablesOnly('MM(k)', 12), 'date', '2017-02-27', '0/2'],
    [tablesOnly('MM(k)', 12), 'date', '2016-12-27', '0/0'],
    [tablesOnly('DD(k)', 31), 'date', '2017-02-27', '0/27'],
    [tablesOnly('MMDD(k)', 365), 'date', '2017-02-27', '0/58'],
  ])('%j on %s places %s at %s', (sharding, type, key, place) => {
    expect(placed(sharding, [type], [key])).toBe(place);
  });

  test.each(['MM', 'DD', 'WEEK', 'MMDD', 'YYYYMM', 'YYYYDD', 'YYYYWEEK'])('%s puts NULL in table 0', (name) => {
    expect(placed({ db: 'HASH(k)', tb: `${name}(j)`, groups: 4, tables: 7 }, ['int', 'date'], [2, null])).toBe('2/0');
  });

  test.each([
    ['YYYYMM', 2012 * 12 + 12],
    ['YYYYDD', 2012 * 366 + 366],
    ['YYYYWEEK', 2013 * 54 + 1],
  ])('%s of 2012-12-31 is %i', (name, hash) => {
    expect(DATE_HASHES[name](dayNumber(2012, 12, 31))).toBe(hash);
  });

  test.each([
    ['1, 5', 'BCDE'],
    ['2, 2', ''],
    ['4, 100', 'EFG'],
    ['100, 105', ''],
    ['-1, 2', 'FG'],
    ['2, -1', 'AB'],
    ['-1, -1', 'ABCDEFG'],
  ])("STR_HASH(k, %s) of 'ABCDEFG' reads '%s'", (range, part) => {
    expect(hashOf(`STR_HASH(k, ${range})`, STRING, 'ABCDEFG')).toBe(hashOf('HASH(k)', STRING, part));
  });
});

describe("vectors worked out from PolarDB-X's formulas, on 8 databases of 4 tables", () => {
  test.each([
    ['HASH(k)', 'int', 4, '1/4'],
    ['HASH(k)', 'int', 15, '3/15'],
    ['HASH(k)', 'int', '15', '3/15'],
    ['HASH(k)', 'int', -15, '3/15'],
    ['HASH(k)', 'int', 32, '0/0'],
    ['HASH(k)', 'int', 100001, '0/1'],
    ['HASH(k)', 'int', null, '0/0'],
    ['HASH(k)', 'bigint', -(2n ** 63n), '0/0'],
    ['HASH(k)', 'bigint unsigned', 2n ** 64n - 1n, '0/1'],
    ['HASH(k)', 'decimal(6,2)', 15.99, '3/15'],
    ['HASH(k)', STRING, 'abc', '0/2'],
    ['HASH(k)', STRING, 'abc ', '7/30'],
    ['HASH(k)', STRING, '', '0/0'],
    ['HASH(k)', STRING, null, '4/16'],
    ['HASH(k)', STRING, '8', '6/24'],
    ['HASH(k)', STRING, '中文', '6/26'],
    ['HASH(k)', STRING, '\u{1f600}', '0/3'],
    ['HASH(k)', STRING, 'polygenelubricants', '0/0'],
    ['UNI_HASH(k)', 'int', 15, '7/29'],
    ['UNI_HASH(k)', 'int', -15, '7/29'],
    ['UNI_HASH(k)', 'int', 100001, '1/4'],
    ['UNI_HASH(k)', 'bigint', -15, '6/25'],
    ['UNI_HASH(k)', 'bigint', 4294967301, '4/16'],
    ['UNI_HASH(k)', STRING, 'abc', '2/8'],
    ['UNI_HASH(k)', STRING, null, '0/0'],
    ['RIGHT_SHIFT(k, 4)', 'int', 123456, '4/16'],
    ['RIGHT_SHIFT(k, 4)', 'int', -17, '2/8'],
    ['RANGE_HASH(k, j, 4)', 'int', 12345678, '6/2'],
    ['RANGE_HASH(k, j, 4)', STRING, '12345678', '2/2'],
    ['RANGE_HASH1(k, j, 4)', 'int', 12345678, '6/25'],
    ['STR_HASH(k, 1, 5)', STRING, 'ABCDEFG', '2/8'],
    ['STR_HASH(k, -1, 3, 1)', STRING, 'ORD123', '3/15'],
    ['YYYYMM(k)', 'date', '2012-12-31', '7/28'],
    ['YYYYMM(k)', 'date', '2024-02-29', '0/2'],
    ['YYYYDD(k)', 'date', '2012-12-31', '5/22'],
    ['YYYYDD(k)', 'date', '2024-02-29', '3/12'],
    ['YYYYWEEK(k)', 'date', '2012-12-31', '7/31'],
    ['YYYYWEEK(k)', 'date', '2013-01-06', '2/10'],
    ['YYYYWEEK(k)', 'date', '2013-01-08', '0/0'],
  ])('%s on %s places %s at %s', (sql, type, key, place) => {
    expect(placed(joint(sql), [type], [key])).toBe(place);
  });

  test.each([
    [{ db: 'HASH(k)', tb: 'HASH(j)', tables: 4 }, 'int', [15, 6], '7/2'],
    [joint('HASH(k)', 8, 3), STRING, ['a'], '0/1'],
    [joint('HASH(k)', 8, 3), STRING, ['A'], '5/17'],
    [joint('RANGE_HASH(k, j, 4)'), 'int', [null, 12345678], '6/2'],
    [spread, 'date', ['2012-12-15'], '6/28'],
    [spread, 'date', ['2013-01-15'], '14/29'],
    [spread, 'date', ['2013-02-15'], '7/30'],
    [{ ...spread, tables: 1 }, 'date', ['2013-01-15'], '13'],
  ])('%j on %s places %j at %s', (sharding, type, keys, place) => {
    expect(placed(sharding, [type], keys)).toBe(place);
  });

  test.each([
    ['HASH(k)', 'abc', 96354],
    ['HASH(k)', 'abc ', 2987006],
    ['HASH(k)', '中文', 646394],
    ['HASH(k)', '\u{1f600}', 1772899],
    ['HASH(k)', 'polygenelubricants', -(2 ** 31)],
    ['RANGE_HASH(k, j, 4)', '12345678', 1632578],
    ['STR_HASH(k, 1, 5)', 'ABCDEFG', 2032770],
    ['STR_HASH(k, 1, 5, 0, 131)', 'ABCDEFG', 149532770],
  ])('%s of %j is %i', (sql, key, hash) => {
    expect(hashOf(sql, STRING, key)).toBe(hash);
  });
});

test('a TIMESTAMP is placed by its date in UTC', () => {
  const router = routerFor({ tb: 'DD(k)', tables: 31 }, [column('k', 'timestamp')]);
  const early = [text('2024-03-10 03:00:00')];
  expect(router.place(early, { utcOffsetMinutes: 480, strict: true })).toBe(9);
  expect(router.place(early, UTC)).toBe(10);
  expect(router.place(early, { utcOffsetMinutes: undefined, strict: true })).toBeUndefined();
});

test('rows that a rule cannot place are refused', () => {
  expect(() => placed(joint('RANGE_HASH(k, j, 4)'), ['int'], [1, 2])).toThrow('must be equal by rule');
  expect(() => placed(joint('STR_HASH(k, -1, 3, 1)'), [STRING], ['ORDX23'])).toThrow('needs digits');
});

test.each([
  [{ db: 'HASH(k)', groups: 2 }, 't', ['t_Xk3a', 't_Xk3a']],
  [joint('HASH(k)', 10, 10), 't', ['t_Xk3a_000', 't_Xk3a_099']],
  [{ db: 'HASH(k)', tb: 'HASH(j)', tables: 10 }, 't', ['t_Xk3a_00', 't_Xk3a_09']],
  [joint('HASH(k)', 2, 2), 'x'.repeat(64), [`${'x'.repeat(57)}_Xk3a_0`, `${'x'.repeat(57)}_Xk3a_3`]],
])('%j names its first and last physical table', (sharding, table, ends) => {
  const { rule } = routerFor(sharding, [column('k', 'int'), column('j', 'int')]);
  const names = physicalShards(rule, table, 'Xk3a').map(({ physicalTable }) => physicalTable);
  expect([names[0], names.at(-1)]).toEqual(ends);
});
