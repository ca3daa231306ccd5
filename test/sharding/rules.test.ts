import { describe, expect, test } from 'vitest';
import { shardingClauseSql } from '../../src/sharding/rule-text.js';
import { column, exact, joint, NULL, routerFor, text, UTC } from './keys.js';

const COLUMNS = [
  column('id', 'int'),
  column('big', 'bigint'),
  column('huge', 'bigint unsigned'),
  column('name', 'varchar(20)'),
  column('czech', 'varchar(20)', 'utf8mb4_czech_ci'),
  column('day', 'date'),
  column('ratio', 'double'),
];

const values = (...list) => ({ kind: 'values', values: list });
const range = (low, high, inclusive = true) => ({
  kind: 'range',
  low: low && { value: low, inclusive },
  high: high && { value: high, inclusive },
});

test.each([
  [{ db: 'HASH(absent)' }, 'not found partition column:absent'],
  [{ db: 'HASH()' }, "Can't set dbpartition key to empty!"],
  [{ db: 'MM(day)' }, 'Not support dbpartition method date'],
  [{ db: 'MD5(id)' }, 'Not support dbpartition method [MD5]'],
  [{ db: 'HASH(day)' }, 'does not support the type date'],
  [{ db: 'HASH(ratio)' }, 'does not support the type double'],
  [{ db: 'UNI_HASH(huge)' }, 'does not support the type bigint unsigned'],
  [{ db: 'HASH(czech)' }, 'Collation utf8mb4_czech_ci'],
  [{ db: 'RIGHT_SHIFT(id, 64)' }, 'from 0 to 63'],
  [{ db: 'RANGE_HASH(id, name, 2)' }, 'both integers or both strings'],
  [{ db: 'STR_HASH(name, -1, 0)' }, 'at least 1'],
  [{ db: 'STR_HASH(name, 0, 2, 1, 31)' }, 'takes no seed'],
  [{ db: 'HASH(id)', tb: 'UNI_HASH(id)' }, 'two different db/tb shard functions'],
  [{ db: 'HASH(id)', tables: 2 }, 'when no tbCol specifed'],
  [{ tb: 'HASH(id)', tables: 0 }, 'tbpartitions should > 0'],
  [{ tb: 'WEEK(day)', tables: 8 }, 'should not > 7'],
  [{ tb: 'HASH(id)', tables: 129 }, "exceeds the upper limit '128'"],
])('%j is refused: %s', (sharding, message) => {
  expect(() => routerFor(sharding, COLUMNS)).toThrow(message);
});

test('a rule prints as the clause that makes it', () => {
  const { rule } = routerFor({ db: 'hash(ID)', tb: 'str_hash(name, -1, 4, 1)', tables: 3 }, COLUMNS);
  expect(shardingClauseSql(rule, 8)).toBe(
    'dbpartition by hash(`id`) tbpartition by STR_HASH(`name`, -1, 4, 1) tbpartitions 3',
  );
});

describe('pruning keeps no more shards than it must', () => {
  const byId = { db: 'HASH(id)' };
  const byBoth = { db: 'HASH(id)', tb: 'HASH(big)', groups: 2, tables: 3 };
  test.each([
    ['a list', byId, [values(exact(3), text('12'), NULL)], [0, 3, 4]],
    ['an open range', byId, [range(exact(6), exact(10), false)], [0, 1, 7]],
    ['an empty range', byId, [range(exact(5), exact(4))], []],
    ['a wide range', byId, [range(exact(0), undefined)], undefined],
    ['a shifted range', { db: 'RIGHT_SHIFT(big, 40)' }, [range(exact(2 ** 40), exact(2 ** 41))], [1, 2]],
    ['a month', { tb: 'MM(day)', tables: 12 }, [range(text('2024-03-01'), text('2024-03-31'))], [3]],
    ['the database key alone', byBoth, [values(exact(1)), undefined], [3, 4, 5]],
    ['the table key alone', byBoth, [undefined, values(exact(1))], [1, 4]],
    ["RANGE_HASH's second key", { db: 'RANGE_HASH(id, big, 2)' }, [undefined, values(exact(913))], [5]],
    ['a string key against a number', { db: 'HASH(name)' }, [values(exact(7))], undefined],
  ])('%s', (_, sharding, conditions, shards) => {
    expect(routerFor(sharding, COLUMNS).prune(conditions, UTC)).toEqual(shards);
  });
});

test.each([
  [joint('HASH(id)'), joint('HASH(big)'), true],
  [joint('HASH(id)'), joint('HASH(name)'), false],
  [joint('HASH(id)'), joint('HASH(id)', 8, 2), false],
  [joint('UNI_HASH(id)'), joint('UNI_HASH(big)'), false],
])('%j and %j keep equal keys together: %s', (left, right, together) => {
  expect(routerFor(left, COLUMNS).sameLayout(routerFor(right, COLUMNS))).toBe(together);
});
