import { expect, it } from 'vitest';
import { fingerprint } from '../../src/sql/fingerprint.js';
import { optionsFor, type Settings } from './support.js';

const keyOf = (sql: string) => fingerprint(sql, optionsFor())?.key;

function literalsOf(sql: string, settings?: Settings) {
  const offsets = fingerprint(sql, optionsFor(settings))?.literals;
  return offsets?.flatMap((start, index) => (index % 2 === 0 ? sql.slice(start, offsets[index + 1]) : []));
}

it.each([
  ['SELECT c FROM sbtest1 WHERE id=5;', ['5']],
  ["/* 1 */ UPDATE t2 SET a = -1.50, `3` = 'x''y' WHERE b LIKE 'z' -- '", ['1.50', "'x''y'", "'z'"]],
  ["INSERT INTO t VALUES ('a', 2), (x'41', \"b\")", ["'a'", '2']],
  ["SELECT a 'alias', t.like 'alias', b->>'$.c', DATE '2024-01-31', c COLLATE 'x', _gbk'd'", []],
])('finds the literals of %s', (sql, literals) => expect(literalsOf(sql)).toEqual(literals));

it('follows the character set and the mode', () => {
  expect(literalsOf("SELECT '\xbf\x5c', 1 -- '", { charset: 'gbk' })).toEqual(["'\xbf\x5c'", '1']);
  expect(literalsOf("SELECT 'a\\', 1 -- '", { mode: 'NO_BACKSLASH_ESCAPES' })).toEqual(["'a\\'", '1']);
  expect(literalsOf("SELECT 'a\\', 1 -- '")).toEqual(["'a\\', 1 -- '"]);
});

it('gives one key for other values, and another for other types', () => {
  const keys = ['1', '22', '1.5', "'1'"].map((value) => keyOf(`SELECT * FROM t WHERE id = ${value}`));
  expect(keys[0]).toBe(keys[1]);
  expect(new Set(keys).size).toBe(3);
});

it.each([
  'SELECT 1 /*! + 1 */',
  '/*+TDDL:node(0)*/ SELECT 1',
  '/!TDDL:node(0)*/ SELECT 1',
  'SELECT @a',
  'SELECT 1; SELECT 2',
  'SELECT t.1',
  'SELECT 1e5',
  'SELECT \x01',
  "SELECT 'open",
  "SET PASSWORD = 'secret'",
  `SELECT '${'a'.repeat(20_000)}'`,
])('gives nothing for doubtful text %#', (sql) => expect(keyOf(sql)).toBeUndefined());
